"""Payoffs on two lognormal prices that are linear on polygons.

The value of such a payoff is each forward times the chance of the polygon when that asset is the unit of account, plus
the cash times its plain chance. Where the sides are straight in the logarithms too, the chances are bivariate normal,
which gives the formulas of Margrabe (1978), Stulz (1982), Zhang (1995) and Heynen and Kat (1996). Otherwise they are
one integral over the second price, as in Pearson (1995).
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from framework.numerics import Array, bivariate_normal
from pricers.black_scholes.analytic.reiner_rubinstein import LEAST_VARIANCE
from pricers.engines.quadrature import normal_expectation

_REACH = 9.0  # deviations


class Linear(NamedTuple):
    """`first` x S1 + `second` x S2 + `cash`."""

    first: float = 0.0
    second: float = 0.0
    cash: float = 0.0

    def less(self, other: "Linear") -> "Linear":
        return Linear(*(mine - theirs for mine, theirs in zip(self, other, strict=True)))


class Polygon(NamedTuple):
    """Pays `amount` where each of one or two `sides` is positive."""

    amount: Linear
    sides: tuple[Linear, ...]


class Pair(NamedTuple):
    """The means of the two log prices, and their covariance matrix."""

    means: Array
    covariance: Array


def holdings(polygons: Sequence[Polygon], forwards: Array, covariance: Array) -> Array:
    """The amounts of each forward and of cash that the payoff is worth. If it is continuous, they are its deltas."""
    means = np.log(forwards) - np.diag(covariance) / 2
    laws = [Pair(means + shift, covariance) for shift in (*covariance, 0.0)]
    total = np.zeros(3)
    for amount, sides in polygons:
        total += [part and part * chance(sides, law) for part, law in zip(amount, laws, strict=True)]
    return total


def chance(sides: Sequence[Linear], law: Pair) -> float:
    """The probability that every side is positive."""
    if any(max(side) <= 0 for side in sides):
        return 0.0
    sides = [side for side in sides if min(side) < 0]
    if any(all(side) for side in sides):
        return _by_quadrature(sides, law)
    if not sides:
        return 1.0
    thresholds, directions = zip(*(_as_normal(side, law) for side in sides), strict=True)
    if len(sides) == 1:
        return float(ndtr(thresholds[0]))
    return float(bivariate_normal(thresholds[0], thresholds[1], directions[0] @ law.covariance @ directions[1]))


def _as_normal(side: Linear, law: Pair) -> tuple[float, Array]:
    """A side of two terms compares their logarithms: the standardised mean of the difference, and its weights."""
    weights = np.sign(side[:2])
    mean = float(weights @ law.means) + math.log(max(side)) - math.log(-min(side))
    variance = weights @ law.covariance @ weights
    if variance > 1e-15 * (weights**2 @ np.diag(law.covariance)):
        return mean / math.sqrt(variance), weights / math.sqrt(variance)
    # Two assets that are sure to tie share the payoff. A price that is sure to be at its strike is not past it.
    return 0.0 if mean == 0 and not side.cash else math.inf if mean > 0 else -math.inf, 0 * weights


def _by_quadrature(sides: Sequence[Linear], law: Pair) -> float:
    """Given the second price, each side bounds the first, which is still lognormal."""
    deviation = math.sqrt(law.covariance[1, 1] + LEAST_VARIANCE)
    slope = law.covariance[0, 1] / deviation
    residual = math.sqrt(max(law.covariance[0, 0] - slope**2, LEAST_VARIANCE))

    def given(normal: Array) -> Array:
        second = np.exp(law.means[1] + deviation * normal)
        low, high = np.zeros(normal.shape), np.ones(normal.shape)
        for side in sides:
            rest = side.second * second + side.cash
            if not side.first:
                high = high * (rest > 0)
                continue
            edge = np.log(np.maximum(-rest / side.first, 1e-300))
            below = ndtr((edge - law.means[0] - slope * normal) / residual)
            low, high = (np.maximum(low, below), high) if side.first > 0 else (low, np.minimum(high, below))
        return np.maximum(high - low, 0.0)

    # The integrand turns where the first price, at its median or some deviations off, lies on a side.
    cuts = [(math.log(corner) - law.means[1]) / deviation for corner in _corners(sides)]
    for side in sides:
        for offset in (-7.0, -2.5, 0.0, 2.5, 7.0) if side.first else ():
            first = side.first * math.exp(law.means[0] + offset * residual)
            cuts += _crossings(first, slope, side.second * math.exp(law.means[1]), deviation, side.cash)
    return float(normal_expectation(given, 0.0, 1.0, steps=[(cut, 0.0) for cut in cuts]))


def _corners(sides: Sequence[Linear]) -> Iterator[float]:
    """The second prices at which a side meets another, or a first price of zero."""
    for one, other in combinations([*sides, Linear(first=1.0)], 2):
        determinant = one.first * other.second - one.second * other.first
        if determinant and (price := (one.cash * other.first - one.first * other.cash) / determinant) > 0:
            yield price


def _crossings(a: float, alpha: float, b: float, beta: float, constant: float) -> list[float]:
    """The roots of a exp(alpha z) + b exp(beta z) + `constant`, of which there are up to two, and its turning point."""
    from scipy.optimize import brentq

    def excess(z: float) -> float:
        return a * math.exp(alpha * z) + b * math.exp(beta * z) + constant

    turns = []
    if a * alpha * b * beta < 0 and alpha != beta:
        turns = [min(max(math.log(-b * beta / (a * alpha)) / (alpha - beta), -_REACH), _REACH)]
    stretches = pairwise([-_REACH, *turns, _REACH])
    return turns + [brentq(excess, low, high, xtol=1e-14) for low, high in stretches if excess(low) * excess(high) < 0]
