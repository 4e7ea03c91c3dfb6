"""The perpetual American option."""

import math
from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
from scipy.special import log_ndtr

from framework import CalculationError, Pricer, Request, Valuation
from framework.market import Market
from framework.numerics import Mask
from pricers.black_scholes.american.bounds import as_put, exponent
from pricers.black_scholes.american.pricers import flat_rates
from products import PerpetualOption
from products.parts import sign_of

_HORIZON = timedelta(10_957)  # thirty years, to which curves are read


def perpetual_put(
    spot: float, strike: float, rate: float, payout: float, variance: float, wait: float = 0.0
) -> tuple[float, float, float]:
    """McKean's (1965) value, and the prices between which exercise is best. Exercise opens in `wait` years.

    The arguments are yearly. Under a negative rate the value is finite only if the price drifts up fast enough, and
    exercise then has a lower boundary too (Battauz, De Donno and Sbuelz, 2015).
    """
    carry, variance = rate - payout, max(variance, 1e-16)
    drift = carry - 0.5 * variance
    if rate < 0 and (drift <= 0 or drift**2 + 2 * variance * rate < 0):
        raise CalculationError(
            "the perpetual option has no finite value: at a negative rate or yield, waiting always gains"
        )
    steep, gentle = (float(exponent(sign, rate, carry, variance)) for sign in (-1.0, 1.0))
    lower, upper = (strike * power / (power - 1) if power < 0 else 0.0 for power in (gentle, steep))
    if not spot or not strike:
        return strike * math.exp(-rate * wait), lower, upper
    deviation = math.sqrt(variance * wait)

    def moment(power: float, level: float, sign: float) -> float:
        """The value of (price / level) ** power, paid when exercise opens if the price is on that side of `level`."""
        distance = math.log(spot) - math.log(max(level, 1e-300)) + drift * wait
        if not deviation:
            return math.exp(power * distance) if (distance > 0) == (sign > 0) else 0.0
        d = sign * (distance / deviation + power * deviation)
        return float(np.exp(power * (distance + 0.5 * power * deviation**2) - rate * wait + log_ndtr(d)))

    def exercised_below(level: float) -> float:
        return strike * moment(0, level, -1) - level * moment(1, level, -1) if level else 0.0

    value = (strike - upper) * moment(steep, upper, 1) + exercised_below(upper) - exercised_below(lower)
    return value + ((strike - lower) * moment(gentle, lower, -1) if lower else 0.0), lower, upper


class Black1FAnalyticPerpetual(Pricer):
    """McKean's formula, for constant rates and volatility."""

    products = (PerpetualOption,)
    terms = ("start_date", "fx_mode", "exercise_start", "settlement_days")

    def refusals(self, option: PerpetualOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield bool(market.view(option).cash_dividends), "a cash dividend; give a yield, or set DIVIDEND_YIELD"

    def approximations(self, option: PerpetualOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield market.view(option).has_term_structure(date.max), "term structures are flattened to thirty years"

    def value(self, option: PerpetualOption, market: Market, request: Request) -> Valuation:
        asset, sign, far = market.view(option), sign_of(option.option_type), market.today + _HORIZON
        years = market.years(far)
        rate, payout = (float(each) / years for each in flat_rates(asset, far, asset.growth(far)))
        variance = float(asset.variance(far, option.strike)) / years
        start = max(filter(None, (option.exercise_start, option.start_date, market.today)))
        put = as_put(sign, asset.spot, option.strike, rate, payout)
        price, *band = perpetual_put(*put, variance, market.years(start))
        if sign > 0:
            band = [asset.spot * option.strike / level if level else 0.0 for level in reversed(band)]
        model = {
            "rate": rate,
            "yield": payout,
            "volatility": math.sqrt(variance),
            "exercise_boundary": {"lower": band[0] or None, "upper": band[1] or None} if any(band) else None,
        }
        if option.settlement_days:
            price *= asset.discount(asset.calendar.advance(start, option.settlement_days)) / asset.discount(start)
            model["approximations"] = ["every exercise is paid with the delay of the first day's"]
        return Valuation(price, model=model)
