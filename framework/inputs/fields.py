"""Annotations that say what a field accepts."""

from datetime import date
from itertools import pairwise
from typing import Annotated, TypeAlias

from attrs import frozen

from framework.dates import Tenor
from framework.dates.schedules import Schedule
from framework.errors import InputError
from framework.inputs.values import Percentage
from framework.names import shown


@frozen
class Range:
    """Bounds on a number, for use in `Annotated`. `least` and `most` are allowed values; `above` is not.

    A number as large as `percent_from` is taken for a slip unless it is written with a percent sign.
    """

    least: float | None = None
    most: float | None = None
    above: float | None = None
    percent_from: float | None = None

    def __call__(self, value: float) -> float:
        if self.percent_from is not None and abs(value) >= self.percent_from and not isinstance(value, Percentage):
            raise InputError(
                f"{value:g} would be {100 * value:g}%; was percent meant? Write {value / 100:g} or {value:g}%, "
                f"or {100 * value:g}% if it really is that large"
            )
        if self.least is not None and value < self.least:
            raise InputError(f"must be at least {self.least:.12g}, not {value:.12g}")
        if self.above is not None and value <= self.above:
            raise InputError(f"must be above {self.above:.12g}, not {value:.12g}")
        if self.most is not None and value > self.most:
            raise InputError(f"must be at most {self.most:.12g}, not {value:.12g}")
        return value


def _no_percentage(value: float) -> float:
    if isinstance(value, Percentage):
        raise InputError(f"{100 * value:g}% would be {value:g}; this is an amount of money, so write the amount")
    return value


def _currency_code(text: str) -> str:
    # GBp is pence, a hundredth of GBP: folding its case would be wrong by that factor.
    if len(text) != 3 or not (text.isascii() and text.isalpha()) or text in ("GBp", "ZAc", "ILa"):
        raise InputError(f"{shown(text)} is not a three-letter currency code such as USD")
    return text.upper()


def _in_order(days: tuple[date, ...]) -> tuple[date, ...]:
    if not days:
        raise InputError("the list has no dates")
    if isinstance(days, Schedule):
        return days
    ordered = tuple(sorted(days))
    for earlier, later in pairwise(ordered):
        if earlier == later:
            raise InputError(f"{later} is in the list twice")
    return ordered


Positive: TypeAlias = Annotated[float, Range(above=0)]
NonNegative: TypeAlias = Annotated[float, Range(least=0)]
Rate: TypeAlias = Annotated[float, Range(percent_from=1)]
Volatility: TypeAlias = Annotated[float, Range(least=0, percent_from=5)]
Correlation: TypeAlias = Annotated[float, Range(least=-1, most=1)]
Currency: TypeAlias = Annotated[str, _currency_code]

# Prices and amounts for one share, which term sheets often give as a percentage of spot.
Price: TypeAlias = Annotated[float, Range(least=0), _no_percentage]
PositivePrice: TypeAlias = Annotated[float, Range(above=0), _no_percentage]

# A list of dates, or a schedule written as {start, end, frequency, calendar}. Held in date order.
Dates: TypeAlias = Annotated[tuple[date, ...], _in_order]

# A point on a curve: a date, or a tenor from the valuation date.
Pillar: TypeAlias = Tenor | date


def _curve_name(name: str) -> str:
    """Three letters may be a currency, which has one spelling."""
    return _currency_code(name) if len(name) == 3 and name.isalpha() else name


CurveName: TypeAlias = Annotated[str, _curve_name]
