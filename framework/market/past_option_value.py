"""The value of an option on a day that has come, for contracts that decide on it."""

import math
from datetime import date

from framework.dates.daycounts import days_between
from framework.errors import RefusalError
from framework.market.asset import Asset
from framework.numerics import black


def european_value(
    asset: Asset, day: date, price: float, sign: float, strike: float, expiry: date, settlement: date, exact: bool
) -> float:
    """Black's value on `day`, at that day's `price`. Cash dividends come off the forward, unless `exact` forbids it.

    An environment holds no past curves, so today's short rates and volatility stand in for the days since.
    """
    market = asset.market

    def past(until: date) -> float:
        """The years from `day` to `until` that have gone by."""
        start, end = market.clock.total(days_between(market.env.valuation_date, [day, until]))
        return float(min(end, market.clock.start) - start)

    def growth(until: date) -> float:
        gone = (each for each in asset.dividend_record if day < each.ex_date <= min(until, market.today))
        kept = math.prod(1 - (each.fraction or 0.0) for each in gone)
        return kept * math.exp(asset.short_growth_rate * past(until)) * float(asset.growth(until))

    dividends = [each for each in asset.dividend_record if day < each.ex_date <= expiry and each.amount]
    if exact and dividends and asset.dividend_model == "Spot":
        raise RefusalError(f"the option that is valued on {day} has a cash dividend under DIVIDEND_MODEL Spot")
    net = price - asset.spot_factor * sum(each.amount / growth(each.paid_on) for each in dividends)
    variance = asset.variance(expiry, strike) + asset.volatility(market.at(1e-5), strike) ** 2 * past(expiry)
    discount = math.exp(-asset.discounting.short_rate * past(settlement)) * asset.discount(settlement)
    return float(discount * black(sign, max(net, 0.0) * growth(expiry), strike, math.sqrt(variance)))
