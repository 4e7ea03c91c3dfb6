"""IMPLIED_VOL, for whichever pricer priced the trade."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from framework.calculation.calculation import Calculation
from framework.calculation.measure import MeasureDefinition
from framework.errors import CalculationError, InputError, PricingError, RefusalError
from framework.numerics import Real
from framework.plugins.hookspecs import hookimpl

# Tried from the bottom, since the price of an exotic may reach the target more than once.
_LADDER = (
    0,
    0.005,
    0.01,
    0.02,
    0.035,
    0.05,
    0.075,
    0.1,
    0.13,
    0.16,
    0.2,
    0.25,
    0.3,
    0.4,
    0.5,
    0.65,
    0.8,
    1,
    1.5,
    2,
    3,
    5,
    10,
)


def _implied_volatility(calculation: Calculation) -> Real:
    target, engine, remainder = calculation.trade.market_price, calculation.engine, calculation.remainder
    if target is None:
        raise InputError("IMPLIED_VOL needs the trade's market_price")
    target = target * calculation.spot_discount()
    if engine is None:
        raise RefusalError(f"no IMPLIED_VOL: the price no longer depends on volatility ({remainder.status})")
    if not (remainder.payments or calculation.market.business_time(calculation.product.assets()[0])):
        quick = engine.implied_volatility(remainder.live, calculation.market, target / calculation.scale)
        if quick is not None and (calculation.stacked or np.isfinite(quick)):
            return quick
    if calculation.stacked:
        return np.nan

    @cache
    def excess(volatility: float) -> float:
        market = calculation.market.with_parameters(VOLATILITY=float(volatility))
        return float(calculation.price(calculation.revalue(market, same_plan=False))) - target

    return _lowest_root(excess, target)


def _lowest_root(excess: Callable[[float], float], target: float) -> float:
    from scipy.optimize import brentq, minimize_scalar

    noise = 1e-13 * abs(target)
    tried: list[tuple[float, float]] = []
    for level in _LADDER:
        try:
            tried.append((level, excess(level)))
        except PricingError:  # a tree has no valid probabilities at the ends of the range
            if level == _LADDER[-1] and not tried:
                raise
            continue
        if len(tried) > 1 and abs(tried[0][1]) <= noise < abs(tried[-1][1]):
            return float(tried[0][0])
        if len(tried) > 1 and abs(tried[0][1]) > noise and tried[-1][1] * tried[-2][1] <= 0:
            return float(brentq(excess, tried[-2][0], level, xtol=1e-12))
        if len(tried) > 2 and abs(tried[-3][1]) - noise > abs(tried[-2][1]) < abs(tried[-1][1]) - noise:
            # The price turned back between rungs, and may have touched the target on the way.
            side, start = np.sign(tried[-2][1]), tried[-3][0]
            turn = minimize_scalar(lambda x, side=side: side * excess(x), bounds=(start, level), method="bounded")
            if turn.fun <= 0:
                return float(brentq(excess, start, turn.x, xtol=1e-12))
    prices = [gap + target for _, gap in tried]
    if all(abs(one - other) <= noise for one, other in pairwise(prices)):
        raise RefusalError("no IMPLIED_VOL: this pricer's price does not depend on a flat volatility")
    raise CalculationError(
        f"no volatility gives the market price {target:.10g}: volatilities from {tried[0][0]:.0%} to "
        f"{tried[-1][0]:.0%} give prices from {min(prices):.10g} to {max(prices):.10g}"
    )


@hookimpl
def eqpricer_measures() -> list[MeasureDefinition]:
    description = "The lowest flat volatility at which the same pricer's PRICE is the trade's `market_price`."
    return [MeasureDefinition("IMPLIED_VOL", _implied_volatility, description, arrays=True)]
