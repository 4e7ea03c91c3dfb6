"""From a swap's amounts to its table of flows and its value."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np

from framework import Cashflow, Request
from framework.dates import When
from framework.inputs import FrozenMap
from framework.market import History, Market
from framework.numerics import Real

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


def on_dates(
    market: Market, key: Hashable, days: Iterable[date], compute: Callable[[When], Real]
) -> Mapping[date, float]:
    """A table that holds `days`. The swaps of a book share most dates, so each is worked out once, on arrays."""
    table = market.table(key)
    new = [day for day in days if day not in table]
    if len(new) == 1:  # arrays cost more than they save
        table[new[0]] = float(compute(new[0]))
    elif new:
        table.update(zip(new, np.asarray(compute(new)).tolist(), strict=True))
    return table


def discount_factors(market: Market, currency: str, days: Iterable[date]) -> Mapping[date, float]:
    """For those of `days` that are after today."""
    later = [day for day in days if day > market.today]
    return on_dates(market, ("discount factors", currency), later, partial(market.discount, currency))


def exchange_rates(market: Market, foreign: str, domestic: str, days: Sequence[date]) -> list[float]:
    """The rate of each day: its fixing, or the forward rate."""
    if foreign == domestic:
        return [1.0] * len(days)
    history, later = History(market), [day for day in days if day > market.today]
    forwards = on_dates(market, ("fx forwards", foreign, domestic), later, partial(market.fx, foreign, domestic))
    return [forwards[day] if day in forwards else history.fx(foreign, domestic, day) for day in days]


def present_values(
    flows: Sequence[Flow], market: Market, currency: str, request: Request, discounted: bool = True
) -> tuple[float, list[Cashflow] | None]:
    """The value of the flows, and their table if it is wanted.

    Each is discounted in its own currency, and then converted at spot into `currency`.
    """
    value, table = 0.0, []
    listed = "CASHFLOWS" in request.measures
    for paid_in in dict.fromkeys([flow.currency for flow in flows]):
        rate = market.fx(paid_in, currency)
        some = [flow for flow in flows if flow.currency == paid_in]
        discounts = discount_factors(market, paid_in, [flow.pay_date for flow in some]) if discounted else {}
        for kind, leg, start, end, pay_date, amount, _, known in some:
            factor = discounts.get(pay_date, 1.0)
            value += (worth := amount * factor * rate)
            if listed:
                table.append(Cashflow(kind, pay_date, amount, paid_in, factor, worth, known, start, end, leg))
    return value, table if listed else None
