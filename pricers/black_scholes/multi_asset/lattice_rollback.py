"""The holder's choices on a lattice of two prices. Values are discounted to today."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from framework.numerics import Array, Real, ratio
from pricers.black_scholes.multi_asset.lattice import MARGIN, Lattice, beside_edge


def smooth_maximum(values: Array, exercised: Array) -> Array:
    """With the kink averaged over the cells that it crosses, so that the error does not hang on where it falls."""
    gain = exercised - values
    width = np.sqrt(sum(np.gradient(gain, axis=axis) ** 2 for axis in range(gain.ndim))) + 1e-300
    return np.maximum(values, exercised) + np.maximum(width / 2 - np.abs(gain), 0.0) ** 2 / (2 * width)


class Holder:
    """Of an option that pays `intrinsic` of the lattice's prices, on the calendar of the asset at `paying`."""

    def __init__(self, lattice: Lattice, intrinsic: Callable[[Sequence[Real]], Real], paying: int = 0) -> None:
        self.lattice, self.intrinsic = lattice, intrinsic
        self.timeline = timeline = lattice.timelines[paying]
        self.final_discount = float(timeline.asset.discount(timeline.contract.settlement))
        self._rows = timeline.rows
        self._ex_rows = np.logical_or(*(each.rows["jump"] > 0 for each in lattice.timelines))

    @property
    def smooth_side(self) -> int:
        """The way along the first axis that leads off a kink beside spot, or 0 if there is none."""
        return 0

    def at_expiry(self) -> Array:
        """The holder of an American may also exercise an instant before, which can be paid sooner."""
        points, row = self.lattice.scattered_prices(), self._rows[-1]
        discount = max(self.final_discount, row["cash"]) if row["american"] else self.final_discount
        return discount * np.asarray(sum(map(self.intrinsic, points))) / len(points)

    def exercise(self, values: Array, row: int) -> Array:
        """The better of `values` and exercise, at the row's time."""
        now = self._rows[row]
        if row == self.lattice.last or not (now["american"] or now["bermudan"]):
            return values
        better = smooth_maximum if row and now["bermudan"] else np.maximum
        return better(values, now["cash"] * self.intrinsic(self.lattice.prices(row)))

    def exercise_before_dividend(self, values: Array, row: int) -> Array:
        if row and self._ex_rows[row] and self._rows["american"][row - 1]:
            return smooth_maximum(values, self._rows["cash"][row] * self.intrinsic(self.lattice.prices(row, True)))
        return values

    def exercised_today(self) -> float:
        """What exercise now would give, or 0 if it is not open."""
        today = self._rows[0]
        spots = [each.asset.spot for each in self.lattice.timelines]
        return float(today["cash"] * self.intrinsic(spots)) if today["american"] or today["bermudan"] else 0.0

    def roll_back(self) -> Array:
        """The values on today's nodes."""
        values = self.at_expiry()
        for row in range(self.lattice.last - 1, -1, -1):
            values = self.exercise(self.lattice.step_back(self.exercise_before_dividend(values, row + 1), row), row)
        return values


class RidgeHolder(Holder):
    """Of an American whose payoff peaks where the two performances tie, as a call on the worse does.

    It is often best exercised on that line alone (Detemple, Feng and Tian, 2003). Paths on a lattice would step over
    it, so the nodes to each side are raised to the parabola through its payoff. The ratio must be the lattice's lead.
    """

    def __init__(self, lattice: Lattice, intrinsic: Callable[[Sequence[Real]], Real], tie: float) -> None:
        super().__init__(lattice, intrinsic)
        self._tie = tie  # the first price over the second

    def exercise(self, values: Array, row: int) -> Array:
        values = super().exercise(values, row)
        if not self._rows["american"][row]:
            return values
        first, second = self.lattice.prices(row)
        past = np.count_nonzero(first < self._tie * second, axis=0)
        lines = np.flatnonzero((past >= 3) & (past <= len(values) - 3))
        around = past[lines] - np.arange(2)[:, None], lines
        firsts, seconds = np.log(first[around]), np.log(second[around])
        gap = np.clip(ratio(firsts[0] - seconds[0] - math.log(self._tie), np.subtract(*(firsts - seconds))), 0.0, 1.0)
        price = np.exp(seconds[0] + gap * (seconds[1] - seconds[0]))
        peak = self._rows["cash"][row] * self.intrinsic([self._tie * price, price])
        for near, side, distance in ((around[0][0], 1, gap), (around[0][1], -1, 1 - gap)):
            further = (values[near + side * nodes, lines] - peak for nodes in (1, 2))
            values[near, lines] = np.maximum(values[near, lines], (peak > 0) * (peak + beside_edge(distance, *further)))
        return values

    @property
    def smooth_side(self) -> int:
        first, second = self.lattice.prices(0)
        before, here, after = (first < self._tie * second)[MARGIN - 1 : MARGIN + 2, MARGIN]
        return 0 if before == after or not self.exercised_today() else -1 if here else 1
