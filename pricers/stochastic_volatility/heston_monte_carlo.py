"""The pricers that simulate an entry of `models`."""

import math
from collections.abc import Sequence
from typing import Any, cast

from framework import Product, RefusalError, Request, Valuation
from framework.market import Asset, Market
from framework.numerics.arrays import ratio
from pricers.cev.schroder import CEVPricer, cev_variance
from pricers.engines.model_pricer import ModelPricer
from pricers.engines.monte_carlo.greeks import is_continuous
from pricers.engines.monte_carlo.grid import Grid, observed_days
from pricers.engines.monte_carlo.needs import Needs
from pricers.engines.monte_carlo.path_model import PathModel
from pricers.engines.monte_carlo.pricer import MonteCarlo
from pricers.engines.monte_carlo.run import Run
from pricers.stochastic_volatility.diffusion import diffusion_step, stable_step
from pricers.stochastic_volatility.heston import CEV, SVJ, LogOU
from pricers.stochastic_volatility.paths import CEVPaths, FirstJumps, StochasticVolatilityPaths

# Where the price is watched at every instant, a step holds its volatility still and puts its jumps at its end.
_WATCHED_STEP, _WATCHED_FEWEST, _WATCHED_MOST = 1 / 96, 48, 480
_LONGEST_ROLL = 14  # days; two such rolls end before a curve's pillar at one month


class _ModelMonteCarlo(ModelPricer, MonteCarlo):
    def mean_variance(self, asset: Asset, product: Any) -> float:
        """Of the log price up to the last date, for VOLATILITY."""
        raise NotImplementedError

    def value(self, product: Product, market: Market, request: Request) -> Valuation:
        valuation = super().value(product, market, request)
        own = dict(valuation.measures)
        if "VOLATILITY" in request.measures:
            variance = self.mean_variance(market.view(product), product)
            own["VOLATILITY"] = math.sqrt(ratio(variance, market.years(product.last_date())))
        if "THETA" in request.measures and (not is_continuous(product) or isinstance(self, CEVPricer)):
            own["THETA"] = self._theta(product, market, valuation)
        return valuation._replace(measures=own)

    def _theta(self, product: Product, market: Market, valuation: Valuation) -> float | None:
        """By rolls of several days, if nothing happens in them. In one, too few paths cross a strike or reach zero."""
        needs, asset = Needs(product, market), market.view(product)
        if needs.averaged or needs.pays_now or needs.history.read_spot:
            return None
        ex_days = market.days([each.ex_date for each in asset.dividends(needs.horizon)])
        quiet = min([*observed_days(needs, market)[1:2], *ex_days], default=0.0) - market.elapsed
        reversion = getattr(market.model(asset.name), "kappa", 0.0)
        days = math.floor(min(quiet / 12, _LONGEST_ROLL, ratio(40.0, reversion, math.inf)))
        if days < 2:
            return None
        rolled = [market.rolled(days), market.rolled(2 * days)]
        soon, later = (each.clock.start - market.clock.start for each in rolled)
        first, second = (
            self.value(product, each, Request(plan=valuation.plan)).price - valuation.price for each in rolled
        )
        return float((first * later / soon - second * soon / later) / (later - soon))

    def longest_step(self, product: Product, market: Market) -> float:
        needs = Needs(product, market)
        life = max((market.days(needs.horizon) - market.elapsed) / 365, 1e-6)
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
    cost = 500.0

    def model(self, product: Product, names: Sequence[str], grid: Grid) -> PathModel:
        asset = _only_asset(product, names, grid)
        law = cast(SVJ | LogOU, grid.market.model(asset.name))
        jumps = isinstance(law, SVJ) and law.jump_intensity > 0
        return StochasticVolatilityPaths(law, asset, grid, jumps and bool(Needs(product, grid.market).windows))

    def value(self, product: Product, market: Market, request: Request) -> Valuation:
        """A short roll would take a jump from a handful of paths, which is all noise.

        So every path keeps its jumps, and the worth of one more, measured on all paths, is taken off in proportion.
        """
        name, plan = product.assets()[0], request.plan
        rate = getattr(market.model(name), "jump_intensity", 0.0)
        gone = market.clock.start - market.base.clock.start
        short = 0 < market.elapsed - market.base.elapsed <= 1 and rate * gone < 0.02
        if not (rate and short and isinstance(plan, Run) and not request.measures and plan.serves(product, market)):
            return super().value(product, market, request)

        def with_extra(jumps: int) -> Valuation:
            return plan.revaluation(product, market.adjusted("jumps", name, lambda _: FirstJumps(gone, jumps)))

        kept = with_extra(0)
        return kept._replace(price=kept.price - math.expm1(rate * gone) * (with_extra(1).price - kept.price))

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
