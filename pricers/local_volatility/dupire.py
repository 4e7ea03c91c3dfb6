"""Dupire's (1994) local variance, in the differences of the grid on which it is used.

Worked out so, a grid gives back the prices that it was made from, even at a kink of the smile, where the formula
in derivatives has no value (Andersen and Brotherton-Ratcliffe, 1998).
"""

import numpy as np

from framework.numerics import Array, Mask
from pricers.local_volatility.smiles import Smiles, distribution

_UNREACHED = 1e-14  # a price whose differences are not worth dividing
_WINGS = 0.08  # the least share of the cap


def local_variances(smiles: Smiles, cap: float, stride: int = 1) -> tuple[Array, Mask]:
    """The variance over each step at each node, taking every `stride`th of both, and where it was capped.

    The cap is a multiple of the surface's own variance over the step, at the node or on average at the money.
    It is lower where prices are, since it costs a tree steps and there saves little.
    """
    strikes, years = smiles.moneyness[::stride], smiles.years[::stride]
    prices, totals = smiles.prices[::stride, ::stride], smiles.variances[::stride, ::stride]
    chances = distribution(strikes, prices)[1]
    # Half the strike squared times the density, by the trapezoid rule in time, as Crank and Nicolson take it.
    convexity = (chances[:-1] + chances[1:]) * (0.5 * strikes[1:-1] ** 2 / (strikes[2:] - strikes[:-2]))
    gains = np.diff(prices[:, 1:-1], axis=0)

    variances = np.maximum(np.diff(totals, axis=0), 0.0)
    at_the_money = np.interp(1.0, strikes, totals[-1]) * np.diff(years) / (years[-1] or 1.0)
    weights = np.clip(prices[1:, 1:-1] / (prices[-1].max() + 1e-300), _WINGS, 1.0)
    most = cap * weights * np.maximum(variances[:, 1:-1], at_the_money[:, None])
    reached, capped = prices[1:, 1:-1] > _UNREACHED, np.zeros(variances.shape, bool)
    capped[:, 1:-1] = reached & (gains > most * convexity)
    np.copyto(variances[:, 1:-1], np.clip(gains / (convexity + 1e-300), 0.0, most), where=reached)
    return variances, capped
