"""A contract's value on one grid of prices and variances."""

from typing import NamedTuple

import numpy as np

from framework.numerics import Array
from pricers.engines.backward.reading import Reading
from pricers.engines.backward.timeline import Timeline
from pricers.engines.finite_difference import adi
from pricers.engines.finite_difference.solver import GridSolver


class Variance(NamedTuple):
    """The second factor, which is the price's variance. Each array has a yearly figure for each of its `levels`."""

    now: float
    levels: Array
    drifts: Array  # which at both ends must point inward
    variances: Array
    covariances: Array  # with the price's return


def _first_derivative(points: Array) -> Array:
    """The weights of the differences to the point below and above. At an end there is only the one."""
    below, above = np.diff(points)[:-1], np.diff(points)[1:]
    weights = np.zeros((2, len(points)))
    weights[:, 1:-1] = -above / (below * (below + above)), below / (above * (below + above))
    weights[1, 0], weights[0, -1] = 1 / (points[1] - points[0]), -1 / (points[-1] - points[-2])
    return weights


class TwoFactorSolver(GridSolver):
    """Its layers have a line for each level of the variance. The coarse grid takes every other one of those too."""

    def __init__(self, timeline: Timeline, nodes: Array, variance: Variance, stride: int = 1) -> None:
        super().__init__(timeline, nodes, np.zeros((0, 1)), "Rannacher", stride)
        levels, drifts, variances, covariances = (each[::stride] for each in variance[1:])
        first, gaps = _first_derivative(levels), np.diff(levels)
        own = drifts * first
        own[:, 1:-1] += variances[1:-1] / (gaps[:-1] + gaps[1:]) / np.stack((gaps[:-1], gaps[1:]))
        self._lines = np.column_stack((levels, *own, *(covariances * first)))
        self._slopes = self.nodes * _first_derivative(self.nodes)
        self._lengths = np.diff(timeline.market.years(timeline.instants[::stride]))
        self._now = variance.now

    @property
    def is_plain(self) -> bool:
        return False

    def march(self, layers: Array, first: int, last: int) -> None:
        adi.march(self.nodes, layers, self.rows[first : last + 1], self._lengths[first:last], self._lines, self._slopes)

    def finish(self, layers: Array) -> Reading:
        """On a cubic through the four lines around today's variance."""
        levels = self._lines[:, 0]
        first = min(max(int(levels.searchsorted(self._now)) - 2, 0), len(levels) - 4)
        near = levels[first : first + 4]
        weights = [np.prod([(self._now - b) / (a - b) for b in near if b != a]) for a in near]
        base = layers[first]  # so that values which are the same on all four stay so to the last digit
        return super().finish(base + np.einsum("j,jln->ln", weights, layers[first : first + 4] - base))

    def spread(self, layers: Array) -> Array:
        return np.tile(layers, (len(self._lines), 1, 1))
