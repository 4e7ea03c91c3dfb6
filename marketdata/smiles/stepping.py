"""Option prices from one expiry to the next, by the implicit steps of Andreasen and Huge (2011).

Prices are undiscounted, in units of the forward, on a grid of log-moneyness ln(K / F). An implicit step of
Dupire's equation keeps them convex in strike and never lowers them, whatever the local volatility. So any
parameters give prices that are free of butterfly and calendar arbitrage.

Saved environments hold local volatilities, so the grid and the number of steps are part of the file format.
"""

import numpy as np

from framework.numerics import Array, Real

SCALE, SPACING = 0.02, 0.0175  # the grid is SCALE x sinh(SPACING x index): fine enough at the money for one day
FIRST, LAST = -390, 370
GRID = SCALE * np.sinh(SPACING * np.arange(FIRST, LAST + 1))
AT_THE_MONEY = -FIRST

_STEPS, _FIRST_STEPS = 4, 10  # more from the payoff, whose kink must be smoothed away
_STRIKES = np.exp(GRID)
_BELOW, _ABOVE = np.diff(_STRIKES)[:-1], np.diff(_STRIKES)[1:]
_DOWN, _UP = (_STRIKES[1:-1] ** 2 / (gap * (_BELOW + _ABOVE)) for gap in (_BELOW, _ABOVE))


def position(log_moneyness: Real) -> Real:
    """The fractional index on the grid."""
    return np.arcsinh(log_moneyness / SCALE) / SPACING - FIRST


def step(prices: Array, years: float, volatility: Array, basis: Array | None = None) -> tuple[Array, Array]:
    """Out-of-the-money prices `years` later, under a local volatility for each point of the grid.

    If the logarithm of that volatility is `basis` times some parameters, the second result holds the prices'
    derivatives by them. Every term of the solve is positive, so prices far in the wings keep all their digits.
    """
    from scipy.linalg.lapack import dgttrf, dgttrs

    count = _STEPS if prices.any() else _FIRST_STEPS
    variance = volatility[1:-1] ** 2 * years / count
    down, up = variance * _DOWN, variance * _UP
    factors = dgttrf(-down[1:], 1 + down + up, -up[:-1])[:-1]
    kink = np.zeros(len(variance))
    kink[AT_THE_MONEY - 1] = (down * _BELOW)[AT_THE_MONEY - 1]  # the payoff's own convexity
    inner = prices[1:-1]
    slopes = np.zeros((len(GRID), 0 if basis is None else basis.shape[1]))
    for _ in range(count):
        before, inner = inner, dgttrs(*factors, inner + kink)[0]
        if basis is not None:
            slopes[1:-1] = dgttrs(*factors, slopes[1:-1] + 2 * (inner - before)[:, None] * basis[1:-1])[0]
    return np.concatenate(([0.0], inner, [0.0])), slopes


def local_volatility(knots: Array, levels: Array) -> Array:
    """On the grid: linear in its logarithm between the knots, and flat outside them."""
    return np.exp(np.interp(GRID, knots, np.log(levels)))
