"""A payoff and a model in one market: from a block's normals to its present values."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from framework import Product
from framework.numerics import Array, Real
from pricers.engines.monte_carlo.bridge import Bridge
from pricers.engines.monte_carlo.longstaff_schwartz import NEVER, Rule
from pricers.engines.monte_carlo.needs import run_payoff
from pricers.engines.monte_carlo.path_model import PathModel, Track
from pricers.engines.monte_carlo.paths import SimulatedPaths
from pricers.engines.monte_carlo.sampling import Draw


class Outcome(NamedTuple):
    """The present value on each path, before the draw's weights, and what it came from."""

    values: Array
    shocks: Array
    tracks: Mapping[str, Track]
    paths: SimulatedPaths


class Scenario:
    """With an `anchor`, the paths stay where that model puts them, and are weighted by the likelihood ratio.

    Differences of such values are the likelihood-ratio Greeks of Broadie and Glasserman (1996), for any move of
    the market. `level` is near the price; the ratio multiplies only the distance from it, which is less noisy.
    """

    def __init__(
        self,
        product: Product,
        model: PathModel,
        draws: Mapping[Any, slice],
        anchor: PathModel | None = None,
        level: float = 0.0,
        rule: Rule = NEVER,
    ) -> None:
        self.product, self.model, self._level, self.rule = product, model, level, rule
        self._match = model.matched(anchor) if anchor else None
        self.bridge = Bridge((anchor if anchor and self._match else model).clock(), model.grid.key_nodes)
        self.paths = SimulatedPaths(product, model, draws)
        self.pay_date = product.last_payment(self.paths.history) or model.grid.horizon

    def following(self, rule: Rule) -> "Scenario":
        twin = copy.copy(self)
        twin.rule = rule
        return twin

    def shocks(self, draw: Draw) -> Array:
        shocks = self.bridge.shocks(draw.motions)
        return np.concatenate((shocks, draw.jumps), axis=1) if draw.jumps.size else shocks

    def run(self, draw: Draw, reporting: bool = False) -> Outcome:
        shocks = self.shocks(draw)
        likelihood: Real = None
        if self._match:
            shocks, likelihood = self._match(shocks)
        tracks = self.model.evolve(shocks)
        values, paths = self.values_on(tracks, draw.spare, reporting)
        if likelihood is not None:
            values = self._level + (values - self._level) * likelihood
        return Outcome(values, shocks, tracks, paths)

    def values_on(
        self, tracks: Mapping[str, Track], spare: Array, reporting: bool = False
    ) -> tuple[Array, SimulatedPaths]:
        paths = self.paths.on(tracks, spare, self.rule, reporting)
        paths.pay(self.pay_date, run_payoff(self.product, paths))
        return paths.total(), paths
