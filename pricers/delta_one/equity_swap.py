"""Equity swaps, marked to market or accrued."""

import products as contracts
from framework import Pricer, Request, Valuation
from framework.market import Market
from pricers.delta_one.flows import present_values
from pricers.delta_one.swap_legs import Accrual, Projection
from pricers.engines.terms import FUNDING

_TERMS: tuple[str, ...] = (
    *FUNDING,
    "settlement_days",
    "funding_dates",
    "funding_compounding",
    "dividend_payment",
    "dividend_currency",
)
_TERMS += ("constant_notional", "funding_currency", "funding_notional")


class EquityLinkedSwap(Pricer):
    """Marks to market: every unpaid flow is projected on the forward curves, and discounted."""

    products = (contracts.EquityLinkedSwap,)
    terms = _TERMS

    def value(self, swap: contracts.EquityLinkedSwap, market: Market, request: Request) -> Valuation:
        legs = Projection(swap, market, request.plan)
        price, table = present_values(legs.flows(), market, legs.currency, request)
        own = legs.own_measures()
        if "FAIR_SPREAD" in request.measures and (annuity := legs.annuity()):
            own["FAIR_SPREAD"] = swap.funding_spread + price / annuity
        return Valuation(price, own, legs.describe() if "MODEL" in request.measures else {}, table, legs.unpaid)


class EquityLinkedSwapAccrual(Pricer):
    """What ending the swap today would leave to pay. It neither projects nor discounts."""

    products = (contracts.EquityLinkedSwap,)
    terms = _TERMS
    marks_to_market = discounts = False

    def value(self, swap: contracts.EquityLinkedSwap, market: Market, request: Request) -> Valuation:
        legs = Accrual(swap, market)
        price, table = present_values(legs.flows(), market, legs.currency, request, discounted=False)
        own = {**legs.own_measures(), "RHO": 0.0, "RHO_DISCOUNT": 0.0, "RHO_GROWTH": 0.0}
        return Valuation(price, own, legs.describe() if "MODEL" in request.measures else {}, table)
