"""Where a contract on a schedule stands in its life."""

from datetime import date

from framework import Product, Remainder
from framework.market import History


def status(last_date: date, history: History) -> str:
    """Of a contract that has something left to pay."""
    if last_date == history.today:
        return "expires today"
    return "live" if last_date > history.today else "expired, not yet settled"


def until_settled(product: Product, last_date: date, history: History, settled: bool) -> Remainder:
    """The contract stays with its pricer, which lists known flows too, until the last is paid."""
    return Remainder(status="expired") if settled else Remainder(product, status=status(last_date, history))
