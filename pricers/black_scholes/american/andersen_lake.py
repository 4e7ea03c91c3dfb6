"""The American put from its exercise boundary, found as a fixed point (Andersen, Lake and Offengenden, 2016).

The strike and the life are 1, and arguments are otherwise as in `formulas`. The boundary B is held as ln(B / X)^2 at
Chebyshev points in the square root of the time left, where X is its value at expiry. The iteration is the paper's
FP-B. Integrals over time t use t = sin^2, which smooths the square roots at both ends.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from framework.numerics import Array, Real, kernel
from pricers.black_scholes.american.bounds import as_put, exponent

_kernel = kernel("the American integral", fastmath={"contract", "reassoc"})

SETTLED = 7.0  # deviations of upward drift, after which more life adds nothing to a put
_CERTAIN = 40.0  # and of any drift, beyond which the boundary is the perpetual one
_MOST_ROUNDS = 60
_TOLERANCE = 5e-7  # roughly, what the last round may change in the value


class Rule(NamedTuple):
    """Collocation times, and quadratures with the matrices that interpolate the boundary at their points."""

    times: Array
    points: Array  # as `quadrature` gives them, for each collocation time
    to_points: Array
    final_points: Array
    to_final: Array


@cache
def quadrature(size: int, pieces: int) -> Array:
    """Over times from 0 to 1. The rows are the square root of the time, the weight, and the root of the time left."""
    x, weights = legendre.leggauss(size)
    angles = (np.arange(pieces)[:, None] + 0.5 + 0.5 * x).ravel() * (0.5 * np.pi / pieces)
    weights = np.tile(weights, pieces) * np.sin(2 * angles) * (0.25 * np.pi / pieces)
    return np.array([np.sin(angles), weights, np.cos(angles)])


@cache
def _rule(nodes: int, order: int, panels: int) -> Rule:
    roots = 0.5 - 0.5 * np.cos(np.pi * np.arange(nodes + 1) / nodes)
    inverse = np.linalg.inv(chebyshev.chebvander(2 * roots - 1, nodes))[:, 1:]  # the value at expiry is zero

    def interpolation(at: Array) -> Array:
        return np.ascontiguousarray(chebyshev.chebvander(2 * at - 1, nodes) @ inverse)

    points, final = quadrature(order, 1), quadrature(24, panels)
    return Rule(roots[1:] ** 2, points, interpolation(np.outer(roots[1:], points[2])), final, interpolation(final[2]))


@_kernel
def _normal(x: float) -> float:
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


@_kernel
def _depth(weights: Array, squares: Array) -> float:
    """ln(X / B) at the point for which `weights` interpolate."""
    total = 0.0
    for k in range(len(squares)):
        total += weights[k] * squares[k]
    return math.sqrt(max(total, 0.0))


@_kernel
def _boundary(
    rate: float,
    payout: float,
    deviation: float,
    top: float,
    deepest: float,
    times: Array,
    points: Array,
    to_points: Array,
) -> Array:
    """The squared depths at `times`. `top` is ln X, and `deepest` the depth of the perpetual boundary."""
    count, order, drift = len(times), points.shape[1], rate - payout - 0.5 * deviation**2
    depths, squares = np.empty(count), np.empty(count)
    for i in range(count):
        spread = deviation * math.sqrt(times[i]) * (2.0 if top == 0 else 0.64)
        depths[i] = deepest * -math.expm1(-spread / deepest)
        squares[i] = depths[i] ** 2
    if abs(drift) > _CERTAIN * deviation:
        return squares
    interest, dividends = np.empty((count, order)), np.empty((count, order))
    for i in range(count):
        for k in range(order):
            wait, weight = times[i] * points[0, k] ** 2, times[i] * points[1, k]
            interest[i, k] = weight * rate * math.exp(-rate * wait)
            dividends[i, k] = weight * payout * math.exp(-payout * wait)
    for _ in range(_MOST_ROUNDS):
        change = 0.0
        for i in range(count):
            time, root = times[i], deviation * math.sqrt(times[i])
            d2 = (top - depths[i] + drift * time) / root
            cash, stock = math.exp(-rate * time) * _normal(d2), math.exp(-payout * time) * _normal(d2 + root)
            for k in range(order):
                part = root * points[0, k]
                d2 = (_depth(to_points[i, k], squares) - depths[i] + drift * time * points[0, k] ** 2) / part
                cash += interest[i, k] * _normal(d2)
                if payout:
                    stock += dividends[i, k] * _normal(d2 + part)
            depth = min(max(top - math.log(cash / stock), 0.0), deepest) if cash > 0 and stock > 0 else depths[i]
            change = max(change, abs(depth - depths[i]) * time)
            depths[i], squares[i] = depth, depth * depth
        if change * max(rate, abs(payout)) < _TOLERANCE * deviation:
            break
    return squares


@_kernel
def _premiums(
    cases: Array, times: Array, points: Array, to_points: Array, final_points: Array, to_final: Array
) -> Array:
    """For rows of (ln spot, rate, payout, deviation, ln X, deepest): the put, and ln B today."""
    out = np.empty((len(cases), 2))
    for row in range(len(cases)):
        x, rate, payout, deviation, top = cases[row, 0], cases[row, 1], cases[row, 2], cases[row, 3], cases[row, 4]
        squares = _boundary(rate, payout, deviation, top, cases[row, 5], times, points, to_points)
        drift, critical = rate - payout - 0.5 * deviation**2, top - math.sqrt(squares[-1])
        d2 = (x + drift) / deviation
        value = math.exp(-rate) * _normal(-d2) - math.exp(x - payout) * _normal(-d2 - deviation)
        for k in range(final_points.shape[1]):
            wait, part = final_points[0, k] ** 2, deviation * final_points[0, k]
            d2 = (x - top + _depth(to_final[k], squares) + drift * wait) / part
            earned = rate * math.exp(-rate * wait) * _normal(-d2)
            value += final_points[1, k] * (earned - payout * math.exp(x - payout * wait) * _normal(-d2 - part))
        out[row, 0], out[row, 1] = value if x > critical else -math.expm1(x), critical
    return out


def andersen_lake_offengenden(
    sign: float, spot: Real, strike: Real, rate: Real, payout: Real, deviation: Real
) -> tuple[Real, Real]:
    """The value and today's critical price, for arrays in one dimension."""
    price, paid, rate, payout = as_put(sign, spot, strike, rate, payout)
    drift = rate - payout - 0.5 * deviation**2
    life = (SETTLED / np.maximum(drift / deviation, SETTLED)) ** 2
    rate, payout, drift, deviation = rate * life, payout * life, drift * life, deviation * np.sqrt(life)
    top = np.log(np.where(payout > rate, rate, 1.0) / np.where(payout > rate, payout, 1.0))
    power = np.minimum(exponent(-1.0, rate, rate - payout, deviation**2), -1e-30)
    deepest = np.maximum(top + np.log1p(-1 / power), 1e-300)
    cases = np.column_stack((np.log(price / paid), rate, payout, deviation, top, deepest))

    # Stronger drift and a longer life sharpen the integrands, and get a finer rule.
    hardness = np.maximum(np.abs(drift) / deviation, 6 * np.maximum(rate, np.abs(payout)))
    grades, out = np.searchsorted((0.8, 3.0, 10.0), hardness), np.empty((len(cases), 2))
    for grade in set(grades.tolist()):
        rule = _rule(*((8, 10, 2), (14, 20, 4), (24, 40, 8), (24, 96, 128))[grade])
        out[grades == grade] = _premiums(cases[grades == grade], *rule)
    return paid * out[:, 0], strike * np.exp(-sign * out[:, 1])
