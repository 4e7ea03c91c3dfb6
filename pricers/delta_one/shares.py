"""Shares at their quote, and futures and forwards at the forward."""

import products as contracts
from framework import Cashflow, Pricer, Request, Valuation
from framework.dates import When, days_between
from framework.market import Asset, History, Market
from framework.numerics import Real, anywhere
from pricers.delta_one.flows import LINEAR


class Equity(Pricer):
    """The quote; for a receipt, converted at spot."""

    products = (contracts.Equity, contracts.ADR)
    terms = ()
    arrays, discounts = True, False

    def value(self, share: contracts.Equity | contracts.ADR, market: Market, request: Request) -> Valuation:
        asset = market.view(share)
        rate = market.fx(asset.currency, share.paid_in() or asset.currency)
        own = {**LINEAR, "DELTA": rate, "THETA": 0.0, "RHO": 0.0, "RHO_DISCOUNT": 0.0, "RHO_GROWTH": 0.0}
        return Valuation(asset.spot * rate, own, {"spot": asset.spot, "fx": rate})


class FutureEquity(Pricer):
    """The forward, undiscounted, since margin pays gains as they arise. Rates are taken as certain."""

    products = (contracts.EquityFuture,)
    terms = ()
    arrays, discounts = True, False

    def value(self, future: contracts.EquityFuture, market: Market, request: Request) -> Valuation:
        asset, history = market.view(future), History(market)
        if anywhere(days_between(market.today, future.expiry) >= 1):
            forward = asset.forward(future.expiry)
            return Valuation(forward, {**LINEAR, "DELTA": _forward_delta(asset, future.expiry, forward)})
        fixed = not history.is_future(future.expiry)  # under VALUE_INTRADAYS, hours may be left
        price = history.price(future.underlying, future.expiry) if fixed else asset.forward(future.expiry)
        gain = price - future.traded_price
        settlement = Cashflow("Settlement", future.expiry, gain, asset.currency, 1.0, gain, fixed)
        return Valuation(price, {**LINEAR, "FORWARD": price}, {"settlement_price": price}, [settlement])


class OTCEquity(Pricer):
    """The forward less the agreed price, discounted from settlement."""

    products = (contracts.OTCEquity,)
    terms = ("settlement_date",)
    arrays = True

    def value(self, contract: contracts.OTCEquity, market: Market, request: Request) -> Valuation:
        asset = market.view(contract)
        forward, discount = asset.forward(contract.expiry), asset.discount(contract.pay_date)
        own = {**LINEAR, "DELTA": discount * _forward_delta(asset, contract.expiry, forward)}
        return Valuation(discount * (forward - contract.forward_price), own, {"discount_factor": discount})


def _forward_delta(asset: Asset, expiry: When, forward: Real) -> Real:
    """Under DIVIDEND_MODEL Spot, dividends may hold the forward at zero."""
    return asset.growth(expiry) * (forward > 0)
