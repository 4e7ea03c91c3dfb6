"""A barrier option with early exercise, on simulated paths.

The holder sees each hit, so hits are drawn and not weighted. One between two dates is paid half way between them.
"""

from datetime import date
from typing import Any

import numpy as np

from framework import RefusalError
from framework.numerics import Real
from products.options.exercise import exercise_dates, offer, price_on, spread_dates
from products.paths import Paths


def payoff_with_exercise(option: Any, paths: Paths) -> Real:
    history, out = paths.history, option.knock == "Out"
    watch = paths.remember(option, lambda: option.watch(history))
    if out and watch.shift and option.exercise == "American":
        raise RefusalError("a simulation does not exercise at a barrier that observations_per_year has moved")
    events = watch.dates or (watch.start, watch.end)
    chances = paths.remember("exercise dates", lambda: set(exercise_dates(option, history, events)))
    looks = spread_dates(option, history) if out and option.rebate and not watch.dates else ()
    days = sorted(day for day in {*chances, *events, *looks, option.expiry} if day >= history.today)
    before, earlier = 1.0, history.today
    for day, unhit in zip(days, paths.unhit(watch, days), strict=True):
        prices = [price_on(paths, name, day) for name in option.assets()]
        if out and history.is_future(day):
            within = not watch.dates and day > watch.start
            when = day - (day - earlier) // 2 if within else day
            own = within and option.watched == option.underlying
            lower, upper = watch.levels(-history.years_since(when))
            _pay_for_hit(option, paths, when, before - unhit, _nearer(lower, upper, prices[0]) if own else prices[0])
        if day in chances:
            offer(option, paths, day, _intrinsic(option, prices[0]), prices, unhit if out else 1 - unhit)
        before, earlier = unhit, day
    claim = _intrinsic(option, paths.price(option.underlying, option.expiry))
    return before * claim if out else before * option.rebate + (1 - before) * claim


def _intrinsic(option: Any, price: Real) -> Real:
    return np.maximum(option.sign * (price - option.strike), 0.0)


def _nearer(lower: float, upper: float, price: Real) -> Real:
    return np.where(price * price < lower * upper, lower, upper) if 0 < lower < upper < np.inf else lower or upper


def _pay_for_hit(option: Any, paths: Paths, day: date, hit: Real, price: Real) -> None:
    """The rebate; or for an American, if it is more, what exercise pays an instant before."""
    history = paths.history
    soon = option.early_settlement(day, history.calendar(option.underlying))
    due = soon if option.payoffs().at_hit else option.last_payment(history)
    if option.rebate:
        paths.pay(due, hit * option.rebate, "Rebate")
    if option.exercise == "American" and day >= (option.exercisable_from or day):
        forgone = option.rebate * paths.discount(due) / paths.discount(soon)
        paths.pay(soon, hit * np.maximum(_intrinsic(option, price) - forgone, 0.0), "Exercise")
