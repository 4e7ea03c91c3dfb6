"""Currency pairs, and the inverses and crosses that follow from the quoted ones."""

from collections.abc import Iterable
from typing import Annotated, TypeAlias

from framework.errors import InputError
from framework.names import shown


def as_pair(name: str) -> tuple[str, str] | None:
    """The two currencies of a name such as EURUSD, if it has that shape."""
    if len(name) == 6 and name.isascii() and name.isalpha() and name.isupper() and name[:3] != name[3:]:
        return name[:3], name[3:]
    return None


def inverse(pair: str) -> str:
    return pair[3:] + pair[:3]


def _pair_name(text: str) -> str:
    name = text.replace("/", "").upper()
    if not as_pair(name):
        raise InputError(f"{shown(text)} is not a currency pair such as EURUSD")
    return name


Pair: TypeAlias = Annotated[str, _pair_name]


def legs(quoted: Iterable[str], foreign: str, domestic: str) -> list[tuple[str, int]] | None:
    """The fewest quoted pairs whose powers multiply to the price of `foreign` in `domestic`, if any do."""
    pairs = sorted(quoted)
    paths: dict[str, list[tuple[str, int]]] = {foreign: []}
    frontier = [foreign]
    for currency in frontier:
        for pair in pairs:
            for start, end, power in ((pair[:3], pair[3:], 1), (pair[3:], pair[:3], -1)):
                if start == currency and end not in paths:
                    paths[end] = [*paths[currency], (pair, power)]
                    frontier.append(end)
    return paths.get(domestic)
