"""The factor between the shares of two dates."""

from datetime import date

from framework.errors import InputError
from framework.market.corporate_actions import split_factor
from framework.market.lookup import Lookup
from framework.names import EMPTY


def factor_between(market: Lookup, name: str, start: date, end: date, with_special_dividends: bool) -> float:
    """What puts a price of `end` in the shares of `start`, whichever is earlier."""
    if end < start:
        return 1 / factor_between(market, name, end, start, with_special_dividends)
    actions = market.corporate_actions(name)
    factor = split_factor(actions, start, end)
    for day in {each.date for each in actions if start < each.date <= end and each.special_dividend}:
        factor *= _special_factor(market, name, day) if with_special_dividends else 1.0
    return factor


def _special_factor(market: Lookup, name: str, day: date) -> float:
    actions, eve = market.corporate_actions(name), market.underlying(name).calendar.advance(day, -1)
    amount = split_factor(actions, eve, day) * sum(each.special_dividend or 0.0 for each in actions if each.date == day)
    price = market.sections.get("fixings", EMPTY).get(name, EMPTY).get(eve)
    if price is None:
        return market.missing(f"the fixing of {name} before its special dividend", 1.0, eve)
    if price <= amount:
        raise InputError(f"corporate_actions.{name}: the special dividend of {day} is not below the price of {price:g}")
    return price / (price - amount)
