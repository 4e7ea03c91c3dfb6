"""The pricers that simulate an entry of `models`."""

import math
from collections.abc import Sequence
from typing import Any, cast

from framework import Product, RefusalError, Request, Valuation
from framework.market import Asset, Market
from framework.numerics.arrays import ratio
from pricers.models.cev import CEVPricer, cev_variance
from pricers.models.dynamics import CEVPaths, StochasticVolatilityPaths
from pricers.models.laws import CEV, SVJ, LogOU
from pricers.models.pricer import ModelPricer
from pricers.models.volatility import diffusion_step, stable_step
from pricers.simulation.grid import Grid
from pricers.simulation.model import PathModel
from pricers.simulation.needs import Needs
from pricers.simulation.pricer import MonteCarlo

# Where the price is watched at every instant, a step holds its volatility still and puts its jumps at its end.
_WATCHED_STEP, _WATCHED_FEWEST, _WATCHED_MOST = 1 / 96, 48, 480


class _ModelMonteCarlo(ModelPricer, MonteCarlo):
    def mean_variance(self, asset: Asset, product: Any) -> float:
        """Of the log price up to the last date, for VOLATILITY."""
        raise NotImplementedError

    def value(self, product: Product, market: Market, request: Request) -> Valuation:
        valuation = super().value(product, market, request)
        if "VOLATILITY" not in request.measures:
            return valuation
        variance = ratio(self.mean_variance(market.view(product), product), market.years(product.last_date()))
        return valuation._replace(measures={**valuation.measures, "VOLATILITY": math.sqrt(variance)})

    def longest_step(self, product: Product, market: Market) -> float:
        needs = Needs(product, market)
        life = max(market.years(needs.horizon), 1e-6)
        step = self.step(market.model(product.assets()[0]), life)
        if needs.windows:
            step = min(step, max(min(_WATCHED_STEP, life / _WATCHED_FEWEST), life / _WATCHED_MOST))
        return step * 1.5 ** (6 - market.parameters.get("ACCURACY_LEVEL", 6))

    def step(self, law: Any, life: float) -> float:
        """In years, between dates, for a trade with `life` left."""
        return math.inf


def _only_asset(product: Product, names: Sequence[str], grid: Grid) -> Asset:
    if others := [name for name in names if name != product.assets()[0]]:
        raise RefusalError(f"the payoff also needs {others[0]}, of which the model of {names[0]} says nothing")
    return grid.market.view(product)


class SVJMonteCarloExotic(_ModelMonteCarlo):
    """Any European payoff on one asset under Heston, Bates or Merton (Andersen's QE scheme), or under LogOU."""

    laws, types = (SVJ, LogOU), "Heston, Bates, Merton or LogOU"
    cost = 300.0

    def model(self, product: Product, names: Sequence[str], grid: Grid) -> PathModel:
        asset = _only_asset(product, names, grid)
        law = cast(SVJ | LogOU, grid.market.model(asset.name))
        jumps = isinstance(law, SVJ) and law.jump_intensity > 0
        return StochasticVolatilityPaths(law, asset, grid, jumps and bool(Needs(product, grid.market).windows))

    def step(self, law: SVJ | LogOU, life: float) -> float:
        return diffusion_step(law, life)

    def longest_step(self, product: Product, market: Market) -> float:
        law = cast(SVJ | LogOU, market.model(product.assets()[0]))
        return min(super().longest_step(product, market), stable_step(law))

    def mean_variance(self, asset: Asset, product: Any) -> float:
        return cast(SVJ | LogOU, asset.market.model(asset.name)).mean_variance(asset.market.years(product.last_date()))


class CEVMonteCarlo(CEVPricer, _ModelMonteCarlo):
    """Any European payoff on one asset under a CEV model, by exact steps."""

    cost = 60.0

    def model(self, product: Product, names: Sequence[str], grid: Grid) -> PathModel:
        asset = _only_asset(product, names, grid)
        return CEVPaths(cast(CEV, grid.market.model(asset.name)), asset, grid)

    def mean_variance(self, asset: Asset, product: Any) -> float:
        return cev_variance(asset, product.last_date())
