"""Names that ignore letter case, spaces, hyphens and underscores, and suggestions for misspelt ones."""

from bisect import bisect
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, Generic, TypeVar

from framework.errors import InputError, listing

K = TypeVar("K")
V = TypeVar("V")

_IGNORED = str.maketrans("", "", " _-\t\u00a0")
_MOST_COMPARED, _NEIGHBOURS = 200, 10
_SHORTEST_PART = 4
# What other libraries and desks call our names, or a part of them. These are only suggested, never taken.
_OTHER_WORDS = {
    other: ours
    for ours, others in {
        "expiry": "maturity maturitydate expiration expirationdate expirydate",
        "strike": "k strikeprice exerciseprice",
        "underlying": "ticker symbol asset stock underlier",
        "optiontype": "type kind putcall callput right",
        "exercise": "style exercisestyle exercisetype",
        "knock": "barriertype knocktype",
        "quantity": "qty size position",
        "finitedifference": "pde fd fdm",
        "montecarlo": "mc simulation",
        "svj": "heston bates",
        "black1fanalyticvanilla": "blackscholes bsm",
    }.items()
    for other in others.split()
}


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """The form in which names are compared."""
    return name.translate(_IGNORED).casefold()


def shown(value: object) -> str:
    """A user's value as it appears in a message: quoted if text, and never long."""
    text = repr(str(value)) if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."


def nearest(name: object, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a misspelling of."""
    by_fold = {fold(each): each for each in known}
    folded, choices = fold(str(name)[:200]), sorted(by_fold)
    if len(choices) > _MOST_COMPARED:  # comparing is slow, so among very many only its neighbours count
        start = max(bisect(choices, folded) - _NEIGHBOURS, 0)
        choices = choices[start : start + 2 * _NEIGHBOURS]
    matches = get_close_matches(folded, choices, n=1, cutoff=0.7)
    return by_fold[matches[0]] if matches else None


def suggestions(name: object, known: Iterable[str]) -> list[str]:
    """The known names that `name` may stand for: another word for one, a part of several, or a misspelling."""
    by_fold, written = {fold(each): each for each in known}, fold(str(name)[:200])
    word = _OTHER_WORDS.get(written, written)
    if word in by_fold:
        return [by_fold[word]]
    holding = sorted((not each.startswith(word), each) for each in by_fold if len(word) > 2 and word in each)
    if holding and (len(word) >= _SHORTEST_PART or word != written):
        return [by_fold[each] for _, each in holding]
    return [match] if (match := nearest(name, by_fold.values())) else []


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`."""
    choices = list(known)
    if matches := suggestions(name, choices):
        meant = matches[0] if len(matches) == 1 else f"one of {listing(matches)}"
        return InputError(f"unknown {kind} {shown(name)}; did you mean {meant}?")
    hint = f"; choose from {listing(choices, 24)}" if choices else ""
    return InputError(f"unknown {kind} {shown(name)}{hint}")


class FrozenMap(Mapping[K, V]):
    """A mapping that cannot be changed, and so can be hashed, pickled and shared between threads."""

    def __init__(self, items: Mapping[K, V] | Iterable[tuple[K, V]] = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, key: K) -> V:
        return self._items[key]

    def __contains__(self, key: object) -> bool:
        return key in self._items

    def get(self, key: K, default: Any = None) -> Any:
        return self[key] if key in self._items else default

    def __iter__(self) -> Iterator[K]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items))

    def __repr__(self) -> str:
        return repr(self._items)


EMPTY: FrozenMap[Any, Any] = FrozenMap()


class Catalogue(FrozenMap[str, V], Generic[V]):
    """Things of one kind under their proper names, found by any spelling that folds alike."""

    def __init__(self, kind: str, items: Mapping[str, V] | Iterable[tuple[str, V]] = ()) -> None:
        super().__init__(items)
        self._kind = kind
        self._proper = {fold(name): name for name in self._items}

    def knows(self, name: str) -> bool:
        return fold(name) in self._proper

    def proper_name(self, name: object) -> str:
        proper = self._proper.get(fold(name)) if isinstance(name, str) else None
        if proper is None:
            raise unknown(self._kind, name, self._items)
        return proper

    def find(self, name: object) -> V:
        return self._items[self.proper_name(name)]
