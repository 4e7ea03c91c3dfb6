"""Time switches (Pechtl, 1995) as sums of digitals.

Dividends are in escrow up to the trade's expiry, so some remain there on each earlier date.
"""

from collections.abc import Iterator

import numpy as np

from framework import Pricer, Request, Valuation
from framework.market import Market
from framework.numerics import Mask
from pricers.black_scholes.analytic.digital import ClaimFormula, smile_adjustment
from pricers.black_scholes.analytic.lookback import bumps_within
from pricers.engines.european import spot_dividends
from pricers.engines.terms import EUROPEAN
from products import TimeSwitchOption


class Black1FAnalyticTimeSwitch(Pricer):
    """One cash digital for each date. Exact on curves."""

    products = (TimeSwitchOption,)
    terms = EUROPEAN

    def refusals(self, option: TimeSwitchOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield spot_dividends(market.view(option), option.observation_dates[-1])

    def ignores_smile(self, option: TimeSwitchOption, market: Market) -> bool:
        return not market.parameters["SMILE_ADJUSTMENT"]

    def value(self, option: TimeSwitchOption, market: Market, request: Request) -> Valuation:
        asset, days = market.view(option), np.array(option.observation_dates, "datetime64[D]")
        dynamics, discount = asset.dynamics(option.expiry), asset.discount(option.settlement(asset.calendar))
        claim = option.claim._replace(strike=np.maximum(option.strike - dynamics.escrow(days), 0.0))
        deviations = np.sqrt(asset.variance(days, option.strike))
        formula = ClaimFormula(claim, dynamics.start * dynamics.growth(days), deviations)
        amounts = formula.price
        if market.parameters["SMILE_ADJUSTMENT"] and asset.has_smile:
            amounts = amounts + smile_adjustment(formula, asset, days, option.strike)
        model = {}
        if "MODEL" in request.measures:
            expected = dict(zip(option.observation_dates, amounts.tolist(), strict=True))
            model = {"discount_factor": discount, "expected_payouts": expected}
        return Valuation(discount * amounts.sum(), model=model, bumps=bumps_within(deviations[0]))
