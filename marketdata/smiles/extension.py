"""The local volatility past the last expiry, from the later half of the fit.

A market's smile keeps much the same shape when strikes are measured in deviations from the forward. A local
volatility that is fixed in those units does the same, so its skew fades as one over the root of time.
"""

from collections.abc import Sequence

import numpy as np

from framework.numerics import Array, implied_volatility
from marketdata.smiles.fitting import LEAST_VOLATILITY, MOST_VOLATILITY
from marketdata.smiles.stepping import AT_THE_MONEY, GRID, local_volatility, step
from marketdata.smiles.surface import Period

_DEVIATIONS = np.sinh(0.2 * np.arange(-12, 10)).round(2)  # close at the money, like the fit's own knots
_SAMPLES = 40
_LEAST_SHARE = 0.5  # of the last expiry's volatility: a stale last quote may leave no forward variance at all


def extension_of(periods: Sequence[Period], held: Array) -> dict[float, float]:
    """Local volatility by deviations from the forward, without the events, whose variance each expiry has `held`."""
    years = np.array([0.0, *(each.years for each in periods)])
    totals = np.concatenate(([0.0], _variances_at_the_money(periods)))
    gains = np.maximum(np.diff(totals), LEAST_VOLATILITY**2 * np.diff(years))
    ordinary = np.maximum(gains - np.diff(held, prepend=0.0), LEAST_VOLATILITY**2 * np.diff(years))
    accrued = np.concatenate(([0.0], np.cumsum(ordinary)))

    # The shape is sampled evenly in variance, so that a stale expiry or an event, which adds little, counts for little.
    samples = accrued[-1] * (1 - (np.arange(_SAMPLES) + 0.5) / (2 * _SAMPLES))
    rates = np.sqrt(gains / np.diff(years))
    shapes = [
        np.interp(_DEVIATIONS * np.sqrt(total), periods[index].knots, np.log(periods[index].levels / rates[index]))
        for index, total in zip(accrued.searchsorted(samples) - 1, np.interp(samples, accrued, totals), strict=True)
    ]

    half = years[-1] / 2
    later = (accrued[-1] - np.interp(half, years, accrued)) / half
    level = np.sqrt(max(later, _LEAST_SHARE**2 * accrued[-1] / years[-1]))
    levels = np.clip(level * np.exp(np.mean(shapes, axis=0)), LEAST_VOLATILITY, MOST_VOLATILITY)
    return dict(zip(_DEVIATIONS.tolist(), levels.tolist(), strict=True))


def _variances_at_the_money(periods: Sequence[Period]) -> Array:
    years, prices, calls = 0.0, np.zeros(len(GRID)), []
    for period in periods:
        prices, _ = step(prices, period.years - years, local_volatility(period.knots, period.levels))
        years = period.years
        calls.append(prices[AT_THE_MONEY])
    return implied_volatility(np.array(calls), 1, 1.0, 1.0, 1.0).volatility ** 2
