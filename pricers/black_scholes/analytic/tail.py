"""A lognormal price as seen from a strike, which is where the formulas of other models start."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from framework.numerics import SQRT_TWO_PI, BlackFormula, Real


class Tail(NamedTuple):
    """For a forward of 1, a strike K = exp(k), and the side of it on which a call or put pays."""

    option: Real  # the undiscounted call or put
    chance: Real  # of ending on that side
    density: Real  # K x the density of the log price at k
    slope: Real  # the derivative of that by k


def black_tail(sign: float, forward: Real, strike: Real, deviation: Real) -> Tail:
    """For a lognormal price whose mean is `forward`. With no deviation the density is a spike, reported as 0."""
    black = BlackFormula(sign, forward, strike, deviation)
    density = black.uncertain * strike * np.exp(-0.5 * black.d2**2) / (SQRT_TWO_PI * black.deviation)
    chance = np.where(black.uncertain, ndtr(sign * black.d2), sign * (forward - strike) > 0)
    return Tail(black.price, chance, density, density * (1 + black.d2 / black.deviation))
