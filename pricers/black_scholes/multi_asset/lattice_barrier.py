"""A barrier on the lattice's first asset, for a call or a put on its second."""

import math
from collections.abc import Iterator

import numpy as np

from framework import RefusalError
from framework.dates import When
from framework.market import Asset, History
from framework.numerics import Array, Real
from pricers.black_scholes.multi_asset.lattice import Lattice, beside_edge
from pricers.black_scholes.multi_asset.lattice_rollback import Holder, smooth_maximum
from pricers.engines.backward.contract import Barrier, Contract, Piece
from products import BarrierOption

_FEWEST_NODES = 6  # between two barriers


def watched_contract(option: BarrierOption, contract: Contract, watched: Asset) -> Contract:
    market = watched.market
    watch = option.watch(History(market, option.conversion()))
    volatility = watched.volatility(option.expiry)

    def levels(when: When) -> tuple[Real, Real]:
        return watch.levels(market.years(when), volatility)

    terms = option.knock == "In", Piece(option.rebate), option.payoffs().at_hit is not None
    return contract._replace(barrier=Barrier(levels, *terms, watch.start, watch.end, watch.dates))


class BarrierHolder(Holder):
    """A knock-in is rolled back beside the vanilla that a hit makes of it."""

    def __init__(self, lattice: Lattice, option: BarrierOption) -> None:
        self._vanilla = vanilla = option.plain()
        super().__init__(lattice, lambda prices: vanilla.intrinsic(prices[1]), paying=1)
        self._knocks_in, self._rebate = option.knock == "In", option.rebate

    @property
    def smooth_side(self) -> int:
        today = self._rows[0]
        lower, upper = (self.lattice.position(0, today[side]) for side in ("lower", "upper"))
        return int(lower > -1) - int(upper < 1) if today["watched"] else 0

    def exercised_today(self) -> float:
        return 0.0 if self._knocks_in else super().exercised_today()

    def roll_back(self) -> Array:
        lattice = self.lattice
        alive = self.at_expiry()
        waiting = np.full(alive.shape, self._rebate * self.final_discount)
        for row in range(lattice.last, -1, -1):
            if row < lattice.last:
                alive = self.exercise(lattice.step_back(alive, row), row)
            if self._knocks_in:
                waiting = self._watch(lattice.step_back(waiting, row) if row < lattice.last else waiting, alive, row)
            else:
                alive = self._watch(alive, self._knocked_out(row), row)
            alive = self.exercise_before_dividend(alive, row)
        return waiting if self._knocks_in else alive

    def _knocked_out(self, row: int) -> Real:
        """The rebate, unless it is better to exercise an instant before the hit."""
        now = self._rows[row]
        if now["american"] and (now["watched"] or now["observed"]) and self._rows["american"][max(row - 1, 0)]:
            return np.maximum(now["hit_cash"], now["cash"] * self.intrinsic(self.lattice.prices(row)))
        return now["hit_cash"]

    def _watch(self, values: Array, if_hit: Real, row: int) -> Array:
        rows, lattice = self._rows, self.lattice
        if not (rows["watched"][row] or rows["observed"][row]):
            return values
        lower, upper, jump = rows["lower"][row], rows["upper"][row], lattice.rows["jump"][row]
        excess, offsets = values - if_hit, lattice.offsets(row, 0)
        goes_on = row < lattice.last and rows["watched"][row + 1] and rows["watched"][row]
        places = lattice.position(row, lower), lattice.position(row, upper)
        _cut(excess, offsets, *places, goes_on)
        if goes_on and not self._knocks_in and isinstance(if_hit, np.ndarray):
            self._meet_exercise(excess, if_hit, row, *places)
        if jump and rows["watched"][row - 1]:  # an instant before the dividend, the upper barrier was that much nearer
            _cut(excess, offsets, -math.inf, lattice.position(row, upper - jump))
        return if_hit + excess

    def _meet_exercise(self, excess: Array, if_hit: Array, row: int, lower: float, upper: float) -> None:
        """Exercise before a hit has a kink at the strike, and the value inside has none.

        So the parabola is laid through the values themselves, from the payoff on the barrier, averaged over each cell.
        """
        now, offsets, prices = self._rows[row], self.lattice.offsets(row, 0), self.lattice.prices(row)[1]
        vanilla = self._vanilla
        for side, first, gap in _edges(offsets, lower, upper):
            (outside, inside), paid = prices[::side][first - 1 : first + 1], if_hit[::side][first : first + 3]
            gain = vanilla.sign * (inside + gap * (outside - inside) - vanilla.strike)
            edge = smooth_maximum(np.full(gain.shape, now["hit_cash"]), now["cash"] * gain)
            value = edge + beside_edge(gap, *(excess[::side][first + 1 : first + 3] + paid[1:] - edge))
            excess[::side][first] = np.maximum(value, now["cash"] * vanilla.intrinsic(inside)) - paid[0]


def _cut(excess: Array, offsets: Array, lower: float, upper: float, meets: bool = False) -> None:
    """Take away, outside the barriers, what having no hit is worth.

    Where the watch goes on, the excess `meets` zero at each barrier, and the nearest node inside is put on the parabola
    through that zero and the next two. At a last look it has a step, and a node keeps the share of its cell inside.
    """
    if not meets:
        excess *= np.clip(np.minimum(offsets + 0.5, upper) - np.maximum(offsets - 0.5, lower), 0.0, 1.0)[:, None]
        return
    if upper - lower < _FEWEST_NODES:
        raise RefusalError("the barriers are too close together for the lattice; raise NUMBER_OF_STEPS")
    excess[(offsets <= lower) | (offsets >= upper)] = 0.0
    for side, first, gap in _edges(offsets, lower, upper):
        values = excess[::side]
        values[first] = beside_edge(gap, values[first + 1], values[first + 2])


def _edges(offsets: Array, lower: float, upper: float) -> Iterator[tuple[int, int, float]]:
    """For each barrier among the nodes: the way inward, the first node inside as counted that way, and its distance."""
    for side, gaps in ((1, offsets - lower), (-1, upper - offsets[::-1])):
        first = int(gaps.searchsorted(0.0, "right"))
        if 0 < first < len(gaps) - 2:
            yield side, first, float(gaps[first])
