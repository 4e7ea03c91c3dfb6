"""What a trade pays as time passes: the measures behind scenarios in time, P&L and payoff graphs."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import attrs
import numpy as np

from framework.calculation.calculation import Calculation, Outcome
from framework.calculation.cashflows import Cashflow
from framework.calculation.measure import MeasureDefinition
from framework.calculation.pricer import Valuation
from framework.measures.values import due_today, income, lists_cash, with_cash
from framework.numerics import Real
from framework.plugins.hookspecs import hookimpl
from framework.product import Payment

_FLOWS = frozenset({"CASHFLOWS"})
_EVERY_DAY = 40  # days up to which each is looked at, since a fixing on any of them may be a hit


def dates_in(terms: Any) -> Iterator[date]:
    """Every date among a trade's or a product's terms; of a column of dates, the last."""
    if isinstance(terms, date):
        yield terms
    elif isinstance(terms, np.ndarray) and terms.dtype.kind == "M":
        yield terms.max().item()
    elif isinstance(terms, tuple) or attrs.has(type(terms)):
        for part in terms if isinstance(terms, tuple) else attrs.astuple(terms, recurse=False):
            yield from dates_in(part)


def _cash_paid(calculation: Calculation) -> Real:
    if calculation.stacked:  # whose life cycle has not begun
        return income(calculation, calculation.market)
    market, outcome = calculation.market, calculation.outcome
    origin, last = market.env.valuation_date, int(market.elapsed)
    dates = dates_in((calculation.trade, calculation.product))  # as written, and on the environment's calendars
    waiting = {*range(min(last, _EVERY_DAY) + 1), last, *((day - origin).days for day in dates)}
    if last and calculation.product.special_dividends == "Receive":
        for name in calculation.product.assets():
            waiting |= {(each.ex_date - origin).days for each in market.asset(name).paid_dividends}
            waiting |= {(each.date - origin).days for each in market.corporate_actions(name)}
    lists_flows = lists_cash(calculation) if outcome.remainder.live else None
    total, day = 0.0, -1
    while later := [each for each in waiting if day < each <= last]:
        day = min(later)
        then = with_cash(market.on_day(day))
        remainder = calculation.remainder_in(then)
        # A pricer may list flows on the last day alone, as a future's does.
        live = None if calculation.product.knows_its_cash else remainder.live
        if live and (lists_flows is not False or live.last_date() == then.today):
            on_day = calculation.revalue(then, _FLOWS, same_plan=False)
            lists_flows = on_day.valuation.flows is not None
        else:
            on_day = Outcome(then, remainder._replace(live=None), Valuation(0.0))
        total += due_today(calculation, on_day)
        flows: list[Payment | Cashflow] = [*remainder.payments, *(on_day.valuation.flows or ())]
        waiting |= {(flow.pay_date - origin).days for flow in flows if flow.pay_date}
    return total - due_today(calculation, outcome) + income(calculation, market)


def _payoff(calculation: Calculation) -> Real:
    market, end = calculation.market, calculation.product.last_date()
    if end is not None and end > market.today:
        then = market.on_day((end - market.env.valuation_date).days)
        then = then.with_parameters(VALUE_INTRADAYS=False, EXACT_TIME=False)
        calculation = Calculation(calculation.trade, then, _FLOWS, calculation.pricer_name, env=calculation.env)
    return calculation["NPV"] + calculation["CASH_PAID"]


@hookimpl
def eqpricer_measures() -> list[MeasureDefinition]:
    paid = "Flows due from the valuation date on that have left NPV: today's, or all up to a scenario's date."
    payoff = "What the trade comes to by its expiry if spot stays where it is, without interest."
    return [
        MeasureDefinition("CASH_PAID", _cash_paid, paid, ("CASHFLOWS",), arrays=True, adds_up=True),
        MeasureDefinition("PAYOFF", _payoff, payoff, ("CASHFLOWS",), adds_up=True),
    ]
