"""Least squares within bounds, by the method of Levenberg and Marquardt."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from framework.numerics.arrays import Array, Mask, Real

_GAUSS_STEPS = 8  # where the errors are large, their own curvature slows Gauss's steps; after so many it is measured
_UNSEEN = 1e-11  # a fall of the cost, as a share of it, that its own rounding would hide


class SquaresAt(NamedTuple):
    """The sum of squares at `place`, half its gradient, and Gauss's estimate of half its Hessian."""

    cost: float
    place: Array
    gradient: Array
    curvature: Array


Evaluate: TypeAlias = Callable[[Array], SquaresAt]


def minimise_squares(
    evaluate: Evaluate,
    start: Array,
    lower: Real,
    upper: Real,
    enough: float,
    damping: float,
    smooth: bool = True,
) -> SquaresAt:
    """The minimum nearest to `start`, found once a step gains only the share `enough` of the cost.

    A `smooth` cost is trusted to follow its curvature, and can be settled closely enough that the answer may be
    differentiated twice. Any other, such as a robust loss with walls, gets short and cautious steps; its parameters
    should be of a size near 1. A parameter that presses on a bound rests there.
    """
    point = evaluate(start)
    rule = _Nielsen(evaluate, point, lower, upper, enough, damping) if smooth else _Marquardt(enough, damping)
    for count in range(rule.most_steps):
        moving = ~((point.place <= lower) & (point.gradient > 0) | (point.place >= upper) & (point.gradient < 0))
        point, step = rule.step(point, moving, count)
        if rule.settled:
            break
        trial = point if step is None else evaluate(np.clip(point.place + step, lower, upper))
        if rule.accepts(point, trial):
            point = trial
        if rule.settled:
            break
    return point


class _Marquardt:
    """Damping by fixed factors, and no step longer than 1."""

    most_steps = 30

    def __init__(self, enough: float, damping: float) -> None:
        self._enough, self._damping, self.settled = enough, damping, False

    def step(self, point: SquaresAt, moving: Mask, count: int) -> tuple[SquaresAt, Array | None]:
        system = point.curvature + self._damping * np.diag(np.diag(point.curvature) ** 0.5 + 1)
        step = np.zeros(len(point.place))
        step[moving] = np.linalg.solve(system[np.ix_(moving, moving)], -point.gradient[moving])
        return point, step / max(1.0, np.abs(step).max())

    def accepts(self, point: SquaresAt, trial: SquaresAt) -> bool:
        if trial.cost >= point.cost:
            self._damping *= 8
            return False
        self._damping /= 4
        self.settled = point.cost - trial.cost < self._enough * (trial.cost + 1)
        return True


class _Nielsen:
    """Damping by how much of its promise a step kept (Nielsen, 1999)."""

    most_steps = 100

    def __init__(
        self, evaluate: Evaluate, start: SquaresAt, lower: Real, upper: Real, enough: float, damping: float
    ) -> None:
        self._evaluate, self._enough, self._damping, self.settled = evaluate, enough, damping, False
        self._lower, self._upper = (np.broadcast_to(bound, start.place.shape) for bound in (lower, upper))
        self._scales, self._growth, self._promised = np.diag(start.curvature), 2.0, math.inf
        self._measured = self._unseen = False

    def step(self, point: SquaresAt, moving: Mask, count: int) -> tuple[SquaresAt, Array | None]:
        lower, upper = self._lower, self._upper
        self._scales = np.maximum(self._scales / 2, np.diag(point.curvature))
        if count >= _GAUSS_STEPS and self._enough < _UNSEEN and not self._measured and moving.any():
            point = point._replace(curvature=_hessian(self._evaluate, point, moving, upper))
            self._measured, self._promised = True, self._promised * 100
        cost, here, gradient, curvature = point
        # A positive parameter falls to a tenth at the most: a leap to its bound would leave the others no slope.
        least = np.where(lower >= 0, np.maximum(lower, here / 10), lower)
        system = curvature + self._damping * np.diag(self._scales)
        step = _bounded_step(system, gradient, moving, least - here, upper - here)
        before, promised = self._promised, float(-(2 * gradient + curvature @ step) @ step)
        # The last steps go by the gradient alone, for as long as they shrink.
        self._promised, self._unseen = promised, 0 <= promised <= _UNSEEN * cost
        stalled = self._unseen and self._measured and promised >= before
        self.settled = 0 <= promised <= self._enough * cost + 1e-22 or stalled
        return point, step if promised > 0 else None

    def accepts(self, point: SquaresAt, trial: SquaresAt) -> bool:
        if not (self._unseen or trial.cost < point.cost):
            self._damping, self._growth = max(self._damping, 1e-7) * self._growth, 2 * self._growth
            return False
        gain = 1.0 if self._unseen else (point.cost - trial.cost) / self._promised
        self._damping *= max(0.1, 1 - (2 * gain - 1) ** 3)
        self._growth, self._measured = 2.0, False
        return True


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


def _hessian(evaluate: Evaluate, point: SquaresAt, moving: Mask, upper: Array) -> Array:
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
