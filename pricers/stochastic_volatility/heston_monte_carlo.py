"""The simulation of stochastic volatility and jumps."""

import math
from collections.abc import Sequence
from typing import Any, cast

from framework import Product, Request, Valuation
from framework.market import Asset, Market
from pricers.engines.monte_carlo.grid import Grid
from pricers.engines.monte_carlo.model_pricer import (
    ModelMonteCarlo,
    only_asset,
)
from pricers.engines.monte_carlo.needs import Needs
from pricers.engines.monte_carlo.path_model import PathModel
from pricers.engines.monte_carlo.plan import Plan
from pricers.stochastic_volatility.diffusion import diffusion_step, stable_step
from pricers.stochastic_volatility.heston import SVJ
from pricers.stochastic_volatility.log_ou import LogOU
from pricers.stochastic_volatility.paths import FirstJumps, StochasticVolatilityPaths


class SVJMonteCarloExotic(ModelMonteCarlo):
    """Any payoff on one asset under Heston, Bates or Merton (Andersen's QE scheme), or under LogOU."""

    models, types = (SVJ, LogOU), "Heston, Bates, Merton or LogOU"
    cost = 500.0

    def model(self, product: Product, names: Sequence[str], grid: Grid) -> PathModel:
        asset = only_asset(product, names, grid)
        model = cast(SVJ | LogOU, grid.market.model(asset.name))
        jumps = isinstance(model, SVJ) and model.jump_intensity > 0
        return StochasticVolatilityPaths(model, asset, grid, jumps and bool(Needs(product, grid.market).windows))

    def value(self, product: Product, market: Market, request: Request) -> Valuation:
        """A short roll would take a jump from a handful of paths, which is all noise.

        So every path keeps its jumps, and the worth of one more, measured on all paths, is taken off in proportion.
        """
        name, plan = product.assets()[0], request.plan
        rate = getattr(market.model(name), "jump_intensity", 0.0)
        gone = market.clock.start - market.base.clock.start
        short = 0 < market.elapsed - market.base.elapsed <= 1 and rate * gone < 0.02
        if not (rate and short and isinstance(plan, Plan) and not request.measures and plan.serves(product, market)):
            return super().value(product, market, request)

        def with_extra(jumps: int) -> Valuation:
            return plan.revaluation(product, market.adjusted("jumps", name, lambda _: FirstJumps(gone, jumps)))

        kept = with_extra(0)
        return kept._replace(price=kept.price - math.expm1(rate * gone) * (with_extra(1).price - kept.price))

    def step(self, model: SVJ | LogOU, life: float) -> float:
        return diffusion_step(model, life)

    def longest_step(self, product: Product, market: Market) -> float:
        model = cast(SVJ | LogOU, market.model(product.assets()[0]))
        return min(super().longest_step(product, market), stable_step(model))

    def mean_variance(self, asset: Asset, product: Any) -> float:
        return cast(SVJ | LogOU, asset.market.model(asset.name)).mean_variance(asset.market.years(product.last_date()))
