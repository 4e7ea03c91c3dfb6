"""The backward solver on a local variance."""

from typing import Any

import numpy as np

from framework.numerics import Array
from pricers.engines.backward.reading import Reading
from pricers.engines.backward.timeline import Timeline
from pricers.engines.finite_difference.solver import GridSolver
from pricers.engines.shared_tables import shared
from pricers.local_volatility.dupire import local_variances
from pricers.local_volatility.smiles import Smiles, smiles_of


def _smiles(timeline: Timeline, nodes: Array) -> Smiles:
    return smiles_of(timeline.asset, timeline.contract.horizon, timeline.days, nodes / timeline.dynamics.start)


def variances_on(timeline: Timeline, nodes: Array, cap: float) -> tuple[Array, Array]:
    """For the fine grid and the coarse one, whose nodes move with the forward."""

    def build() -> tuple[Array, Array]:
        smiles = _smiles(timeline, nodes)
        return local_variances(smiles, cap)[0], local_variances(smiles, cap, 2)[0]

    return shared(timeline.asset, (cap, timeline.days.tobytes(), nodes.tobytes()), build)


class LocalSolver(GridSolver):
    """Finite differences on `variances_on`, which `cap` has limited."""

    def __init__(
        self, timeline: Timeline, nodes: Array, variances: Array, scheme: str, stride: int, cap: float
    ) -> None:
        super().__init__(timeline, nodes, variances, scheme, stride)
        self._cap = cap

    def read(self, values: Array, now: Array, first: int, last: int) -> Reading:
        """On a straight line between two nodes, since the variances take spot to be shared out between them so."""
        reading, spot = super().read(values, now, first, last), self.timeline.dynamics.start
        if first < last and self.nodes[first] <= spot <= self.nodes[last] and not reading.exercised:
            return reading._replace(price=float(np.interp(spot, self.nodes, values)))
        return reading

    def describe(self) -> dict[str, Any]:
        smiles = _smiles(self.timeline, self.nodes)
        return smiles.report(self.timeline.asset, local_variances(smiles, self._cap)[1])
