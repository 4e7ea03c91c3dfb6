"""What the formulas on the distribution of the price at expiry share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from framework import Request
from framework.dates import When
from framework.market import Asset, Market
from framework.numerics import Mask, Real, implied_volatility
from pricers.engines.model_pricer import ModelPricer
from pricers.engines.terms import EUROPEAN
from products import DigitalOption, VanillaOption
from products.parts import Claim


class ModelFormula(ModelPricer):
    """European vanillas and digitals, from the law of the price at expiry."""

    products = (VanillaOption, DigitalOption)
    terms = EUROPEAN

    def refusals(self, product: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        yield from super().refusals(product, market)
        yield product.exercise != "European", f"{product.exercise} exercise needs more than the price at expiry"
        yield spot_dividends(market.view(product), product.expiry)


def as_options(option: VanillaOption | DigitalOption) -> tuple[Real, Real]:
    """The payoff as so many vanillas and so many cash digitals, on its own side of its strike."""
    if isinstance(option, VanillaOption):
        return 1.0, 0.0
    claim: Claim = option.claim
    return claim.sign * claim.shares, claim.shares * claim.strike + claim.cash


def wants_volatility(request: Request) -> bool:
    return "VOLATILITY" in request.measures or "MODEL" in request.measures


def black_volatility(option: Real, sign: float, strike: Real, years: Real) -> Real:
    """Of an undiscounted option on a forward of 1; zero where it has no time value."""
    return np.nan_to_num(implied_volatility(option, sign, 1.0, strike, years).volatility)[()]


def spot_dividends(asset: Asset, until: When) -> tuple[Mask, str]:
    """The refusal of every formula on forwards: under Spot, a cash dividend leaves the price no longer lognormal."""
    return asset.dividend_model == "Spot" and asset.pays_cash_by(until), "a cash dividend under DIVIDEND_MODEL Spot"
