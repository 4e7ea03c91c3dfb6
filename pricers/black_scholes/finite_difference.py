"""Black's model on the one-factor PDE."""

import math
from datetime import date
from functools import partial
from typing import Any

from framework.market import Asset, Dynamics, Market
from framework.numerics import Array, anywhere
from pricers.black_scholes.backward import BlackBackward
from pricers.engines.backward.contract import Contract
from pricers.engines.backward.descriptions import is_vanilla
from pricers.engines.backward.timeline import Timeline
from pricers.engines.finite_difference.grid import NARROWEST, Times
from pricers.engines.finite_difference.pricer import FiniteDifference, Grid
from pricers.engines.shared_tables import shared

_MOST_BATCHED_DATES = 100  # more make a march long enough to go alone, and the grids of a batch too large
_STRIKE_SPACING, _MOST_SPACINGS = 0.5, 6  # deviations between standard strikes, and how many lie to each side


class Black1FFiniteDifference(FiniteDifference, BlackBackward):
    """Finite differences on two grids, extrapolated: early exercise, barriers, cash dividends and term structures."""

    def takes_stack(self, product: Any, market: Market) -> bool:
        """Not where the framework would bump spot, since each row has its own step; nor for an unknown subclass."""
        if type(self) is not Black1FFiniteDifference or not is_vanilla(product):
            return False
        if len(product.exercise_dates or ()) > _MOST_BATCHED_DATES:
            return False
        asset = market.view(product)
        yield_moves = asset.dividend_model == "Continuous" and anywhere(asset.pays_cash_by(product.expiry))
        return not (product.conversion() or yield_moves)

    def variance_knots(self, asset: Asset, horizon: date) -> Array | None:
        return asset.expiry_days if asset.has_term_structure(horizon) else None

    def timeline(
        self, product: Any, contract: Contract, asset: Asset, dynamics: Dynamics, grid: Grid | None
    ) -> tuple[Times, Timeline]:
        """Vanillas of one expiry and about one strike share their steps."""
        exercise = contract.exercise
        if self.has_smile or not (exercise and is_vanilla(product)):
            return super().timeline(product, contract, asset, dynamics, grid)
        dates = contract.horizon, contract.settlement_days, exercise.start, exercise.dates
        strike = None if grid else _standard_strike(asset, contract.horizon, product.strike)
        steps = (grid.times.days.tobytes(), grid.times.dates.tobytes()) if grid else strike
        lay = partial(self.lay_timeline, contract, asset, dynamics, grid, partial(asset.variance, strike=strike))
        times, timeline = shared(asset, (type(self), dates, steps), lay)
        return times, timeline.restruck(contract)


def _standard_strike(asset: Asset, expiry: date, strike: float) -> float:
    """The nearest of a few strikes that span the smile: near enough that steps laid for its variance serve `strike`."""
    if not asset.has_smile:
        return asset.spot
    (deviation,) = shared(asset, ("deviation", expiry), lambda: (math.sqrt(asset.variance(expiry, asset.spot)),))
    spacing = _STRIKE_SPACING * max(deviation, NARROWEST)
    place = math.log(max(strike / asset.spot, 1e-300)) / spacing
    return asset.spot * math.exp(spacing * round(min(max(place, -_MOST_SPACINGS), _MOST_SPACINGS)))
