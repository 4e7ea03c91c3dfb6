"""Integrals against the normal density that stay accurate beside sharp steps and far out in the tails."""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
from scipy.special import erfcx, ndtr

from framework.numerics import SQRT_TWO_PI, Array, Indices, Real, bivariate_normal

ROOT_HALF = 0.5**0.5

BELL = np.linspace(-9.0, 9.0, 10)  # edges of panels across a normal density, in deviations
DECAY = np.array([0.0, 1.0, 4.0, 12.0, 36.0])  # and along an exponential, in its own lengths

_REACH = 8.5  # deviations, beyond which the probability is under 1e-17
_FAR_TAIL = 3.0  # beyond this, dividing by the tail would magnify the bivariate normal's absolute error
_CELLS, _TABLE_SCALE = 2048, 4.0


@cache
def _legendre(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def panel_rule(bends: Array, low: Real, high: Real) -> tuple[Indices, Array, Array]:
    """Gauss-Legendre panels from `low` to `high`, for functions that are smooth between their `bends`.

    `bends` has a row for each function. The points and weights have a column for each panel that is not empty, and the
    first result says to which function each panel belongs.
    """
    far = np.full((len(bends), 1), np.inf)
    edges = np.sort(np.clip(np.hstack((-far, bends, far)), low, high))
    widths = np.diff(edges)
    owners, _ = filled = np.nonzero(widths)
    nodes, weights = _legendre(16)
    return owners, edges[filled] + nodes[:, None] * widths[filled], weights[:, None] * widths[filled]


def scaled_tail(tail: Real) -> Real:
    """P(X > tail) x exp(tail^2 / 2) for a `tail` that is not negative: what remains once the density is taken out.

    scipy's erfcx branches on every element, so a long array reads a table of cubics instead, to a relative 1e-14.
    """
    if np.size(tail) < _CELLS // 4:
        return 0.5 * erfcx(tail * ROOT_HALF)
    place = _CELLS * _TABLE_SCALE / (tail + _TABLE_SCALE)
    cell = place.astype(np.intp)
    within = place - cell
    first, *others = _tail_table()
    value = first.take(cell, mode="clip")
    for coefficients in others:
        value *= within
        value += coefficients.take(cell, mode="clip")
    return value * place


@cache
def _tail_table() -> Array:
    """Cubics, highest power first, through Chebyshev points of each cell. The quotient by `place` is smooth at 0."""
    within = (1 + np.polynomial.chebyshev.chebpts1(4)) / 2
    place = np.arange(_CELLS + 1) + within[:, None]
    values = 0.5 * erfcx((_CELLS / place - 1) * _TABLE_SCALE * ROOT_HALF) / place
    return np.linalg.solve(np.vander(within), values)


def normal_expectation(
    function: Callable[[Array], Real],
    mean: Real,
    deviation: Real,
    low: Real = -np.inf,
    high: Real = np.inf,
    steps: Iterable[tuple[Real, Real]] = (),
) -> Real:
    """The mean of `function`(X) over low < X < high, and of 0 elsewhere, for a normal X and a bounded function.

    `steps` gives the place and the width of each change in the function that may be sharper than the density.
    The function gets the points along a new first axis.
    """
    first = np.clip((low - mean) / deviation, -_REACH, _REACH)
    last = np.clip((high - mean) / deviation, first, _REACH)
    cuts = [first, last, -3.0, 3.0]
    cuts += [(place + side * _REACH * width - mean) / deviation for place, width in steps for side in (-1, 0, 1)]
    edges = np.sort(np.clip(np.broadcast_arrays(*cuts), first, last), axis=0)
    nodes, weights = (each.reshape(-1, *[1] * edges.ndim) for each in _legendre(24))
    widths = np.diff(edges, axis=0)
    points = np.concatenate(edges[:-1] + nodes * widths)
    masses = np.concatenate(weights * widths) * np.exp(-0.5 * points * points) / SQRT_TWO_PI
    return (masses * function(mean + deviation * points)).sum(axis=0)


def given_tail(tail: Real, room: Real, correlation: Real) -> Real:
    """P(Y <= room + correlation x tail, given X > tail) for standard normals and a `tail` that is not negative.

    A huge weight times a bivariate normal is a weighted univariate tail, which logarithms keep finite, times this.
    """
    tail, room, correlation = np.broadcast_arrays(tail, room, correlation)
    near = np.minimum(tail, _FAR_TAIL)
    result = np.array(bivariate_normal(-near, room + correlation * near, -correlation) / ndtr(-near))
    if (far := tail > _FAR_TAIL).any():
        result[far] = _given_far_tail(tail[far], room[far], correlation[far])
    return result[()]


def _given_far_tail(tail: Array, room: Array, correlation: Array) -> Array:
    """By quadrature over the overshoot of X, where Y is in doubt. Before and after that stretch, Y is certain."""
    slope = np.maximum(np.abs(correlation), 1e-100)
    residual = np.sqrt(np.maximum((1 - slope) * (1 + slope), 1e-100))
    room = np.where(correlation < 0, -room, room)  # which turns the event into its complement
    reach = _REACH**2 / (tail + np.hypot(tail, _REACH))
    start, end = (np.clip((room + side * _REACH * residual) / slope, 0.0, reach) for side in (-1, 1))
    nodes, weights = _legendre(48)
    overshoot = start + nodes[:, None] * (end - start)
    whole = scaled_tail(tail)
    density = np.exp(-overshoot * (tail + 0.5 * overshoot)) / (SQRT_TWO_PI * whole)
    certain = 1 - np.exp(-start * (tail + 0.5 * start)) * scaled_tail(tail + start) / whole
    chance = certain + (end - start) * (weights @ (density * ndtr((room - slope * overshoot) / residual)))
    return np.where(correlation < 0, 1 - chance, chance)
