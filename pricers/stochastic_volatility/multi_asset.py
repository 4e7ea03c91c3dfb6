"""Several assets, each under its own stochastic volatility, and compo terms."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from framework import CalculationError
from framework.market import correlation_matrix, fault_in
from framework.numerics import Array
from pricers.engines.monte_carlo.correlation import correlating
from pricers.engines.monte_carlo.grid import Grid
from pricers.engines.monte_carlo.path_model import PathModel, Track
from pricers.stochastic_volatility.paths import Conversion, StochasticVolatilityPaths


class SeveralPaths(PathModel):
    """The correlations are those of the prices' Brownian motions, and of any lognormal exchange rates'.

    Each variance's motion is `rho` times its own price's, plus a part of its own. Jumps are independent.
    """

    def __init__(self, parts: Sequence[StochasticVolatilityPaths], grid: Grid) -> None:
        super().__init__(grid)
        self._parts = {each.asset.name: each for each in parts}
        rates = {rate.name: rate for each in parts for rate in each.asset.drivers[1:]}
        self._names = names = [*self._parts, *rates]
        self._correlations = correlation_matrix(grid.market, names)
        if fault := fault_in(names, self._correlations):
            raise CalculationError(fault)
        self._mixing = correlating(self._correlations, grid.market, names)
        totals = {
            name: np.maximum.accumulate(rate.variance(grid.instants) * (grid.years > 0)) for name, rate in rates.items()
        }
        self._deviations = {name: np.sqrt(np.diff(total))[:, None] for name, total in totals.items()}
        self.motions = len(names) + sum(each.motions - 1 for each in parts)
        self.jumps = sum(each.jumps for each in parts)

    def evolve(self, shocks: Array) -> Mapping[str, Track]:
        mixed, tracks = self._mixing @ shocks[:, : len(self._names)], {}
        motions, jumps = iter(range(len(self._names), self.motions)), iter(range(self.motions, shocks.shape[1]))
        for index, (name, part) in enumerate(self._parts.items()):
            rows = [index, *(next(motions) for _ in range(part.motions - 1)), *(next(jumps) for _ in range(part.jumps))]
            own, conversion = shocks.take(rows, axis=1), None
            own[:, 0] = mixed[:, index]
            for rate in part.asset.drivers[1:]:
                place, deviations = self._names.index(rate.name), self._deviations[rate.name]
                correlation = float(self._correlations[index, place])
                own[:, 0] -= correlation * deviations  # to the payment currency's measure, by Girsanov's theorem
                conversion = Conversion(deviations * (mixed[:, place] - deviations / 2), deviations, correlation)
            tracks[name] = part.track(own, conversion)
        return tracks

    def states(self, track: Track, node: int) -> list[Array]:
        return self._parts[track.carry.asset.name].states(track, node)

    def describe(self) -> dict[str, Any]:
        models = {name: each.model.describe() for name, each in self._parts.items()}
        return {"model": models if len(models) > 1 else models.popitem()[1]}
