"""Ratchets as sums of forward starts.

Dividends are in escrow up to the trade's expiry, so some remain there on each earlier date.
"""

from collections.abc import Iterator

import numpy as np

from framework import Cashflow, Pricer, Request, Valuation
from framework.market import History, Market
from framework.numerics import Mask, black
from pricers.black_scholes.analytic.forward_start import over_escrow
from pricers.engines.european import spot_dividends
from pricers.engines.terms import EUROPEAN
from products import RatchetOption


class Black1FAnalyticRatchet(Pricer):
    """One forward start for each period, and a vanilla for the one that is under way. Exact on curves."""

    products = (RatchetOption,)
    terms = (*EUROPEAN, "strike_ratio")

    def refusals(self, option: RatchetOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield spot_dividends(market.view(option), option.expiry)

    def value(self, option: RatchetOption, market: Market, request: Request) -> Valuation:
        asset, history = market.view(option), History(market, option.conversion())
        sign, ratio, start = option.sign, option.strike_ratio, option.reset_dates[0]
        is_struck = not history.is_future(start)
        days = np.array(option.reset_dates[is_struck:], "datetime64[D]")
        dynamics = asset.dynamics(option.expiry)
        parts, escrows = dynamics.start * dynamics.growth(days), dynamics.escrow(days)
        variances = np.maximum.accumulate(asset.variance(days))
        early, deviations = np.sqrt(variances[:-1]), np.sqrt(np.diff(variances))
        excess = ratio * escrows[:-1] - escrows[1:]
        amounts = black(sign, parts[1:], ratio * parts[:-1], deviations)
        for k in np.flatnonzero(excess):
            amounts[k] = over_escrow(sign, parts[k], parts[k + 1], ratio, excess[k], early[k], deviations[k])
        if is_struck:
            strike = ratio * history.price(option.underlying, start)
            deviation = np.sqrt(asset.variance(days[0], strike))
            amounts = np.append(over_escrow(sign, 1.0, parts[0], 0.0, strike - escrows[0], 0.0, deviation), amounts)
        pay_dates = option.pay_dates(asset.calendar)
        discounts = asset.discount(pay_dates)
        flows = None
        if "CASHFLOWS" in request.measures:
            flows = [
                Cashflow("Value", day, amount, asset.currency, discount, amount * discount, known=False)
                for day, amount, discount in zip(pay_dates, amounts.tolist(), discounts.tolist(), strict=True)
            ]
        model = {}
        if "MODEL" in request.measures:
            model = {"expected_payoffs": dict(zip(option.reset_dates[1:], amounts.tolist(), strict=True))}
        return Valuation(float(amounts @ discounts), model=model, flows=flows)
