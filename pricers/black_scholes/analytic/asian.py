"""Asian options by a lognormal law for the average: exact if it is geometric, and matched in two moments if not."""

import math
from collections.abc import Iterator

import numpy as np

from framework import Pricer, Request, Valuation
from framework.market import History, Market
from framework.numerics import Mask, black, ratio
from pricers.black_scholes.analytic.averages import Quadrature, on_dates, over_window
from pricers.engines.terms import EUROPEAN
from products import AsianOption


def _to_come(option: AsianOption, market: Market) -> Quadrature:
    if option.averaging_dates is None:
        return over_window(market.view(option), option.start_date, option.expiry)
    return on_dates([day for day in option.averaging_dates if market.days(day) > market.elapsed])


class Black1FAnalyticAsian(Pricer):
    """A geometric average exactly (Kemna and Vorst, 1990), and an arithmetic one by Turnbull and Wakeman (1991).

    The moments are sums or integrals of forwards and variances, so they hold on curves and at zero carry.
    A floating strike is an exchange of the average for the last price (Margrabe, 1978).
    """

    products = (AsianOption,)
    terms = (*EUROPEAN, "strike_type", "strike", "average", "averaging_dates", "monitoring", "running_average")

    def refusals(self, option: AsianOption, market: Market) -> Iterator[tuple[Mask, str]]:
        if market.parameters["DIVIDEND_MODEL"] == "Spot":
            last = option.expiry if option.strike is None else option.seen[-1]
            yield market.view(option).pays_cash_by(last), "a cash dividend under DIVIDEND_MODEL Spot"

    def approximations(self, option: AsianOption, market: Market) -> Iterator[tuple[Mask, str]]:
        asset = market.view(option)
        if not option.geometric:
            yield True, "an arithmetic average is taken as lognormal, with its own mean and variance"
        elif asset.pays_cash_by(option.expiry):
            escrow = asset.dynamics(option.expiry).escrow(_to_come(option, market).instants)
            yield escrow.any(), "a price that holds an escrowed dividend is taken as lognormal"

    def value(self, option: AsianOption, market: Market, request: Request) -> Valuation:
        asset, sign = market.view(option), option.sign
        dynamics, times = asset.dynamics(option.expiry), _to_come(option, market)
        known, share = option.known(History(market, option.conversion()))
        random, escrow = dynamics.start * dynamics.growth(times.instants), dynamics.escrow(times.instants)
        variances = asset.variance(times.instants, option.strike)

        # The average is `certain` plus a lognormal of this mean, variance and covariance with the last price.
        if option.geometric:
            exposure = random / (random + escrow)
            certain, covariance = 0.0, share * times.mean(exposure * variances)
            variance = share**2 * times.double_sum(exposure, variances)
            centre = known + share * times.mean(np.log(random + escrow) - exposure**2 * variances / 2)
            mean = math.exp(centre + variance / 2)
        else:
            certain, mean = known + share * times.mean(escrow), share * times.mean(random)
            if option.strike is None:  # there is no strike to take the known part off
                certain, mean = 0.0, certain + mean
            parts, excess = share * random / mean, np.expm1(np.minimum(variances, 700.0))
            variance, covariance = math.log1p(times.double_sum(parts, excess)), math.log1p(times.mean(parts * excess))

        if option.strike is None:
            spread = asset.variance(option.expiry) + variance - 2 * covariance
            price = black(sign, asset.forward(option.expiry), mean, math.sqrt(max(spread, 0.0)))
        else:
            strike = option.strike - certain
            price = black(sign, mean, max(strike, 0.0), math.sqrt(max(variance, 0.0))) + max(-strike, 0.0) * (sign > 0)
        discount = asset.discount(option.settlement(asset.calendar))
        model = {}
        if "MODEL" in request.measures:
            volatility = math.sqrt(ratio(max(variance, 0.0), market.years(option.expiry)))
            model = {"average_forward": certain + mean, "certain_part": certain, "average_volatility": volatility}
            model["discount_factor"] = discount
        return Valuation(discount * price, model=model)


class Black1FLevyAsian(Black1FAnalyticAsian):
    """Levy's (1992) formula for an arithmetic average, which matches the same two moments."""

    def refusals(self, option: AsianOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield option.geometric, "it is for arithmetic averages; Black1FAnalyticAsian prices a geometric one exactly"
        yield from super().refusals(option, market)
