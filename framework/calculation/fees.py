"""A trade's fees as flows."""

from framework.calculation.cashflows import Cashflow
from framework.market.market import Market
from framework.trade import Trade


def open_fees(trade: Trade, currency: str, market: Market) -> list[Cashflow]:
    """The fees due today or later, valued in `currency`."""
    flows = []
    for fee in trade.fees:
        if fee.date >= market.today:
            own = fee.currency or currency
            discount = float(market.discount(own, fee.date)) if fee.date > market.today else 1.0
            value = fee.amount * discount * market.fx(own, currency)
            flows.append(Cashflow("Fee", fee.date, fee.amount, own, discount, value))
    return flows


def counted_fees(trade: Trade, currency: str, market: Market) -> list[Cashflow]:
    """The fees that are in NPV."""
    if not market.parameters["INCLUDE_FEES"]:
        return []
    with_today = market.parameters["NPV_INCLUDE_CASH"]
    return [fee for fee in open_fees(trade, currency, market) if with_today or fee.pay_date != market.today]
