"""Rate curves through pillars. The zero rate is flat outside the pillars."""

import math
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from attrs import frozen

from framework import InputError
from framework.dates import Calendar, DayCount, year_fraction
from framework.market import RateCurve
from framework.numerics import Array, Real


class PillarCurve(RateCurve):
    """Continuous zero `rates` at `years`. Subclasses say what happens between them."""

    def __init__(
        self, years: Sequence[float] | Array, rates: Sequence[float] | Array, day_count: DayCount | None
    ) -> None:
        self.years, self.rates, self.day_count = np.array(years, float), np.array(rates, float), day_count

    def integral(self, years: Real) -> Real:
        if isinstance(years, float):  # without numpy's overhead on one number
            if years <= self.years[0] or years >= self.years[-1]:
                return years * self.rates[0 if years <= self.years[0] else -1]
            return self._inside(years)
        inside = np.clip(years, self.years[0], self.years[-1])
        return self._inside(inside) * (years / inside)

    def _inside(self, years: Real) -> Real:
        raise NotImplementedError

    @property
    def pillars(self) -> Sequence[float]:
        return self.years.tolist()

    def through(self, rates: Sequence[float]) -> RateCurve:
        return type(self)(self.years, rates, self.day_count)

    @property
    def flat_until(self) -> float:
        return math.inf if (self.rates == self.rates[0]).all() else float(self.years[0])


class LogLinearCurve(PillarCurve):
    """Linear in the logarithm of the discount factor, so forward rates are flat between pillars."""

    def _inside(self, years: Real) -> Real:
        return np.interp(years, self.years, self.rates * self.years)


class LinearCurve(PillarCurve):
    """Linear in the zero rate."""

    def _inside(self, years: Real) -> Real:
        return np.interp(years, self.years, self.rates) * years


class SplineCurve(PillarCurve):
    """A natural cubic spline in the zero rate."""

    def __init__(
        self, years: Sequence[float] | Array, rates: Sequence[float] | Array, day_count: DayCount | None
    ) -> None:
        from scipy.interpolate import CubicSpline

        super().__init__(years, rates, day_count)
        self._spline = CubicSpline(self.years, self.rates, bc_type="natural")

    def _inside(self, years: Real) -> Real:
        return self._spline(years) * years


class DailyCompoundingCurve(PillarCurve):
    """One simple overnight rate between pillars, compounded on each business day."""

    def __init__(
        self, origin: date, dates: Sequence[date], rates: Sequence[float], day_count: DayCount, calendar: Calendar
    ) -> None:
        from scipy.optimize import brentq

        super().__init__(year_fraction(origin, list(dates), day_count), rates, day_count)
        times, integrals = [self.years[:1]], [self.years[:1] * self.rates[0]]
        for index in range(len(dates) - 1):
            start, end = dates[index : index + 2]
            resets = [start, *calendar.business_days(start + timedelta(1), end - timedelta(1)), end]
            years = year_fraction(origin, resets, day_count)
            periods = np.diff(years)
            wanted = self.years[index + 1] * self.rates[index + 1] - integrals[-1][-1]
            # The simple rate lies between the continuous one and the rate compounded once over the whole span.
            low, high = sorted((wanted / periods.sum(), math.expm1(wanted) / periods.sum()))
            overnight = brentq(_excess, low - 1e-9, high + 1e-9, (periods, wanted), xtol=1e-16)
            times.append(years[1:])
            integrals.append(integrals[-1][-1] + np.cumsum(np.log1p(overnight * periods)))
        self._times, self._integrals = np.concatenate(times), np.concatenate(integrals)

    def _inside(self, years: Real) -> Real:
        return np.interp(years, self._times, self._integrals)

    def through(self, rates: Sequence[float]) -> RateCurve:
        return LogLinearCurve(self.years, rates, self.day_count)  # the same, but for the compounding within a weekend


def _excess(overnight: float, periods: Array, wanted: float) -> float:
    return float(np.log1p(overnight * periods).sum() - wanted)


@frozen
class SimpleRate(RateCurve):
    """One rate without compounding: the discount factor is 1 / (1 + rate x years)."""

    rate: float
    day_count: DayCount | None = None

    def integral(self, years: Real) -> Real:
        if self.rate < 0 and np.any(self.rate * years <= -1):
            raise InputError(f"a simple rate of {self.rate:g} gives no discount factor so far ahead")
        return np.log1p(self.rate * years)
