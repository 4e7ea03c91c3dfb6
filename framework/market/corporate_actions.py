"""Splits and special dividends, and the factors that put prices of different dates in the same shares."""

import math
from collections.abc import Iterable, Mapping
from datetime import date as Date
from functools import cached_property
from itertools import pairwise

from framework.dates import Calendar
from framework.errors import InputError
from framework.inputs import AsWritten, Positive, term, terms
from framework.names import FrozenMap
from framework.notices import warn

# A day's move beyond these is more often a split that nobody recorded than a real one.
_LOWEST_RATIO, _HIGHEST_RATIO = 0.55, 1.8


@terms
class CorporateAction:
    """A split, a special dividend, or both."""

    date: AsWritten[Date] = term("The ex-date.")
    split: Positive | None = term("The new shares for one old: 4, or 0.1 for a reverse split.", default=None)
    special_dividend: Positive | None = term("The cash for each share of the ex-date.", default=None)

    def __attrs_post_init__(self) -> None:
        if self.split is None and self.special_dividend is None:
            raise InputError("give split or special_dividend")


def split_factor(actions: Iterable[CorporateAction], after: Date, through: Date) -> float:
    """How many shares on `through` one of `after` has become."""
    return math.prod(each.split or 1.0 for each in actions if after < each.date <= through)


class Closes(FrozenMap[Date, float]):
    """An underlying's fixings, in order of date."""

    @cached_property
    def leaps(self) -> list[tuple[Date, Date, float]]:
        return leaps_in(self)


def leaps_in(closes: Mapping[Date, float]) -> list[tuple[Date, Date, float]]:
    """Neighbouring dates whose closes are suspiciously far apart, with the ratio."""
    ratios = ((before, day, price / earlier) for (before, earlier), (day, price) in pairwise(closes.items()))
    return [each for each in ratios if not _LOWEST_RATIO <= each[2] <= _HIGHEST_RATIO]


def warn_of_leaps(
    name: str, leaps: Iterable[tuple[Date, Date, float]], actions: Iterable[CorporateAction], calendar: Calendar
) -> None:
    for before, day, ratio in leaps:
        if calendar.advance(before, 1) >= day and not any(before < each.date <= day for each in actions):
            warn(
                f"{name} moves by {ratio - 1:+.0%} on {day}, with no corporate action; "
                "if that is a split, enter it in corporate_actions"
            )
