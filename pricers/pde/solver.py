"""A contract's value on one grid."""

import math
from typing import Any

import numpy as np

from framework import RefusalError
from framework.numerics import Array
from pricers.backward.contract import Contract, Piece
from pricers.backward.reading import Reading
from pricers.backward.timeline import Timeline
from pricers.pde import mesh, stepping

SCHEMES = {
    "Rannacher": stepping.RANNACHER,
    "TR-BDF2": stepping.TR_BDF2,
    "CrankNicolson": stepping.CRANK_NICOLSON,
    "EulerImplicit": stepping.EULER_IMPLICIT,
    "EulerExplicit": stepping.EULER_EXPLICIT,
    "LawsonMorris": stepping.LAWSON_MORRIS,
}

_MOST_EXPLICIT_WORK = 4e9  # nodes x steps, which is about a minute
_NO_REGION = np.empty((0, 2, 2))


class Solver:
    """Solves on every `stride`th time and node. `variances` has a row for each step, of one entry or one per node."""

    def __init__(self, timeline: Timeline, nodes: Array, variances: Array, scheme: str, stride: int = 1) -> None:
        self.timeline, self.scheme, self.stride = timeline, scheme, stride
        self.nodes, self.rows = nodes[::stride].copy(), timeline.rows[::stride].copy()
        self.variances = variances if stride == 1 else np.add.reduceat(variances[:, ::stride], self._starts)
        # A first-order scheme needs four times the steps, not twice, for its error to fall as the others' does.
        self.parts = max(8 // stride, 1) if scheme == "EulerImplicit" else 1
        self.region = _NO_REGION
        if scheme == "EulerExplicit":
            work = 2 * len(self.nodes) * self.variances.max(axis=1).sum() / np.diff(np.log(self.nodes)).min() ** 2
            if work > _MOST_EXPLICIT_WORK:
                raise RefusalError("FD_SCHEME EulerExplicit needs too many steps to be stable; lower ACCURACY_LEVEL")

    @property
    def _starts(self) -> Any:
        return np.arange(0, len(self.timeline.rows) - 1, self.stride)

    def solve(self, with_boundary: bool = False) -> Reading:
        contract, nodes, spot = self.timeline.contract, self.nodes, self.timeline.dynamics.start
        last = self._row_of(contract)
        if with_boundary:
            self.region = np.tile([math.inf, -1.0], (last + 1, 2, 1))
        layers = self._final_layers(contract, last)
        self._march(layers, 0, last, self.region)
        now = np.empty(6)
        stepping.conditions(now, nodes, layers, len(layers) - 1, self.rows, 0, False)
        return Reading(*mesh.read(nodes, layers[-1], spot, now, *stepping.live_range(nodes, now[0], now[1])))

    def _row_of(self, contract: Contract) -> int:
        return self.timeline.row_of(contract.expiry) // self.stride

    def _march(self, layers: Array, first: int, last: int, region: Array = _NO_REGION) -> None:
        rows, variances = self.rows[first : last + 1], self.variances[first:last]
        stepping.march(self.nodes, layers, rows, variances, SCHEMES[self.scheme], self.parts, region)

    def _prices(self, index: int) -> Array:
        """Ex-dividend, at the nodes as they stand before the dividend."""
        row = self.rows[index]
        prices = self.nodes * row["frame_before"]
        return (np.maximum(prices - row["drop"], 0.0) if row["drop"] else prices) + row["escrow"]

    def _sample(self, contract: Contract, index: int, pieces: tuple[Piece, ...]) -> Array:
        values = mesh.sample(self.nodes, self._prices(index), np.array(pieces, float).reshape(-1, 4))
        return values * self.timeline.asset.discount(contract.settlement)

    def _final_layers(self, contract: Contract, last: int) -> Array:
        if contract.alternatives:
            return self._best_alternative(contract, last)[None]
        rows, barrier = self.rows, contract.barrier
        rows["bermudan"][last] = False  # exercise at expiry is the payoff
        if barrier is None:
            return self._sample(contract, last, contract.payoff)[None]
        inside = (barrier.rebate,) if barrier.knocks_in else contract.payoff
        if rows["observed"][last] and (barrier.knocks_in or not contract.is_american):
            # Cut the payoff itself, or a strike and a barrier in one cell would be averaged twice.
            row, discount = rows[last], self.timeline.asset.discount(contract.settlement)
            hit = (
                contract.payoff
                if barrier.knocks_in
                else (Piece(row["hit_cash"] / discount, row["hit_shares"] / discount),)
            )
            inside = (
                *(piece.within(row["lower"], row["upper"]) for piece in inside),
                *(piece.beyond(sign, row[side]) for piece in hit for sign, side in ((-1, "lower"), (1, "upper"))),
            )
            rows["observed"][last] = False
        payoffs = (contract.payoff, inside) if barrier.knocks_in else (inside,)
        return np.array([self._sample(contract, last, pieces) for pieces in payoffs])

    def _best_alternative(self, contract: Contract, last: int) -> Array:
        values = []
        for each in contract.alternatives:
            inner = self._inner_values(each.contract, last) if each.contract else np.zeros(len(self.nodes))
            values.append(each.units * inner + each.cash * self.timeline.asset.discount(contract.settlement))
        for other in values[1:]:
            stepping.switch(self.nodes, values[0], other, other - values[0])
        return values[0]

    def _inner_values(self, contract: Contract, first: int) -> Array:
        last = self._row_of(contract)
        layers = self._sample(contract, last, contract.payoff)[None]
        self._march(layers, first, last)
        row = self.rows[first]
        if first == last or not row["drop"]:
            return layers[0]
        after = (self._prices(first) - row["escrow"]) / row["frame"]
        return np.array([stepping.interpolate(self.nodes, layers[0], x) for x in after])

    def exercise_boundary(self) -> list[dict[str, Any]]:
        """The prices between which exercise is best, at each time when it is anywhere. None is an open end."""
        nodes, boundary = self.nodes, []
        # The end nodes are held still, so what they say of exercise is an artefact that reaches a little way in.
        margin = 0.12 * math.log(nodes[-1] / nodes[0])
        bottom, top = nodes.searchsorted([nodes[0] * math.exp(margin), nodes[-1] * math.exp(-margin)])
        years = self.timeline.market.years(self.timeline.instants[:: self.stride])
        for index, (row, (after, on_date)) in enumerate(zip(self.rows, self.region, strict=False)):
            early = bool(index and self.rows["american"][index - 1])
            before = nodes * row["frame_before"] + row["escrow"] + row["jump"] - row["drop"]
            ways = (on_date, before if early else self._prices(index)), (after, nodes * row["frame"] + row["escrow"])
            for (low, high), prices in ways:
                if high >= bottom and low <= top:
                    lower = float(prices[int(low) - 1 : int(low) + 1].mean()) if low > bottom else None
                    upper = float(prices[int(high) : int(high) + 2].mean()) if high < top else None
                    boundary.append({"years": float(years[index]), "lower": lower, "upper": upper})
        return boundary
