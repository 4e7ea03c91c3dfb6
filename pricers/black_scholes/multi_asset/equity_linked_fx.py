"""An option on an exchange rate, whose notional is a share's price (Reiner, 1992)."""

from collections.abc import Iterator

import numpy as np

from framework import Pricer, Request, Valuation
from framework.market import ConvertedAsset, Market
from framework.numerics import Mask, black
from pricers.black_scholes.multi_asset.final_prices import not_lognormal
from pricers.engines.terms import EUROPEAN
from products import EquityLinkedFXOption


class Black2FAnalyticEquityLinkedFX(Pricer):
    """With the share as the unit of account, it is an option on the rate, whose forward gains the covariance."""

    products = (EquityLinkedFXOption,)
    terms = EUROPEAN

    def refusals(self, option: EquityLinkedFXOption, market: Market) -> Iterator[tuple[Mask, str]]:
        return not_lognormal(option, market)

    def value(self, option: EquityLinkedFXOption, market: Market, request: Request) -> Valuation:
        asset, expiry = market.view(option), option.expiry
        assert isinstance(asset, ConvertedAsset), "the life cycle refuses the share's own currency"
        rate = asset.exchange_rate
        settlement = option.settlement(asset.calendar)
        discount, forward = asset.discount(settlement), rate.forward(expiry) * np.exp(asset.covariance(expiry))
        per_share = discount * black(option.sign, forward, option.strike, np.sqrt(rate.variance(expiry)))
        model = {"fx_forward": rate.forward(expiry), "settlement_date": settlement, "discount_factor": discount}
        return Valuation(
            per_share * asset.forward(expiry), {"DELTA": per_share * asset.growth(expiry), "GAMMA": 0.0}, model
        )
