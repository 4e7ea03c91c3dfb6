"""The formula. It gives only a price and a probability; the framework makes every Greek."""

import math
from collections.abc import Iterator

from eqpricer import Pricer, Request, Valuation
from eqpricer.market import Market
from eqpricer.numerics import Mask, black
from eqpricer_power.product import PowerOption


class Black1FAnalyticPower(Pricer):
    """A power of a lognormal price is lognormal, so Black's formula applies to it."""

    products = (PowerOption,)
    terms = ("start_date", "settlement_date", "settlement_days", "fx_mode")

    def refusals(self, option: PowerOption, market: Market) -> Iterator[tuple[Mask, str]]:
        drops = market.parameters["DIVIDEND_MODEL"] == "Spot" and market.view(option).pays_cash_by(option.expiry)
        yield drops, "a cash dividend under DIVIDEND_MODEL Spot"

    def value(self, option: PowerOption, market: Market, request: Request) -> Valuation:
        asset, power = market.view(option), option.power
        strike = option.smile_strike() if market.parameters["POWER_VOLATILITY_AT"] == "Strike" else None
        variance = asset.variance(option.expiry, strike)
        forward = asset.forward(option.expiry) ** power * math.exp(0.5 * power * (power - 1) * variance)
        deviation = power * math.sqrt(variance)
        price = asset.discount(option.settlement(asset.calendar)) * black(
            option.sign, forward, option.strike, deviation
        )

        d2 = math.log(forward / option.strike) / max(deviation, 1e-100) - deviation / 2
        return Valuation(price, {"EXERCISE_PROBABILITY": 0.5 * math.erfc(-option.sign * d2 / math.sqrt(2))})
