"""What an environment holds once it is built. Curves and surfaces are functions of years from the valuation date."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import date, time
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from attrs import frozen

from framework.dates import Calendar, DayCount
from framework.errors import InputError
from framework.inputs import Currency, Positive, terms
from framework.inputs.fields import Price
from framework.names import shown
from framework.numerics import Real


class RateCurve(ABC):
    """A term structure of interest rates, yields or spreads."""

    day_count: DayCount | None = None  # None for the environment's

    @abstractmethod
    def integral(self, years: Real) -> Real:
        """The continuous zero rate times `years`: minus the logarithm of the discount factor."""

    @property
    def flat_until(self) -> float:
        """For how many years the forward rate is constant."""
        return 0.0

    @property
    def pillars(self) -> Sequence[float]:
        """The years of the curve's own pillars, if it has any, for bucketed risk."""
        return ()

    def through(self, rates: Sequence[float]) -> "RateCurve":
        """A curve with the same pillars and interpolation, through these zero rates."""
        raise NotImplementedError


class VolatilitySurface(ABC):
    """Black volatility by expiry and strike."""

    day_count: DayCount | None = None

    @abstractmethod
    def volatility(self, years: Real, strike: Real) -> Real:
        """The arguments broadcast. At zero years, the limit from above."""

    def shifted(self, amount: float) -> "VolatilitySurface":
        """The surface with every quote higher by `amount`, and none below zero."""
        return _ShiftedSurface(self, amount)

    @property
    def expiries(self) -> Sequence[float]:
        """The years at which forward variance may change; none if it never does."""
        return ()

    @property
    def flat_until(self) -> float:
        """For how many years the volatility at each strike is constant."""
        return 0.0

    @property
    def has_smile(self) -> bool:
        """Whether the volatility depends on the strike."""
        return True


@frozen
class FlatRate(RateCurve):
    """One continuous rate."""

    rate: float
    day_count: DayCount | None = None

    def integral(self, years: Real) -> Real:
        return self.rate * years

    @property
    def flat_until(self) -> float:
        return math.inf


@frozen
class FlatVolatility(VolatilitySurface):
    """One volatility."""

    level: float
    day_count: DayCount | None = None

    def volatility(self, years: Real, strike: Real) -> Real:
        return self.level

    def shifted(self, amount: float) -> "FlatVolatility":
        return FlatVolatility(max(self.level + amount, 0.0), self.day_count)

    @property
    def flat_until(self) -> float:
        return math.inf

    @property
    def has_smile(self) -> bool:
        return False


class DerivedSurface(VolatilitySurface):
    """A surface made from another, whose day count and shape it has unless it says otherwise."""

    def __init__(self, surface: VolatilitySurface) -> None:
        self._surface, self.day_count = surface, surface.day_count

    @property
    def expiries(self) -> Sequence[float]:
        return self._surface.expiries

    @property
    def flat_until(self) -> float:
        return self._surface.flat_until

    @property
    def has_smile(self) -> bool:
        return self._surface.has_smile


class _ShiftedSurface(DerivedSurface):
    def __init__(self, surface: VolatilitySurface, amount: float) -> None:
        super().__init__(surface)
        self._amount = amount

    def volatility(self, years: Real, strike: Real) -> Real:
        level = self._surface.volatility(years, strike) + self._amount
        return level * (level > 0)


class Model(ABC):
    """An entry of `models`: the dynamics of one underlying, for the pricers that know them."""

    @abstractmethod
    def shifted(self, amount: float) -> Self:
        """The model with its volatility higher by `amount`. This defines its VEGA."""


@terms
class Quote:
    """The sides of a price. QuoteUsage picks one."""

    bid: Positive | None = None
    ask: Positive | None = None
    mid: Positive | None = None
    last: Positive | None = None
    open: Positive | None = None
    close: Positive | None = None
    high: Positive | None = None
    low: Positive | None = None

    def __attrs_post_init__(self) -> None:
        if self.bid is not None and self.ask is not None and self.bid > self.ask:
            raise InputError(f"the bid {self.bid:g} is above the ask {self.ask:g}")

    def side(self, usage: str) -> float | None:
        """The side that QuoteUsage names. MID is halfway between bid and ask unless it is given."""
        if usage == "MID" and self.mid is None and self.bid is not None and self.ask is not None:
            return 0.5 * (self.bid + self.ask)
        return getattr(self, usage.lower())


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"{shown(name)} is not a time zone such as America/New_York") from None
    return name


@terms
class Underlying:
    """A share, index or future. A single number for `spot` serves as every side of the quote."""

    currency: Currency
    spot: Quote | Positive | None = None
    calendar: Calendar = Calendar()
    kind: Literal["Equity", "Index", "Future"] = "Equity"
    expiry_time: time | None = None  # for VALUE_INTRADAYS
    time_zone: Annotated[str, _time_zone] | None = None


@terms
class Dividend:
    """A cash dividend on one share. It is paid on its ex-date unless `pay_date` says otherwise."""

    ex_date: date
    amount: Price
    pay_date: date | None = None
    announced: bool = False

    def __attrs_post_init__(self) -> None:
        if self.paid_on < self.ex_date:
            raise InputError(f"pay_date {self.pay_date} is before ex_date {self.ex_date}")

    @property
    def paid_on(self) -> date:
        return self.pay_date or self.ex_date


@frozen
class Dividends:
    """An underlying's continuous yield, and its cash dividends past and future in order of ex-date."""

    yields: RateCurve = FlatRate(0.0)
    cash: tuple[Dividend, ...] = ()


@frozen
class Borrow:
    """A Spread comes off the discount rate to give the growth rate; an AllIn curve is the growth rate."""

    type: Literal["Spread", "AllIn"]
    curve: RateCurve
