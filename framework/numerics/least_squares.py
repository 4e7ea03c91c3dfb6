"""Least squares within bounds, settled closely enough that the answer can be differentiated twice."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from framework.numerics import Array, Mask

_MOST_STEPS = 100
_GAUSS_STEPS = 8  # where the errors are large, their own curvature slows Gauss's steps; after so many it is measured
_UNSEEN = 1e-11  # a fall of the cost, as a share of it, that its own rounding would hide


class Point(NamedTuple):
    """The sum of squares at `place`, half its gradient, and Gauss's estimate of half its Hessian."""

    cost: float
    place: Array
    gradient: Array
    curvature: Array


def descend(
    evaluate: Callable[[Array], Point], start: Array, lower: Array, upper: Array, enough: float, damping: float
) -> Point:
    """Levenberg and Marquardt's method with Nielsen's (1999) damping, until a step promises `enough` of the cost.

    A parameter that presses on a bound rests there.
    """
    point, growth, promised = evaluate(start), 2.0, math.inf
    scales, measured = np.diag(point.curvature), False
    for count in range(_MOST_STEPS):
        cost, here, gradient, curvature = point
        moving = ~((here <= lower) & (gradient > 0) | (here >= upper) & (gradient < 0))
        scales = np.maximum(scales / 2, np.diag(curvature))
        if count >= _GAUSS_STEPS and enough < _UNSEEN and not measured and moving.any():
            curvature, measured, promised = _hessian(evaluate, point, moving, upper), True, promised * 100
            point = point._replace(curvature=curvature)
        # A positive parameter falls to a tenth at the most: a leap to its bound would leave the others no slope.
        least = np.where(lower >= 0, np.maximum(lower, here / 10), lower)
        step = _bounded_step(curvature + damping * np.diag(scales), gradient, moving, least - here, upper - here)
        before, promised = promised, float(-(2 * gradient + curvature @ step) @ step)
        # The last steps go by the gradient alone, for as long as they shrink.
        unseen = 0 <= promised <= _UNSEEN * cost
        if 0 <= promised <= enough * cost + 1e-22 or (unseen and measured and promised >= before):
            break
        trial = evaluate(np.clip(here + step, lower, upper)) if promised > 0 else point
        if unseen or trial.cost < cost:
            gain = 1.0 if unseen else (cost - trial.cost) / promised
            point, damping, growth, measured = trial, damping * max(0.1, 1 - (2 * gain - 1) ** 3), 2.0, False
        else:
            damping, growth = max(damping, 1e-7) * growth, 2 * growth
    return point


def _bounded_step(system: Array, gradient: Array, moving: Mask, least: Array, most: Array) -> Array:
    """A part of the step that would pass a bound stops at it, and the rest are found again."""
    step = np.zeros(gradient.size)
    while moving.any():
        step[moving] = 0.0
        step[moving] = np.linalg.solve(system[np.ix_(moving, moving)], -(gradient + system @ step)[moving])
        inside = np.clip(step, least, most)
        if not (stopped := inside != step).any():
            break
        step, moving = inside, moving & ~stopped
    return step


def _hessian(evaluate: Callable[[Array], Point], point: Point, moving: Mask, upper: Array) -> Array:
    """By differences of the gradient, with any negative curvature turned round."""
    steps = 1e-6 * (np.abs(point.place) + 0.01)
    steps[point.place + steps > upper] *= -1
    rows = np.array([evaluate(point.place + move).gradient - point.gradient for move in np.diag(steps)[moving]])
    sizes = np.sqrt(np.diag(point.curvature)[moving])
    scaled = rows[:, moving] / steps[moving, None] / np.outer(sizes, sizes)
    values, vectors = np.linalg.eigh((scaled + scaled.T) / 2)
    hessian = np.diag(np.diag(point.curvature))
    hessian[np.ix_(moving, moving)] = (vectors * (np.abs(values) + 1e-12)) @ vectors.T * np.outer(sizes, sizes)
    return hessian
