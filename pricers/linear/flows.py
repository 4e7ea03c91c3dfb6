"""From a swap's amounts to its table of flows and its value."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from framework import Cashflow
from framework.market import History, Market
from framework.names import FrozenMap

# The measures of any value that is linear in spot and needs no volatility. Giving them saves their bumps.
LINEAR = FrozenMap(dict.fromkeys(("GAMMA", "VEGA", "VANNA", "VOLGA", "VOLATILITY"), 0.0))


class Flow(NamedTuple):
    """An amount in `currency` for one unit of the product, received if positive."""

    kind: str
    leg: str
    start: date
    end: date
    pay_date: date
    amount: float
    currency: str
    known: bool


def present_values(flows: Sequence[Flow], market: Market, currency: str, discounted: bool = True) -> list[Cashflow]:
    """Each flow is discounted in its own currency, and then converted at spot into `currency`."""
    table = []
    for paid_in in dict.fromkeys(flow.currency for flow in flows):
        rate = market.fx(paid_in, currency)
        some = [flow for flow in flows if flow.currency == paid_in]
        later = list({flow.pay_date for flow in some if flow.pay_date > market.today}) if discounted else []
        discounts = dict(zip(later, market.discount(paid_in, later).tolist(), strict=True)) if later else {}
        for kind, leg, start, end, pay_date, amount, _, known in some:
            factor = discounts.get(pay_date, 1.0)
            table.append(
                Cashflow(kind, pay_date, amount, paid_in, factor, amount * factor * rate, known, start, end, leg)
            )
    return table


def total(table: Sequence[Cashflow]) -> float:
    return sum((flow.present_value for flow in table), 0.0)


def exchange_rates(market: Market, foreign: str, domestic: str, days: Sequence[date]) -> list[float]:
    """The rate of each day: its fixing, or the forward rate."""
    if foreign == domestic:
        return [1.0] * len(days)
    history, later = History(market), [day for day in days if day > market.today]
    forwards = dict(zip(later, market.fx(foreign, domestic, later).tolist(), strict=True)) if later else {}
    return [forwards[day] if day in forwards else history.fx(foreign, domestic, day) for day in days]
