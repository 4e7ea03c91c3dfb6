"""Vanillas and digitals under Heston, Bates and Merton."""

from typing import cast

from framework import Request, Valuation
from framework.market import Market
from framework.numerics import Real, ratio
from pricers.engines.european import ModelFormula, as_options, black_volatility, wants_volatility
from pricers.stochastic_volatility.heston import SVJ
from pricers.stochastic_volatility.heston_distribution import tail
from products import DigitalOption, VanillaOption


class SVJFourier(ModelFormula):
    """European vanillas and digitals under a Heston, Bates or Merton model, by Lewis's Fourier integral."""

    aliases = ("HestonFourier",)
    models, types = (SVJ,), "Heston, Bates or Merton"
    arrays = True
    cost = 0.3

    def value(self, option: VanillaOption | DigitalOption, market: Market, request: Request) -> Valuation:
        asset, model = market.view(option), cast(SVJ, market.model(option.underlying))
        settlement, years, sign = option.settlement(asset.calendar), market.years(option.expiry), option.sign
        growth, discount = asset.growth(option.expiry), asset.discount(settlement)
        forward = growth * asset.net_spot(option.expiry)
        strike = option.strike / forward
        # Each derivative by the forward, and a digital's by the strike, takes one more integral.
        order = (2 if "GAMMA" in request.measures else 1) + isinstance(option, DigitalOption)
        found = tail(model, sign, strike, years, order)

        vanillas, cash = as_options(option)
        jump = sign * ratio(cash, option.strike)
        by_forward = vanillas * (found.option + sign * strike * found.chance) + jump * found.density
        own: dict[str, Real] = {"DELTA": discount * growth * by_forward}
        if "GAMMA" in request.measures:
            own["GAMMA"] = discount * growth**2 * (vanillas * found.density - jump * found.slope) / forward
        details = {}
        if wants_volatility(request):
            own["VOLATILITY"] = volatility = black_volatility(found.option, sign, strike, years)
            details = {
                "model": model.describe(),
                "volatility": volatility,
                "settlement_date": settlement,
                "discount_factor": discount,
            }
        price = discount * (vanillas * forward * found.option + cash * found.chance)
        return Valuation(price, own, details)
