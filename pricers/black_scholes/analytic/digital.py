"""Cash-or-nothing and asset-or-nothing options (Reiner and Rubinstein, 1991)."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from framework import Pricer, Request, Valuation
from framework.dates import When
from framework.market import Asset, Market
from framework.numerics import SQRT_TWO_PI, BlackFormula, Mask, Real, ratio
from pricers.black_scholes.analytic.barrier import BarrierFormula, Black1FAnalyticBarrier
from pricers.black_scholes.analytic.terminal import Terminal
from pricers.engines.european import spot_dividends
from pricers.engines.terms import AMERICAN
from products import DigitalOption
from products.parts import Claim

_SPREAD = 1e-5  # half the width of the call spread behind SMILE_ADJUSTMENT, over the strike


class ClaimFormula:
    """The undiscounted value of a claim with a strike, and its derivatives by the forward and the deviation.

    The claim is so many vanillas, and a cash digital on the jump that it makes at the strike.
    """

    def __init__(self, claim: Claim, forward: Real, deviation: Real) -> None:
        sign = claim.sign
        self.black = black = BlackFormula(sign, forward, claim.strike, deviation)
        self.price = claim.shares * forward * sign * black.forward_delta + claim.cash * ndtr(sign * black.d2)
        self.jump = sign * (claim.shares * claim.strike + claim.cash)  # as the price rises through the strike
        self._vanillas = sign * claim.shares
        # With no deviation the digital's derivatives are spikes at the strike, reported as 0.
        self._spike = black.uncertain * self.jump * np.exp(-0.5 * black.d2**2) / (SQRT_TWO_PI * black.deviation)

    @property
    def forward_delta(self) -> Real:
        return self._vanillas * self.black.forward_delta + self._spike / self.black.forward

    @property
    def forward_gamma(self) -> Real:
        black = self.black
        return self._vanillas * black.forward_gamma - self._spike * black.d1 / black.deviation / black.forward**2

    @property
    def vega(self) -> Real:
        return self._vanillas * self.black.vega - self._spike * self.black.d1

    @property
    def vanna(self) -> Real:
        black = self.black
        digital = self._spike * (black.d1 * black.d2 - 1) / black.deviation / black.forward
        return self._vanillas * black.vanna + digital

    @property
    def volga(self) -> Real:
        black = self.black
        digital = (self._spike * (black.d1 + black.d2) - self._spike * black.d1**2 * black.d2) / black.deviation
        return self._vanillas * black.volga + digital


def smile_adjustment(formula: ClaimFormula, asset: Asset, when: When, strike: Real) -> Real:
    """What a tight call spread adds, undiscounted, by feeling the change of volatility between its strikes."""
    below, above = (np.sqrt(asset.variance(when, strike * (1 + side * _SPREAD))) for side in (-1, 1))
    return -formula.jump * formula.black.vega * ratio(above - below, 2 * _SPREAD * strike)


def claim_valuation(claim: Claim, asset: Asset, expiry: When, settlement: When, request: Request) -> Valuation:
    """A claim at the volatility of its strike. Under SMILE_ADJUSTMENT the framework bumps for the Greeks."""
    terminal = Terminal(asset, expiry, settlement, claim.strike)
    formula = ClaimFormula(claim, terminal.forward, terminal.deviation)
    if not (asset.market.parameters["SMILE_ADJUSTMENT"] and asset.has_smile):
        return terminal.valuation(formula, request)
    adjustment = terminal.discount * smile_adjustment(formula, asset, expiry, claim.strike)
    model = terminal.describe() | {"smile_adjustment": adjustment}
    return Valuation(terminal.discount * formula.price + adjustment, model=model)


class Black1FAnalyticDigital(Pricer):
    """European digitals with closed-form Greeks, exact on curves; American ones as touches paid at the hit."""

    products = (DigitalOption,)
    terms = AMERICAN
    arrays = True

    def refusals(self, option: DigitalOption, market: Market) -> Iterator[tuple[Mask, str]]:
        if option.exercise == "Bermudan":
            yield True, "Bermudan exercise has no closed form"
        elif option.exercise == "American":
            yield from Black1FAnalyticBarrier().refusals(option.as_touch(), market)
        else:
            yield spot_dividends(market.view(option), option.expiry)

    def approximations(self, option: DigitalOption, market: Market) -> Iterator[tuple[Mask, str]]:
        if option.exercise == "American":
            yield from Black1FAnalyticBarrier().approximations(option.as_touch(), market)

    def ignores_smile(self, option: DigitalOption, market: Market) -> bool:
        return not (market.parameters["SMILE_ADJUSTMENT"] and option.exercise == "European")

    def value(self, option: DigitalOption, market: Market, request: Request) -> Valuation:
        if option.exercise == "American":
            return BarrierFormula(option.as_touch(), market, option.strike).valuation(request)
        asset = market.view(option)
        return claim_valuation(option.claim, asset, option.expiry, option.settlement(asset.calendar), request)
