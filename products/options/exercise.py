"""How a simulation is told of the holder's right to exercise early."""

import math
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

from framework.market import History
from framework.numerics import Real
from products.paths import Paths

_AMERICAN_DATES = 64


def spread_dates(option: Any, history: History) -> list[date]:
    """From today to expiry, close enough to stand for every instant. A roll in time keeps those still to come."""
    life = (option.expiry - history.valuation_date).days
    days = {option.expiry - timedelta(each) for each in range(0, life, max(math.ceil(life / _AMERICAN_DATES), 1))}
    return sorted(day for day in days | {history.today} if day >= history.today)


def exercise_dates(option: Any, history: History, more: Iterable[date] = ()) -> list[date]:
    """Those before expiry, from today on. An American's take in the eve of each ex-date, and `more`."""
    first = max(option.exercisable_from or date.min, history.today)
    if option.exercise == "Bermudan":
        days = set(option.exercise_dates)
    else:
        ex_dates = (day for name in option.assets() for day in history.ex_dates(name))
        days = {first, *spread_dates(option, history), *(day - timedelta(1) for day in ex_dates), *more}
    return sorted(day for day in days if first <= day < option.expiry or day == first == history.today == option.expiry)


def price_on(paths: Paths, name: str, day: date) -> Real:
    """That at which an exercise would be made: today, spot and not the fixing."""
    return paths.price(name, day) if paths.history.is_future(day) else paths.history.spot(name)


def offer(option: Any, paths: Paths, day: date, amount: Real, states: list[Real], alive: Real = None) -> None:
    """`alive` is 1 on the paths where a barrier leaves the option to be exercised."""
    calendar = paths.history.calendar(option.assets()[0])
    pay_date = paths.remember(("exercise", day), lambda: option.early_settlement(day, calendar))
    paths.may_end(day, amount, states, pay_date=pay_date, where=alive is None or alive > 0.5, if_positive=True)
