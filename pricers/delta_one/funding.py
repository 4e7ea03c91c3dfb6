"""Interest on one unit of notional: at a fixed rate, at a term rate, or at an overnight rate."""

import math
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from framework import warn
from framework.dates import Calendar, Clock
from framework.market import CurveView, History, Market
from framework.numerics import Array
from products.parts import FundedProduct

_CALENDARS = {"SOFR": "SOFR", "ESTR": "TARGET"}  # by a word in the name of an index
_LONGEST_CLOSURE = timedelta(14)


class Interest(NamedTuple):
    """`earned` is the rate, before the spread, times `years`."""

    years: float
    earned: float
    known: bool


class Nights(NamedTuple):
    """A stretch of time cut at each business day: the day whose fixing serves each part, and its calendar days."""

    dates: list[date]
    lengths: Array

    @property
    def edges(self) -> Array:
        """Where the parts meet, in days from the start, with both ends."""
        return np.concatenate(([0.0], np.cumsum(self.lengths)))


def _open_days(calendars: tuple[Calendar, ...], start: date, end: date) -> list[date]:
    first, *others = (calendar.business_days(start, end) for calendar in calendars)
    return sorted(set(first).intersection(*others))


def nights(calendars: tuple[Calendar, ...], start: date, length: float) -> Nights:
    """Over `length` days from `start`. A start on a closed day takes the fixing of the business day before."""
    last = start + timedelta(math.ceil(length) - 1)
    days = _open_days(calendars, start - _LONGEST_CLOSURE, last)
    offsets = np.array([day.toordinal() for day in days]) - start.toordinal()
    lengths = np.diff(np.maximum(offsets, 0), append=length)
    skipped = int(np.count_nonzero(lengths <= 0))
    return Nights(days[skipped:], lengths[skipped:])


def _usual_calendar(product: FundedProduct, market: Market) -> Calendar:
    index = (product.funding_index or "").upper().replace("€", "E")
    for word, name in _CALENDARS.items():
        if word in index and product.fixes_nightly:
            return market.calendar(Calendar(name))
    return market.underlying(product.underlying).calendar


class Funding:
    """The rates of one product.

    They are projected from the environment's date, whatever time has passed: forward rates are realised, so a
    rate that falls due during a roll is fixed at its forward.
    """

    def __init__(self, product: FundedProduct, market: Market, currency: str) -> None:
        self._product, self._market, self._history, self._currency = product, market, History(market), currency
        self.calendars = product.funding_calendar or (_usual_calendar(product, market),)
        rate = product.funding_rate, product.funding_index, product.funding_day_count, product.fixes_nightly
        self._by_period = market.base.table(("interest", rate, currency, self.calendars, product.funding_lookback))
        self._integrals = market.base.table(("forecast integrals", product.funding_index, currency))

    def days_since(self, start: date) -> float:
        """Calendar days from `start` to the present, with any part of a day that has been rolled."""
        return (self._market.env.valuation_date - start).days + self._market.elapsed

    def years(self, start: date, length: float) -> float:
        return Clock(start, self._product.funding_day_count, length).start

    def interest(self, start: date, end: date) -> Interest:
        """Of a whole period."""
        if start <= self._market.known_through and self._product.fixes_nightly:
            self._warn_of_unused_fixings(start, end)
        if (interest := self._by_period.get((start, end))) is None:
            interest = self._by_period[start, end] = self.accrued(start, end, (end - start).days)
        return interest

    def accrued(self, start: date, end: date, length: float) -> Interest:
        """Of a period's first `length` days."""
        product, whole = self._product, (end - start).days
        years = self.years(start, length)
        if product.funding_index is None or not length:
            return Interest(years, (product.funding_rate or 0.0) * years, True)
        if product.fixes_nightly:
            return self._compounded(start, length, years)
        if (rate := self._fixing(start)) is not None:
            return Interest(years, rate * years, True)
        earned = math.expm1(self._log_growth(start, 0, whole))
        return Interest(years, earned * years / self.years(start, whole) if years else 0.0, False)

    def overnight(self, start: date, stretch: Nights) -> tuple[Array, bool]:
        """What each night earns, and whether all are fixed."""
        if stretch.dates:
            self._warn_of_unused_fixings(start, start + timedelta(math.ceil(stretch.lengths.sum())))
        if self._product.funding_lookback:
            return self._looking_back(start, stretch)
        fixings = [self._fixing(day) for day in stretch.dates]
        earned = np.array(fixings, float) * stretch.lengths * self.years(start, 1)
        for night in np.flatnonzero(np.isnan(earned)):
            earned[night] = math.expm1(self._log_growth(start, *stretch.edges[night : night + 2]))
        return earned, None not in fixings

    def _looking_back(self, start: date, stretch: Nights) -> tuple[Array, bool]:
        """Each night keeps its own length, at the rate of an earlier one."""
        lag, count = self._product.funding_lookback, len(stretch.dates)
        days = _open_days(self.calendars, stretch.dates[0] - lag * _LONGEST_CLOSURE, stretch.dates[-1])[-count - lag :]
        fixings, a_day = [self._fixing(day) for day in days[:count]], self.years(start, 1)
        rates = np.array(fixings, float)
        for night in np.flatnonzero(np.isnan(rates)):
            length = (days[night + 1] - days[night]).days
            rates[night] = math.expm1(self._log_growth(days[night], 0, length)) / (length * a_day)
        return rates * stretch.lengths * a_day, None not in fixings

    def _warn_of_unused_fixings(self, start: date, end: date) -> None:
        index, key = str(self._product.funding_index), ("unused", start, end)
        if key not in self._by_period:
            last = min(end - timedelta(1), self._market.known_through)
            every = (start + timedelta(days) for days in range((last - start).days + 1))
            closed = sorted(set(every) - set(_open_days(self.calendars, start, last))) if start <= last else []
            self._by_period[key] = [day for day in closed if self._history.fixing(index, day) is not None]
        if unused := self._by_period[key]:
            calendars = " and ".join(map(str, self.calendars))
            for day in unused:
                warn(f"fixings.{index}: the rate of {day} is not used, since the calendar {calendars} closes that day")

    def _compounded(self, start: date, length: float, years: float) -> Interest:
        """The fixings compound, and then the curve: its overnight forwards multiply to one discount factor."""
        today, growth, fixed_days, known = self._market.known_through, 1.0, 0.0, True
        if start <= today + _LONGEST_CLOSURE or self._product.funding_lookback:
            dates, lengths = nights(self.calendars, start, length)
            count = len(dates) if self._product.funding_lookback else sum(day <= today for day in dates)
            earned, known = self.overnight(start, Nights(dates[:count], lengths[:count]))
            growth, fixed_days = float(np.prod(1 + earned)), float(lengths[:count].sum())
        if fixed_days < length:
            growth, known = growth * math.exp(self._log_growth(start, fixed_days, length)), False
        return Interest(years, growth - 1, known)

    @cached_property
    def _curve(self) -> CurveView:
        return self._market.base.on_day(0).forecast(str(self._product.funding_index), self._currency)

    def _fixing(self, day: date) -> float | None:
        """None if the curve must project it."""
        index, today = str(self._product.funding_index), self._market.known_through
        rate = self._history.fixing(index, day) if day <= today else None
        return self._market.missing(f"the fixing of {index}", 0.0, day) if rate is None and day < today else rate

    def _log_growth(self, start: date, first: float, last: float) -> float:
        """The integral of the index's forward rate between two numbers of days after `start`."""
        offset = (start - self._market.env.valuation_date).days
        return self._integral(float(offset + last)) - self._integral(float(offset + first))

    def _integral(self, days: float) -> float:
        """From the environment's date. One period's end is another's start, in this swap and in others."""
        if (integral := self._integrals.get(days)) is None:
            integral = self._integrals[days] = float(self._curve.accrued(days))
        return integral
