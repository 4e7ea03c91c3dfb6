"""Dividend swaps, on the dividends recorded and those projected."""

from statistics import fmean
from typing import Any

import products as contracts
from framework import Pricer, Request, Valuation
from framework.market import Asset, History, Market
from framework.numerics import ratio
from pricers.delta_one.flows import LINEAR, Flow, discount_factors, exchange_rates, present_values
from pricers.delta_one.past_yield import PastYield


class DividendSwap(Pricer):
    """Each unpaid period's cash dividends, and the yield on today's spot for its days to come, less its strike."""

    products = (contracts.DividendSwap,)
    terms = ("currency",)

    def value(self, swap: contracts.DividendSwap, market: Market, request: Request) -> Valuation:
        history, past = History(market), PastYield(market)
        asset, today, periods = market.view(swap), market.today, swap.unpaid(history)
        currency = swap.currency or asset.currency
        floats_from = currency if swap.fixed_fx else asset.currency  # a fixed rate is the product's scale
        rates = exchange_rates(market, floats_from, currency, [period.paid_on for period in periods])
        flows: list[Flow] = []
        model: list[dict[str, Any]] = []
        for period, rate in zip(periods, rates, strict=True):
            dates = period.start, period.end, period.paid_on
            days = swap.underlying, period.start, period.end
            cash = history.dividends(*days)
            realised = sum((each.amount for each in cash if each.ex_date <= today), 0.0)
            realised += past.over(*days) + history.yield_paid(*days)
            projected = sum(each.amount for each in cash if each.ex_date > today) + _from_yield(asset, period)
            converted = floats_from == currency or period.paid_on == today
            if period.start < today or realised:
                flows.append(Flow("RealisedDividends", "Dividends", *dates, realised * rate, currency, converted))
            if period.end > today:
                flows.append(Flow("ProjectedDividends", "Dividends", *dates, projected * rate, currency, False))
            flows.append(Flow("Strike", "Fixed", *dates, -period.strike * rate, currency, converted))
            model.append(
                {"start": period.start, "end": period.end, "realised": realised, "projected": projected, "fx": rate}
            )

        price, table = present_values(flows, market, currency, request)
        discounts = discount_factors(market, currency, [period.paid_on for period in periods])
        weights = [rate * discounts.get(period.paid_on, 1.0) for period, rate in zip(periods, rates, strict=True)]
        fair_strike = fmean([each["realised"] + each["projected"] for each in model], weights)
        return Valuation(
            price,
            {**LINEAR, "FAIR_STRIKE": fair_strike},
            {"periods": model, "approximations": past.approximations},
            table,
        )


def _from_yield(asset: Asset, period: contracts.DividendPeriod) -> float:
    """Spot x the forward yield x the days to come / 365."""
    market, curve = asset.market, asset.paid_yield
    if period.end <= market.today or not (integral := curve.integral(period.end) - curve.integral(period.start)):
        return 0.0
    forward_yield = ratio(integral, curve.years(period.end) - curve.years(period.start))
    days = market.days(period.end) - max(market.days(period.start), market.elapsed)
    return float(asset.spot * forward_yield * days / 365)
