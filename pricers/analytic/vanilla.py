"""European calls and puts by Black's formula on the forward."""

from collections.abc import Iterator

import numpy as np

from framework import CalculationError, Pricer, Request, Valuation
from framework.market import Market
from framework.numerics import BlackFormula, Mask, Real, implied_volatility
from pricers.analytic.terminal import Terminal
from products import VanillaOption


class Black1FAnalyticVanilla(Pricer):
    """Black, Scholes and Merton on the forward, with closed-form Greeks.

    It is exact on curves, and with cash dividends under the Escrowed and Continuous models.
    """

    products = (VanillaOption,)
    arrays = True

    def refusals(self, option: VanillaOption, market: Market) -> Iterator[tuple[Mask, str]]:
        if option.exercise != "European":
            yield True, f"{option.exercise} exercise has no closed form"
        if market.parameters["DIVIDEND_MODEL"] == "Spot":
            yield market.view(option).pays_cash_by(option.expiry), "a cash dividend under DIVIDEND_MODEL Spot"

    def value(self, option: VanillaOption, market: Market, request: Request) -> Valuation:
        asset = market.view(option)
        terminal = Terminal(asset, option.expiry, option.settlement(asset.calendar), option.strike)
        formula = BlackFormula(option.sign, terminal.forward, option.strike, terminal.deviation)
        return terminal.valuation(formula, request)

    def implied_volatility(self, option: VanillaOption, market: Market, price: Real) -> Real:
        asset = market.view(option)
        if asset.converted:
            return None
        forward, discount = asset.forward(option.expiry), asset.discount(option.settlement(asset.calendar))
        found = implied_volatility(price, option.sign, forward, option.strike, market.years(option.expiry), discount)
        if found.volatility.ndim == 0 and np.isnan(found.volatility):
            ceiling = forward if option.option_type == "Call" else option.strike
            raise CalculationError(
                f"no volatility gives the market price: {found.reason}. For one share it is {price:.10g}, and "
                f"must be from {discount * option.intrinsic(forward):.10g} to under {discount * ceiling:.10g}"
            )
        return found.volatility[()]


class Black1FAnalyticDiscreteVanilla(Black1FAnalyticVanilla):
    """The same forward model with cash dividends, whose theta and rhos are bumped, as NUMERIC_RHO_SHIFT sets."""

    def value(self, option: VanillaOption, market: Market, request: Request) -> Valuation:
        bumped = {"THETA", "RHO", "RHO_DISCOUNT", "RHO_GROWTH", "RHO2"}
        return super().value(option, market, request._replace(measures=request.measures - bumped))
