"""The correlations of an environment."""

from collections.abc import Iterable

from framework.errors import InputError
from framework.market.fx import as_pair, inverse


class Correlations:
    """Correlations by unordered pair of names. One given for a currency pair serves its inverse, negated."""

    def __init__(self, entries: Iterable[tuple[str, str, float]]) -> None:
        self.entries = tuple(entries)
        self._given: dict[tuple[str, str], float] = {}
        for first, second, value in self.entries:
            known = self.get(first, second)
            if known is not None and known != value:
                raise InputError(f"the correlation of {first} and {second} is given as {value:g}, but is {known:g}")
            self._given[first, second] = value

    def find(self, first: str, second: str) -> tuple[tuple[str, str], int] | None:
        """The entry, as written, that gives this correlation, and the sign to apply to it."""
        for one, one_sign in _spellings(first):
            for other, other_sign in _spellings(second):
                for key in ((one, other), (other, one)):
                    if key in self._given:
                        return key, one_sign * other_sign
        return None

    def get(self, first: str, second: str) -> float | None:
        for name, sign in _spellings(first):
            if name == second:
                return float(sign)
        found = self.find(first, second)
        return None if found is None else found[1] * self._given[found[0]]


def _spellings(name: str) -> list[tuple[str, int]]:
    return [(name, 1), (inverse(name), -1)] if as_pair(name) else [(name, 1)]
