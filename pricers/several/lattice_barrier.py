"""A barrier on the lattice's first asset, for a call or a put on its second."""

import math

import numpy as np

from framework import RefusalError
from framework.dates import When
from framework.market import Asset, History
from framework.numerics import Array, Real
from pricers.backward.contract import Barrier, Contract, Piece
from pricers.several.lattice import Lattice
from pricers.several.rollback import Holder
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


def roll_back_barrier(option: BarrierOption, lattice: Lattice) -> Array:
    """The values on today's nodes. A knock-in is rolled back beside the vanilla that a hit makes of it."""
    vanilla, knocks_in = option.plain(), option.knock == "In"
    holder = Holder(lattice, lambda prices: vanilla.intrinsic(prices[1]), paying=1)
    rows, jumps = holder.timeline.rows, lattice.rows["jump"]
    alive = holder.at_expiry()
    waiting = np.full(alive.shape, option.rebate * holder.final_discount)

    for row in range(lattice.last, -1, -1):
        if row < lattice.last:
            alive = holder.exercise(lattice.step_back(alive, row), row)
            waiting = lattice.step_back(waiting, row) if knocks_in else waiting
        now = rows[row]
        throughout = now["watched"] and row > 0 and rows["watched"][row - 1]  # over the step that ends here
        if now["watched"] or now["observed"]:
            # An instant before the hit, the holder of a knock-out may still exercise.
            hit = alive if knocks_in else np.full(alive.shape, now["hit_cash"])
            if not knocks_in and now["american"] and (row == 0 or rows["american"][row - 1]):
                hit = np.maximum(hit, now["cash"] * vanilla.intrinsic(lattice.prices(row)[1]))
            # Looking back from an ex-date, the barrier is suddenly further off, as it is when a window opens.
            meets = now["watched"] and row < lattice.last and rows["watched"][row + 1]
            lower, upper = (lattice.position(row, now[side]) for side in ("lower", "upper"))
            excess = (waiting if knocks_in else alive) - hit
            _cut(excess, lattice.offsets(row, 0), lower, upper, meets=bool(meets))
            waiting, alive = (hit + excess, alive) if knocks_in else (waiting, hit + excess)
            if throughout and jumps[row] and math.isfinite(now["upper"]):  # it was also watched before the dividend
                excess = excess.copy()
                _cut(excess, lattice.offsets(row, 0), -math.inf, lattice.position(row, now["upper"] - jumps[row]))
                waiting, alive = (hit + excess, alive) if knocks_in else (waiting, hit + excess)
        alive = holder.exercise_before_dividend(alive, row)
    return waiting if knocks_in else alive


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
    for values, gaps in ((excess, offsets - lower), (excess[::-1], upper - offsets[::-1])):
        first = int(gaps.searchsorted(0.0, "right"))
        if 0 < first < len(gaps) - 2:
            gap = gaps[first]
            values[first] = gap * (2 * values[first + 1] / (gap + 1) - values[first + 2] / (gap + 2))
