"""An earlier environment's items as they are seen from a later date."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from framework.dates import year_fraction
from framework.environment.assembly import Section
from framework.environment.environment import PricingEnvironment
from framework.market import Borrow, Dividends, Model, RateCurve, VolatilitySurface, split_factor
from framework.market.items import DerivedSurface, RescaledSurface
from framework.market.share_factors import factor_between
from framework.numerics.arrays import Real, at_least


def carried_section(items: Section, before: PricingEnvironment, after: PricingEnvironment) -> Section:
    """The earlier items as seen from the later date, with their forward rates and variances realised."""

    def carried(item: Any) -> Any:
        if isinstance(item, Dividends):
            return item.with_yields(carried(item.yields))
        if isinstance(item, Borrow):
            return Borrow(item.type, carried(item.curve), item.over)
        if not isinstance(item, RateCurve | VolatilitySurface):
            return item
        start = year_fraction(before.valuation_date, after.valuation_date, item.day_count or before.day_count)
        if not start or item.flat_until == np.inf:
            return item
        return _LaterCurve(item, start) if isinstance(item, RateCurve) else _LaterSurface(item, start)

    return Section(
        {name: _in_later_shares(name, carried(item), before, after) for name, item in items.present().items()}
    )


def _in_later_shares(name: str, item: Any, before: PricingEnvironment, after: PricingEnvironment) -> Any:
    market, start, end = after.market(), before.valuation_date, after.valuation_date
    actions = [each for each in market.corporate_actions(name) if start < each.date <= end]
    if not actions:
        return item
    if isinstance(item, Dividends):
        return item.with_each(lambda each: each.rescaled(1 / split_factor(actions, start, each.ex_date)))
    if isinstance(item, VolatilitySurface):
        return RescaledSurface(1 / factor_between(market, name, start, end, True), item)
    if isinstance(item, Model):
        return item.rescaled(1 / factor_between(market, name, start, end, True)) or item
    return item


class _LaterCurve(RateCurve):
    def __init__(self, curve: RateCurve, start: float) -> None:
        self._curve, self._start, self.day_count = curve, start, curve.day_count

    def integral(self, years: Real) -> Real:
        return self._curve.integral(self._start + years) - self._curve.integral(self._start)

    @property
    def flat_until(self) -> float:
        return max(self._curve.flat_until - self._start, 0.0)


class _LaterSurface(DerivedSurface):
    def __init__(self, surface: VolatilitySurface, start: float) -> None:
        super().__init__(surface)
        self._start = start

    def volatility(self, years: Real, strike: Real) -> Real:
        years = at_least(years, 1e-6)
        earlier, later = (self._surface.volatility(t, strike) ** 2 * t for t in (self._start, self._start + years))
        return np.sqrt(at_least(later - earlier, 0.0) / years)

    @property
    def expiries(self) -> Sequence[float]:
        return [each - self._start for each in self._surface.expiries if each > self._start]

    @property
    def flat_until(self) -> float:
        return max(self._surface.flat_until - self._start, 0.0)
