"""The simulation of any number of lognormal assets."""

from collections.abc import Sequence

from framework import Product, Request, Valuation
from framework.market import Market
from pricers.black_scholes.monte_carlo import BlackMonteCarlo
from pricers.black_scholes.multi_asset.autocallable import (
    ConditionedAutocallable,
    ConditionedModel,
    can_condition,
    finer_bumps,
)
from pricers.black_scholes.paths import BlackModel
from pricers.engines.monte_carlo.grid import Grid
from pricers.engines.monte_carlo.path_model import PathModel
from products import Autocallable


class BlackNFMonteCarlo(BlackMonteCarlo):
    """Any number of correlated lognormal assets. An autocallable's jumps are integrated out of each path."""

    cost = 30.0

    def model(self, product: Product, names: Sequence[str], grid: Grid) -> PathModel:
        kind = ConditionedModel if isinstance(product, ConditionedAutocallable) else BlackModel
        return kind(product, names, grid)

    def value(self, product: Product, market: Market, request: Request) -> Valuation:
        # The unshifted market decides, so that every bump uses the same estimator.
        if type(product) is not Autocallable or not can_condition(product, market.base):
            return super().value(product, market, request)
        valuation = super().value(product.recast(ConditionedAutocallable), market, request)
        return valuation._replace(bumps=valuation.bumps and finer_bumps(valuation.bumps, product, market))
