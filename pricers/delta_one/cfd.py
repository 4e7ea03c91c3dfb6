"""Contracts for difference, as a broker's statement shows them."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from framework import Cashflow, Pricer, Request, Valuation
from framework.market import History, Market
from pricers.delta_one.flows import LINEAR
from pricers.delta_one.funding import Funding, nights
from pricers.delta_one.past_yield import PastYield
from pricers.engines.terms import FUNDING
from products import ConvertibleArbitrageCFD, DirectionalCFD, PairTradingCFD, RiskArbitrageCFD
from products.parts import CFD, Leg


class _Statement(Pricer):
    """Each leg's gain at its quote, plus dividends gone ex, less financing so far. Nothing is projected."""

    discounts = False

    def value(self, contract: CFD, market: Market, request: Request) -> Valuation:
        currency = contract.currency or market.view(contract).currency
        table, deltas, model = [], {}, {}
        history, past = History(market), PastYield(market, warns=False)  # a statement has only what was paid
        for leg in contract.legs():
            asset = market.asset(leg.underlying)
            rate = market.fx(asset.currency, currency)
            dates: tuple[date, date] = min(contract.start_date, market.today), market.today
            for kind, amount in _amounts(contract, leg, market, history, past):
                table.append(
                    Cashflow(kind, None, amount, asset.currency, 1.0, amount * rate, kind != "Gain", *dates, asset.name)
                )
            deltas[asset.name] = leg.units * rate
            model[asset.name] = {"units": leg.units, "open_price": leg.open_price, "spot": asset.spot, "fx": rate}
        own = {**LINEAR, "DELTA": deltas, "RHO": 0.0, "RHO_DISCOUNT": 0.0, "RHO_GROWTH": 0.0}
        if history.read_spot or market.parameters["ACCRUE_YIELD"]:  # dividends then move with spot too
            del own["DELTA"]
        described = {"legs": model, "approximations": past.approximations}
        return Valuation(sum(flow.present_value for flow in table), own, described, table)


def _amounts(contract: CFD, leg: Leg, market: Market, history: History, past: PastYield) -> Iterator[tuple[str, float]]:
    asset = market.asset(leg.underlying)
    yield "Gain", leg.units * (asset.spot - leg.open_price)
    held = leg.underlying, contract.start_date
    gone_ex = [each.amount for each in history.dividends(*held, market.today)]
    gone_ex += filter(None, [past.over(*held, market.today) + history.yield_paid(*held)])
    if gone_ex:
        passed_on = contract.retrocession if leg.units > 0 else contract.short_retrocession
        yield "Dividend", leg.units * passed_on * sum(gone_ex)
    if contract.funding_index or contract.funding_rate or contract.funding_spread:
        yield "Interest", -leg.units * _financing(contract, leg, market)


def _financing(contract: CFD, leg: Leg, market: Market) -> float:
    """On one unit. It is charged each night and does not compound."""
    funding, history, start = (
        Funding(contract, market, market.asset(leg.underlying).currency),
        History(market),
        contract.start_date,
    )
    length = funding.days_since(start)
    if length <= 0:
        return 0.0
    # The notional, and the days after the start between which each holds.
    notionals, edges = [leg.open_price], np.array([0.0, length])
    if contract.notional_reset:
        marks = nights((history.calendar(leg.underlying),), start, length)
        notionals, edges = [history.price(leg.underlying, day) for day in marks.dates], marks.edges
    spread = contract.funding_spread if leg.units > 0 else -contract.funding_spread
    cost = ((contract.funding_rate or 0.0) + spread) * np.array([funding.years(start, edge) for edge in edges.tolist()])
    if contract.funding_index:
        stretch = nights(funding.calendars, start, length)
        cost += np.interp(edges, stretch.edges, np.cumsum([0.0, *funding.overnight(start, stretch)[0]]))
    return float(np.dot(notionals, np.diff(cost)))


class CFDDirectional(_Statement):
    """The gain at the quote, plus dividends, less financing."""

    products = (DirectionalCFD,)
    terms = (*FUNDING, "short_retrocession", "direction")


class CFDPairTrading(_Statement):
    """The long and the short share, each as a directional CFD."""

    products = (PairTradingCFD,)
    terms = (*FUNDING, "short_retrocession", "ratio")


class CFDRiskArbitrage(_Statement):
    """The target and the acquirer, each as a directional CFD."""

    products = (RiskArbitrageCFD,)
    terms = (*FUNDING, "short_retrocession", "acquirer", "acquirer_open_price", "exchange_ratio")


class CFDConvertibleArbitrage(_Statement):
    """The convertible at its quote and the shares, each as a directional CFD."""

    products = (ConvertibleArbitrageCFD,)
    terms = (*FUNDING, "short_retrocession", "hedge_ratio")
