"""A recombining tree: its steps, its layers of nodes and its probabilities.

The tree is as wide today as at expiry, about eight deviations each way. That leaves the price as it is, saves the
nodes that are never reached, and gives the Greeks and the drop on an ex-date the neighbours that they need.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from framework.dates import When
from framework.market import Market
from framework.numerics import Array, Real
from pricers.engines.backward.timeline import Timeline, rising
from pricers.engines.finite_difference import mesh, stepping
from pricers.engines.finite_difference.grid import leave_barrier, span
from pricers.engines.finite_difference.solver import Solver
from pricers.engines.trees.rollback import roll_back

_REACH = 8.0
_LEAST_SPACING = 1e-6


def equal_steps(market: Market, last: float, steps: int, variance: Callable[[When], Real]) -> Array:
    """The days that part the variance up to `last` equally; with no variance, the time."""
    knots = np.append(np.arange(math.floor(market.elapsed), last), last).clip(market.elapsed)
    total = np.append(0.0, rising(variance(market.instants(knots[1:]))))
    clock = total + (1e-12 * total[-1] or 1.0) * (knots - knots[0]) / (last - knots[0])  # which rises strictly
    return np.interp(np.linspace(0.0, clock[-1], steps + 1), clock, knots)


def landing(days: Array, dates: list[float]) -> Array:
    """`days`, with the nearest one to each of `dates` moved onto it."""
    moved, steps = days.copy(), len(days) - 1
    if steps > 1:
        inner = np.array([day for day in dates if day < days[-1]])
        moved[np.rint(np.interp(inner, days, np.arange(steps + 1))).astype(int).clip(1, steps - 1)] = inner
    return moved


class Tree(Solver):
    """The binomial tree of Cox, Ross and Rubinstein (1979), or the trinomial tree of Boyle (1988).

    A binomial tree's nodes are two moves apart, and its frame shifts them by one move on every other step. With
    no barrier there is a node at `centre`, which is spot before any bump.
    """

    def __init__(self, timeline: Timeline, centre: float, binomial: bool, smooth: bool) -> None:
        rows = timeline.rows
        steps, variance = len(rows) - 1, float(rows["variance"][-1])
        binomial = binomial and variance > steps * _LEAST_SPACING**2
        self.move = move = max(math.sqrt((1 if binomial else 2) * variance / steps), _LEAST_SPACING)
        level, (least, most, paid) = self._place_frame(timeline, (0.99 if binomial else 0.5) * math.sqrt(steps))
        anchor = level or centre

        spacing, deviation = (2 if binomial else 1) * move, math.sqrt(variance)
        reach = min(_REACH * deviation + 0.5 * variance, 200.0) + 6 * spacing
        low, high = span(math.log(timeline.dynamics.start / anchor), reach, least, most, paid)
        first, last = math.floor(low / spacing), math.ceil(high / spacing)
        first = max(first, last - 8 * steps - 2000)  # a dividend that may take the whole price would ask for millions

        mean, up, down = np.expm1(np.diff(rows["growth"])), math.expm1(move), -math.expm1(-move)
        self.weights = np.zeros((steps, 3))
        if binomial:
            rises = (mean + down) / (up + down)
            self.weights[::2, :2] = np.column_stack((1 - rises[::2], rises[::2]))
            self.weights[1::2, 1:] = np.column_stack((1 - rises[1::2], rises[1::2]))
            for name in ("frame", "frame_before"):
                rows[name][1::2] *= 1 + up
        else:  # the price's first two moments, as far as probabilities can give them
            square = (1 + mean) ** 2 * np.expm1(np.diff(rows["variance"])) + mean**2
            square = np.clip(square, np.maximum(up * mean, -down * mean), up * down + (up - down) * mean)
            self.weights[:, 0] = (square - up * mean) / (down * (up + down))
            self.weights[:, 2] = (square + down * mean) / (up * (up + down))
            self.weights[:, 1] = 1 - self.weights[:, 0] - self.weights[:, 2]
        super().__init__(timeline, anchor * np.exp(spacing * np.arange(first, last + 1)), smoothing=float(smooth))

    def _place_frame(self, timeline: Timeline, most_drift: float) -> tuple[float, tuple[float, float, float]]:
        """Keep a layer of nodes on a continuous barrier, if there is one and the drift allows, and give its level."""
        rows, start = timeline.rows, timeline.dynamics.start
        growth = rows["growth"].copy()
        extent = mesh.move_frame(rows, start, most_drift)
        if rows["watched"].any():
            after = rows["lower" if math.isfinite(rows["lower"][0]) else "upper"] - rows["escrow"]
            before = after - rows["jump"] + rows["drop"]
            if before.min() > 0:
                left = np.diff(growth) - np.log(before[1:] / after[:-1])
                path, paid = growth - np.log(after / after[0]), extent[2]
                least, most = path.min() + math.log1p(-min(paid, 0.99)), path.max()
                if np.abs(left).max() < 0.3 * self.move and most - least < len(rows) * self.move:
                    rows["frame"], rows["frame_before"] = after / after[0], before / after[0]
                    rows["growth"][1:] = np.cumsum(left)
                    return float(after[0]), (least, most, paid)
            leave_barrier(timeline)
        return 0.0, extent

    def march(self, layers: Array, first: int, last: int) -> None:
        rows = self.rows
        stops = [last, *(np.flatnonzero(rows["is_date"][first + 1 : last])[::-1] + first + 1).tolist(), first]
        work = np.empty((4, len(self.nodes)))
        for later, earlier in pairwise(stops):
            if later > earlier:
                if later < last:
                    stepping.undo_dividend(self.nodes, layers, rows, later)
                row = rows[later]
                # Where a window only opens, the layer of nodes has already made the kink, and it needs no averaging.
                if row["jump"] or row["bermudan"] or rows["watched"][later : later + 2].sum() < 2:
                    stepping.pass_date(self.nodes, layers, rows, later, work, self.smoothing)
                roll_back(self.nodes, layers, rows[earlier : later + 1], self.weights[earlier:later])
