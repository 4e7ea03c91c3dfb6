"""Where and when a barrier is watched, and whether it has been hit."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Annotated, Literal

import numpy as np

from framework import InputError
from framework.dates import When, days_between
from framework.inputs import AsWritten, Dates, PositivePrice, Range, Rate, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.options.base import ExpiringOption
from products.watch import Watch

# -zeta(1/2) / sqrt(2 pi), to the four places that Broadie, Glasserman and Kou (1997) give and the terms fix.
_CONTINUITY_CORRECTION = 0.5826

_IN_ORDER = (
    ("window_start", "expiry"),
    ("window_end", "expiry"),
    ("window_start", "window_end"),
    ("start_date", "window_end"),
    ("start_date", "hit_date"),
    ("window_start", "hit_date"),
    ("hit_date", "window_end"),
    ("hit_date", "expiry"),
)


@terms
class Watched(ExpiringOption):
    """The terms that place one or two barriers, and the search of the past for a hit.

    Without `start_date` or a `trade_date`, levels grow from the valuation date, and watching starts then unless a
    window says.
    """

    underlying: str = term("The share, index or future, by its name in the environment.")
    lower_barrier: PositivePrice | None = term("A price at or below this level is a hit.", default=None)
    upper_barrier: PositivePrice | None = term("A price at or above this level is a hit.", default=None)
    lower_growth: AsWritten[Rate] = term("The lower level's continuous yearly growth from start_date.", default=0.0)
    upper_growth: AsWritten[Rate] = term("The upper level's continuous yearly growth from start_date.", default=0.0)
    barrier_underlying: str | None = term("The asset that the barrier watches, if it is another.", default=None)
    monitoring: Literal["Continuous", "Expiry"] = term(
        "Whether the barrier is watched at every instant, or only at expiry.", default="Continuous"
    )
    monitoring_dates: AsWritten[Dates | None] = term("The only days on which the barrier is watched.", default=None)
    observations_per_year: Annotated[float, Range(least=1)] | None = term(
        "Stands for so many looks a year, by moving a continuous barrier outward.", default=None
    )
    window_start: AsWritten[date | None] = term("The first day on which the barrier is watched.", default=None)
    window_end: AsWritten[date | None] = term("The last day on which the barrier is watched.", default=None)
    hit_date: AsWritten[date | None] = term("The day of a hit that has already happened.", default=None)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        lower, upper = self.lower_barrier, self.upper_barrier
        yield lower is None and upper is None, "give lower_barrier, upper_barrier or both"
        if lower is not None and upper is not None:
            yield lower >= upper, "lower_barrier must be below upper_barrier"
        yield lower is None and self.lower_growth != 0, "lower_growth needs lower_barrier"
        yield upper is None and self.upper_growth != 0, "upper_growth needs upper_barrier"
        ways = self.monitoring == "Expiry", self.monitoring_dates is not None, self.observations_per_year is not None
        yield sum(ways) > 1, "give only one of monitoring: Expiry, monitoring_dates and observations_per_year"
        for earlier, later in _IN_ORDER:
            first, second = getattr(self, earlier), getattr(self, later)
            if first is not None and second is not None:
                yield first > second, f"{earlier} is after {later}"
        if self.monitoring == "Expiry" and self.window_end is not None:
            yield self.window_end < self.expiry, "window_end is before expiry, the one day that monitoring: Expiry sees"
        if self.monitoring_dates is not None:
            yield self.monitoring_dates[-1] > self.expiry, "monitoring_dates go on after expiry"
            yield not self._observation_dates(), "none of monitoring_dates is in the window and from start_date on"

    @property
    def starts_when_traded(self) -> bool:
        return True

    @property
    def watched(self) -> str:
        """The asset that the barrier watches."""
        return self.barrier_underlying or self.underlying

    def assets(self) -> tuple[str, ...]:
        return (self.underlying,) if self.watched == self.underlying else (self.underlying, self.watched)

    def watch(self, history: History) -> Watch:
        """The barrier as an engine needs it. An engine's `history` is `History(market, option.conversion())`."""
        start, end = self._start(history.valuation_date), self._end
        dates = self._observation_dates()
        lower, upper = self._levels(history)
        return Watch(
            self.watched,
            None if self.lower_barrier is None else lower,
            None if self.upper_barrier is None else upper,
            self.lower_growth,
            self.upper_growth,
            _CONTINUITY_CORRECTION / self.observations_per_year**0.5 if self.observations_per_year else 0.0,
            start,
            end,
            days_between(history.today, start) <= 0,
            None if dates is None else tuple(day for day in dates if np.all(history.is_future(day))),
        )

    def first_hit(self, history: History, until: date = date.max) -> date | None:
        """The day of the hit, if there has been one by `until`. No bump of spot changes it."""
        if self.hit_date is not None:
            if self.hit_date > history.today:
                raise InputError(f"hit_date: {self.hit_date} is after the valuation date")
            return self.hit_date if self.hit_date <= until else None
        held = history.held
        for day, price in self._observations(held, min(until, self._end)):
            if self.is_past(price, held, day):
                return day
        return None

    def is_past(self, price: Real, history: History, day: When = None) -> Mask:
        """Whether `price` is at or past a barrier, on `day` or else at the present."""
        lower, upper = self._levels(history, day)
        return (price <= lower) | (price >= upper)

    def is_over(self, history: History) -> bool:
        """Whether the last observation has been made."""
        dates = self._observation_dates()
        return not history.is_future(self._end if dates is None else dates[-1])

    def untouched(self, history: History) -> Mask:
        if self.hit_date is not None or self.monitoring_dates is not None:
            return False
        ahead = history.is_future(self._end)
        if self.monitoring == "Expiry":
            return ahead
        start = days_between(history.today, self._start(history.valuation_date))
        inside = np.logical_not(self.is_past(history.spot(self.watched), history))
        # A window that is yet to open takes a quadrature, which gains nothing on arrays.
        return ahead & (start <= 0) & inside & self._fixings_inside(history, start)

    def spot_bounds(self, name: str, history: History) -> tuple[Real, Real]:
        if name != self.watched or self.monitoring == "Expiry" or self.monitoring_dates is not None:
            return super().spot_bounds(name, history)
        watch = self.watch(history)
        lower, upper = watch.levels()
        return np.where(watch.begun, lower, 0.0)[()], np.where(watch.begun, upper, np.inf)[()]

    def _start(self, otherwise: date) -> When:
        first, second = self.start_date, self.window_start
        if first is None or second is None:
            return next(day for day in (first, second, otherwise) if day is not None)
        return max(first, second) if isinstance(first, date) else np.maximum(first, second)

    @property
    def _end(self) -> When:
        return self.expiry if self.window_end is None else self.window_end

    def _observation_dates(self) -> tuple[When, ...] | None:
        if self.monitoring_dates is None:
            return (self.expiry,) if self.monitoring == "Expiry" else None
        start, end = self._start(date.min), self._end
        return tuple(day for day in self.monitoring_dates if start <= day <= end)

    def _levels(self, history: History, day: When = None) -> tuple[Real, Real]:
        lower = 0.0 if self.lower_barrier is None else self.lower_barrier
        upper = np.inf if self.upper_barrier is None else self.upper_barrier
        if not (self.lower_growth or self.upper_growth):
            return lower, upper
        years = history.years_since(history.valuation_date if self.start_date is None else self.start_date, day)
        return lower * np.exp(self.lower_growth * years), upper * np.exp(self.upper_growth * years)

    def _observations(self, history: History, until: date) -> Iterator[tuple[date, float]]:
        """In order, and one at a time, since a fixing after the hit is not needed."""
        if (dates := self._observation_dates()) is not None:
            made = (day for day in dates if day <= until and not history.is_future(day))
            yield from ((day, history.price(self.watched, day)) for day in made)
            return
        start = self._start(min(history.valuation_date, self._end))
        seen = list(history.prices(self.watched, start, until).items())
        # Spot is the price from the valuation date on, which is more than one day in a market that is rolled.
        first, last = max(start, history.valuation_date), min(history.today, until)
        if first <= last:
            seen += [(day, history.latest(self.watched, day)) for day in {first, last}]
        yield from sorted(seen)

    def _fixings_inside(self, history: History, start: Real) -> Mask:
        """For a batch: whether every fixing from `start`, in days from today, is clear of the barriers."""
        fixings = history.prices(self.watched, history.today + timedelta(np.min(start)), date.max)
        if not fixings:
            return True
        days = sorted(fixings)
        prices, age = np.array([fixings[day] for day in days]), history.years_since(days)
        first = days_between(history.today, days).searchsorted(start)
        # Carried forward at a barrier's growth, every fixing compares with that barrier's present level.
        lowest = np.minimum.accumulate(np.append(prices * np.exp(self.lower_growth * age), np.inf)[::-1])[::-1]
        highest = np.maximum.accumulate(np.append(prices * np.exp(self.upper_growth * age), 0.0)[::-1])[::-1]
        lower, upper = self._levels(history)
        return (lowest[first] > lower * (1 + 1e-12)) & (highest[first] < upper * (1 - 1e-12))
