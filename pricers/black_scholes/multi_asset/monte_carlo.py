"""The simulation of any number of lognormal assets."""

from collections.abc import Sequence
from typing import Any

from framework import Product, Request, Valuation
from framework.market import Market
from pricers.black_scholes.monte_carlo import BlackMonteCarlo
from pricers.black_scholes.multi_asset.note import (
    ConditionedModel,
    ConditionedNote,
    can_condition,
    conditioned,
    finer_bumps,
)
from pricers.black_scholes.paths import BlackModel
from pricers.engines.monte_carlo.grid import Grid
from pricers.engines.monte_carlo.path_model import PathModel
from pricers.engines.monte_carlo.plan import Plan
from products import Autocallable, Note


class BlackNFMonteCarlo(BlackMonteCarlo):
    """Any number of correlated lognormal assets. A simple note's jumps are integrated out of each path."""

    cost = 30.0

    def model(self, product: Product, names: Sequence[str], grid: Grid) -> PathModel:
        kind = ConditionedModel if isinstance(product, ConditionedNote) else BlackModel
        return kind(product, names, grid)

    def value(self, product: Product, market: Market, request: Request) -> Valuation:
        note: Any = product.as_note if type(product) is Autocallable else product
        # The unshifted market decides, so that every bump uses the same estimator.
        if isinstance(request.plan, Plan):
            conditions = isinstance(request.plan.product, ConditionedNote)
        else:
            conditions = type(note) is Note and can_condition(note, market.base)
        if not conditions:
            return super().value(product, market, request)
        valuation = super().value(conditioned(note), market, request)
        return valuation._replace(bumps=valuation.bumps and finer_bumps(valuation.bumps, note, market))
