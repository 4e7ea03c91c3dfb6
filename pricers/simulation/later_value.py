"""The value of a European option on a later date, under Black's model, as a function of the price then."""

from collections.abc import Callable
from datetime import date
from functools import partial

import numpy as np

from framework.dates import When
from framework.numerics import Array, black
from pricers.simulation.model import FLOOR, Carry

_LEVELS, _NODES = 1501, 201


def later_value(
    carry: Carry, instant: When, sign: float, strike: float, expiry: date, settlement: date
) -> Callable[[Array], Array]:
    """The value at `instant`, from the random part of the price. Each drop before expiry takes one quadrature."""
    asset, dynamics = carry.asset, carry.dynamics
    days = asset.market.days
    drops = [(day, amount) for day, amount in dynamics.drops if days(instant) + 1e-7 < days(day) <= days(expiry)]
    discount = asset.discount(settlement) / asset.discount(instant)

    def period(start: When, end: When) -> tuple[float, float]:
        variance = max(asset.variance(end, strike) - asset.variance(start, strike), 0.0)
        return float(dynamics.growth(end) / dynamics.growth(start)), float(np.sqrt(variance))

    starts = [instant, *(day for day, _ in drops)]
    growth, deviation = period(starts[-1], expiry)
    net_strike = strike - float(dynamics.escrow(expiry))

    def closed_form(level: Array) -> Array:
        sure = max(-net_strike, 0.0) * (sign > 0)
        return discount * (black(sign, level * growth, max(net_strike, 0.0), deviation) + sure)

    value: Callable[[Array], Array] = closed_form
    if drops:
        reach = 7 * np.sqrt(asset.market.base.asset(asset.name).variance(expiry, strike)) + 0.5
        levels = (
            asset.market.base.asset(asset.name).spot * asset.spot_factor * np.exp(np.linspace(-reach, reach, _LEVELS))
        )
        normals = np.linspace(-7.0, 7.0, _NODES)
        weights = np.exp(-(normals**2) / 2)
        for start, (day, amount) in reversed(list(zip(starts, drops, strict=False))):
            factor, spread = period(start, day)
            reached = np.outer(levels * factor, np.exp(spread * normals - spread**2 / 2))
            table = value(np.maximum(reached - amount, FLOOR)) @ weights / weights.sum()
            value = partial(_interpolate, levels, table)
    return value


def _interpolate(levels: Array, table: Array, level: Array) -> Array:
    """Linear in the price, beyond the ends too."""
    left = np.clip(levels.searchsorted(level) - 1, 0, levels.size - 2)
    slopes = np.diff(table) / np.diff(levels)
    return np.maximum(table[left] + slopes[left] * (level - levels[left]), 0.0)
