"""What one expiry's smile says about the variance realised up to it.

`variance` is a total throughout: a sum of squared returns. Each integral over options is taken of their excess
over Black's prices at the money's variance, for which the answer is known. A flat smile is then exact, and the
integrand has no kink at the forward.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import i0, i1

from framework import CalculationError
from framework.numerics import SQRT_TWO_PI, Array, Real, black

# The total implied variance at each strike.
Smile = Callable[[Real], Real]

_PANEL_POINTS, _PANEL_WEIGHTS = np.polynomial.legendre.leggauss(4)
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_FARTHEST = 200.0  # in log strike
_NEGLIGIBLE = 1e-12
_DEVIATIONS = 7.0  # of a normal variable, beyond which it is negligible
_RATES = np.array([0.25, 0.5, 1.0, 2.0, 4.0])  # of the exponentials that hedge a cap, over the mean variance
_RIDGE = 1e-5  # which keeps errors in the smile from being magnified
_SMALL_SKEW = 0.1  # skewness over dispersion, at a correlation of about 0.2


class Strip(NamedTuple):
    """Strikes around `centre`, with their weights in an integral over log strike."""

    centre: float
    strikes: Array
    weights: Array


def lay_strip(forward: float, smile: Smile) -> Strip:
    """Gauss-Legendre panels that follow the smile's own width, and end where its options are worthless.

    They are finest at the forward, where the weights of a volatility swap jump, and widen along the wings.
    """
    deviation = max(math.sqrt(smile(forward)), 1e-4)
    body = np.arange(1, 37) / 12
    wing = body[-1] * 1.06 ** np.arange(1, math.log(_FARTHEST / deviation) / math.log(1.06))
    side = deviation * np.concatenate((body[0] / 2.0 ** np.arange(10, 0, -1), body, wing))
    side = side[side <= _FARTHEST]
    edges = np.concatenate((-side[::-1], [0.0], side))
    worth = _out_of_the_money(edges, smile(forward * np.exp(edges))) * np.exp(-edges)
    if not worth[0] < 1e-7:
        raise CalculationError("the volatility of low strikes is so high that no strip of options replicates variance")
    matter = np.flatnonzero((worth > _NEGLIGIBLE * deviation) | (np.abs(edges) < _DEVIATIONS * deviation))
    edges = edges[max(matter[0] - 1, 0) : matter[-1] + 2]
    middles, halves = (edges[1:] + edges[:-1])[:, None] / 2, np.diff(edges)[:, None] / 2
    return Strip(forward, forward * np.exp(middles + halves * _PANEL_POINTS).ravel(), (halves * _PANEL_WEIGHTS).ravel())


def _out_of_the_money(moneyness: Array, variance: Real) -> Array:
    """Puts below the forward and calls above it, for each unit of the forward. `moneyness` is log(K / F)."""
    return black(np.where(moneyness < 0, -1.0, 1.0), 1.0, np.exp(moneyness), np.sqrt(variance))


class Replication:
    """The options of a strip, priced on a smile."""

    def __init__(self, strip: Strip, forward: float, smile: Smile) -> None:
        self.at_the_money = float(smile(forward))
        self._moneyness = k = np.log(strip.strikes / forward)
        excess = _out_of_the_money(k, smile(strip.strikes)) - _out_of_the_money(k, self.at_the_money)
        self._excess = strip.weights * excess

    def variance(self) -> float:
        """Twice the integral of option prices over strike squared (Demeterfi, Derman, Kamal and Zou, 1999)."""
        return max(self.at_the_money + 2 * float(self._excess @ np.exp(-self._moneyness)), 0.0)

    def deviation(self, realised: float = 0.0) -> float:
        """The mean square root of `realised` plus the variance to come (Carr and Lee, 2009).

        This is their correlation-immune portfolio: exact if volatility is independent of the price, and right to
        first order in the correlation otherwise. For a new swap it is a straddle and a strip with Bessel weights.
        For a seasoned one they give the weights as an integral over a Laplace variable. Done in closed form, that
        spreads the straddle over a normal density of variance `realised`, and averages the Bessel terms over it.
        """
        k, spread = self._moneyness, math.sqrt(realised)
        distance = np.abs(k)
        if spread > 1e-3 * math.sqrt(self.at_the_money):
            reach = np.minimum(distance / spread, _DEVIATIONS)[:, None] / 2
            z = reach * (1 + _POINTS)
            r = np.sqrt(np.maximum(k[:, None] ** 2 - realised * z * z, 1e-300))
            bessel = distance[:, None] * i1(r / 2) / r - np.sign(k)[:, None] * i0(r / 2)
            weights = _density(k / spread) / spread + (reach * _density(z) * bessel) @ _WEIGHTS / 2
        else:  # the straddle is at the money, where the excess is zero
            weights = (i1(distance / 2) - np.sign(k) * i0(distance / 2)) / 4
        mean = math.sqrt(realised + self.at_the_money) + SQRT_TWO_PI * float(self._excess @ (weights * np.exp(-k / 2)))
        # Options on a smile that no such model makes could breach the bounds that hold for any square root.
        return min(max(mean, spread), math.sqrt(realised + self.variance()))

    def laplace(self, rates: Array) -> Array:
        """The mean of exp(-rate x the variance to come), by Carr and Lee's pair of power contracts."""
        k, root = self._moneyness, np.sqrt(1 - 8 * rates[:, None] + 0j) + 1e-9
        weights = (np.cosh(root * k / 2) - np.sinh(root * k / 2) / root).real * np.exp(-k / 2)
        return np.exp(-rates * self.at_the_money) - 2 * rates * (weights @ self._excess)

    def skewness(self) -> float:
        """The part of the smile that no independent volatility makes. It is about 0.5 x correlation x dispersion."""
        k = self._moneyness
        return float(self._excess @ (k * np.exp(-k / 2)) / self.at_the_money**1.5)


def _density(z: Array) -> Array:
    return np.exp(-0.5 * z * z) / SQRT_TWO_PI


class LognormalVariance(NamedTuple):
    """The variance to come as a lognormal variable, for what options do not replicate (Carr and Lee, 2007).

    `dispersion` is the standard deviation of its logarithm.
    """

    mean: float
    dispersion: float = 0.0

    @classmethod
    def fitted(cls, mean: float, options: Replication) -> "LognormalVariance":
        """With the ratio of volatility swap to variance swap that the options give."""
        variance, deviation = options.variance(), options.deviation()
        return cls(mean, 2 * math.sqrt(max(math.log(variance / deviation**2), 0.0)) if deviation else 0.0)

    def variance(self, realised: float, ceiling: float) -> float:
        """The mean of `realised` plus this variable, limited to `ceiling`."""
        if realised >= ceiling:
            return ceiling
        return realised + self.mean - float(black(1.0, self.mean, ceiling - realised, self.dispersion))

    def deviation(self, realised: float, ceiling: float = math.inf) -> float:
        """The mean of the square root of the same."""
        s = self.dispersion
        if realised >= ceiling or not (s and self.mean):
            return math.sqrt(min(realised + self.mean, ceiling))
        capped_from = math.log((ceiling - realised) / self.mean) / s + s / 2
        edges = np.linspace(-_DEVIATIONS, min(max(capped_from, -_DEVIATIONS), _DEVIATIONS + s), 4)
        half = (edges[1] - edges[0]) / 2
        z = edges[:-1, None] + half * (1 + _POINTS)
        below = half * np.sum(np.sqrt(realised + self.mean * np.exp(s * z - s * s / 2)) * _density(z) * _WEIGHTS)
        above = math.sqrt(ceiling) * math.erfc(capped_from / math.sqrt(2)) / 2 if ceiling < math.inf else 0.0
        return float(below) + above

    def correction(self, options: Replication, realised: float, ceiling: float, power: float) -> float:
        """What options add to the mean of (`realised` plus this variable, limited to `ceiling`) ** `power`.

        The payoff is projected on exponentials of the variance, which they replicate (Carr and Lee, 2009), and only
        the rest keeps the lognormal law. Correlation misprices those exponentials, so this fades as the smile skews.
        """
        s = self.dispersion
        if realised >= ceiling or s < 1e-4 or not options.at_the_money:
            return 0.0
        kink = min(max(math.log((ceiling - realised) / self.mean) / s + s / 2, -_DEVIATIONS), _DEVIATIONS)
        edges = np.interp(np.arange(9), (0, 4, 8), (-_DEVIATIONS, kink, _DEVIATIONS))
        half = np.diff(edges)[:, None] / 2
        z = edges[:-1, None] + half * (1 + _POINTS)
        chances, x = (half * _WEIGHTS * _density(z)).ravel(), np.exp(s * z - s * s / 2).ravel()
        hedges = np.vstack((x, np.sqrt(x), np.exp(-np.outer(_RATES, x))))  # the law already fits the first two
        means = hedges @ chances
        centred = hedges - means[:, None]
        payoff = np.minimum(realised + self.mean * x, ceiling) ** power
        covariance = (centred * chances) @ centred.T + _RIDGE * np.eye(len(hedges))
        amounts = np.linalg.solve(covariance, centred @ (chances * payoff))
        trust = math.exp(-((options.skewness() / (_SMALL_SKEW * s)) ** 2))
        return trust * float(amounts[2:] @ (options.laplace(_RATES / self.mean) - means[2:]))
