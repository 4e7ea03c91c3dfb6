"""The holder's choices on a lattice of two prices. Values are discounted to today."""

from collections.abc import Callable, Sequence

import numpy as np

from framework.numerics import Array, Real
from pricers.several.lattice import Lattice


class Holder:
    """Of an option that pays `intrinsic` of the lattice's prices, on the calendar of the asset at `paying`."""

    def __init__(self, lattice: Lattice, intrinsic: Callable[[Sequence[Real]], Real], paying: int = 0) -> None:
        self.lattice, self.intrinsic = lattice, intrinsic
        self.timeline = timeline = lattice.timelines[paying]
        self.final_discount = float(timeline.asset.discount(timeline.contract.settlement))
        self._rows = timeline.rows
        self._ex_rows = np.logical_or(*(each.rows["jump"] > 0 for each in lattice.timelines))

    def at_expiry(self) -> Array:
        """The holder of an American may also exercise an instant before, which can be paid sooner."""
        points, row = self.lattice.scattered_prices(), self._rows[-1]
        discount = max(self.final_discount, row["cash"]) if row["american"] else self.final_discount
        return discount * np.asarray(sum(map(self.intrinsic, points))) / len(points)

    def exercise(self, values: Array, row: int) -> Array:
        """The better of `values` and exercise, at the row's time."""
        if row < self.lattice.last and (self._rows["american"][row] or self._rows["bermudan"][row]):
            return np.maximum(values, self._rows["cash"][row] * self.intrinsic(self.lattice.prices(row)))
        return values

    def exercise_before_dividend(self, values: Array, row: int) -> Array:
        if row and self._ex_rows[row] and self._rows["american"][row - 1]:
            return np.maximum(values, self._rows["cash"][row] * self.intrinsic(self.lattice.prices(row, True)))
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
