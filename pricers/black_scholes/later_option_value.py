"""The value of a European option on a later date, under Black's model, as a function of the price then."""

import math
from collections.abc import Callable
from datetime import date
from functools import partial

import numpy as np

from framework.dates import When
from framework.numerics import Array, black, ratio
from pricers.engines.monte_carlo.path_model import FLOOR, Carry

_LEVELS, _NODES = 1501, 201


def later_value(
    carry: Carry, instant: When, variance: float, sign: float, strike: float, expiry: date, settlement: date
) -> Callable[[Array], Array]:
    """The value at `instant`, from the random part of the price, whose log has had `variance` by then.

    The option has the volatility at its own strike, which need not be that of the paths.
    """
    asset, dynamics, days = carry.asset, carry.dynamics, carry.asset.market.days
    discount = asset.discount(settlement) / asset.discount(instant)

    def deviation(start: When, end: When) -> float:
        return math.sqrt(max(asset.variance(end, strike) - asset.variance(start, strike), 0.0))

    if not (dynamics.drops and asset.pays_cash_by(expiry)):
        early = min(asset.variance(instant, strike), asset.variance(expiry, strike))
        median = math.exp(carry.start - variance / 2) * dynamics.growth(instant)
        forward = math.exp(carry.start - early / 2) * dynamics.growth(expiry)
        power, late = math.sqrt(ratio(early, variance, 1.0)), deviation(instant, expiry)
        net = strike - float(dynamics.escrow(expiry))
        sure = max(-net, 0.0) * (sign > 0)
        return lambda level: discount * (black(sign, forward * (level / median) ** power, max(net, 0.0), late) + sure)

    # The price drops on each ex-date. Work back from the last, with one quadrature for each.
    drops = [(day, amount) for day, amount in dynamics.drops if days(instant) + 1e-7 < days(day) <= days(expiry)]
    starts = [instant, *(day for day, _ in drops)]
    growth, last = dynamics.growth(expiry) / dynamics.growth(starts[-1]), deviation(starts[-1], expiry)
    value: Callable[[Array], Array] = lambda level: discount * black(sign, level * growth, strike, last)  # noqa: E731
    reach = 7 * math.sqrt(asset.variance(expiry, strike)) + 0.5
    levels = asset.spot * np.exp(np.linspace(-reach, reach, _LEVELS))
    normals = np.linspace(-7.0, 7.0, _NODES)
    weights = np.exp(-(normals**2) / 2)
    for start, (day, amount) in reversed(list(zip(starts, drops, strict=False))):
        factor, spread = dynamics.growth(day) / dynamics.growth(start), deviation(start, day)
        reached = np.outer(levels * factor, np.exp(spread * normals - spread**2 / 2))
        value = partial(_interpolate, levels, value(np.maximum(reached - amount, FLOOR)) @ weights / weights.sum())
    return value


def _interpolate(levels: Array, table: Array, level: Array) -> Array:
    """Linear in the price, beyond the ends too."""
    left = np.clip(levels.searchsorted(level) - 1, 0, levels.size - 2)
    slopes = np.diff(table) / np.diff(levels)
    return np.maximum(table[left] + slopes[left] * (level - levels[left]), 0.0)
