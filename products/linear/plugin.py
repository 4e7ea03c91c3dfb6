"""Offers the linear products and swaps to the registry."""

from framework import Product, hookimpl
from products.linear.cfd import ConvertibleArbitrageCFD, DirectionalCFD, PairTradingCFD, RiskArbitrageCFD
from products.linear.dividend_swap import DividendSwap
from products.linear.equity_swap import EquityLinkedSwap
from products.linear.shares import ADR, Equity, EquityFuture, OTCEquity
from products.linear.variance_swap import VarianceSwap, VolatilitySwap


@hookimpl
def eqpricer_products() -> list[type[Product]]:
    return [
        *(Equity, ADR, EquityFuture, OTCEquity),
        *(DividendSwap, EquityLinkedSwap, VarianceSwap, VolatilitySwap),
        *(DirectionalCFD, PairTradingCFD, RiskArbitrageCFD, ConvertibleArbitrageCFD),
    ]
