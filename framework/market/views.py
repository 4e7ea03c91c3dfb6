"""A curve or surface as seen from the present: addressed by date, shifted, and rolled forward in time."""

from functools import cached_property

import numpy as np

from framework.dates import When
from framework.market.clock import MarketClock
from framework.market.items import RateCurve, VolatilitySurface
from framework.numerics.arrays import Array, Real, at_least, ratio

_MOMENT = 1e-5  # years; short enough to lie before any pillar, long enough to keep ten digits


class CurveView:
    """As time passes, forward rates are realised."""

    def __init__(self, curve: RateCurve, market: MarketClock, shift: float = 0.0) -> None:
        self._curve, self._market, self._shift = curve, market, shift
        self._clock = market.clock_for(curve.day_count)
        self._before = curve.integral(self._clock.start) if self._clock.start else 0.0

    def accrued(self, days: Real) -> Real:
        """The integral of the rate from the present to `days` after the environment's date."""
        years = self._clock.remaining(days)
        return self._curve.integral(self._clock.start + years) - self._before + self._shift * years

    def integral(self, when: When) -> Real:
        return self.accrued(self._market.days(when))

    def discount(self, when: When) -> Real:
        return np.exp(-self.accrued(self._market.days(when)))

    def years(self, when: When) -> Real:
        """Years on the curve's own day count: what a parallel shift is multiplied by."""
        return self._clock.remaining(self._market.days(when))

    @cached_property
    def short_rate(self) -> float:
        """The instantaneous rate, for each year of the environment's day count."""
        rate = (self._curve.integral(self._clock.start + _MOMENT) - self._before) / _MOMENT + self._shift
        return float(rate * self._clock.pace / self._market.clock.pace)

    @cached_property
    def constant_until(self) -> float:
        """The last day, counted from the environment's date, up to which the rate is constant."""
        if self._curve.flat_until == np.inf and not self._shift and not self._curve.integral(1.0):
            return np.inf
        return self._market.days_in_step(self._clock, self._curve.flat_until)


class SurfaceView:
    """As time passes, the forward variance at each strike is realised. An `inverted` one serves 1 / price."""

    def __init__(self, surface: VolatilitySurface, market: MarketClock, inverted: bool = False) -> None:
        self.surface, self._market, self._inverted = surface, market, inverted
        self._clock = market.clock_for(surface.day_count)

    def variance(self, when: When, strike: Real) -> Real:
        """The variance of the log price from the present to `when`."""
        return self._variance(self.years(when), strike)

    def volatility(self, when: When, strike: Real) -> Real:
        """The volatility that gives that variance on the environment's day count."""
        if self._clock is self._market.clock and not self._clock.start:
            return self._read(self._market.years(when), strike)
        return np.sqrt(ratio(self.variance(when, strike), self._market.years(when), self.short_variance(strike)))

    def years(self, when: When) -> Real:
        """Years on the surface's own day count."""
        return self._clock.remaining(self._market.days(when))

    @cached_property
    def is_constant(self) -> bool:
        """Whether the volatility at a strike is the same for every expiry."""
        return self.surface.flat_until == np.inf

    def short_variance(self, strike: Real) -> Real:
        """The instantaneous variance, for each year of the environment's day count."""
        pace = self._clock.pace / self._market.clock.pace
        if self._clock.start:
            return pace * self._variance(_MOMENT, strike) / _MOMENT
        return pace * self._read(0.0, strike) ** 2

    def shifted(self, amount: float) -> "SurfaceView":
        return SurfaceView(self.surface.shifted(amount), self._market, self._inverted)

    @cached_property
    def expiry_days(self) -> Array:
        """The surface's expiries, in days from the environment's date."""
        return self._clock.days_at(np.asarray(self.surface.expiries, float))

    @cached_property
    def constant_until(self) -> float:
        return self._market.days_in_step(self._clock, self.surface.flat_until)

    def _read(self, years: Real, strike: Real) -> Real:
        return self.surface.volatility(years, 1 / at_least(strike, 1e-300) if self._inverted else strike)

    def _variance(self, years: Real, strike: Real) -> Real:
        start = self._clock.start
        total = self._read(start + years, strike) ** 2 * (start + years)
        return at_least(total - self._read(start, strike) ** 2 * start, 0.0) if start else total
