"""A share's closes as an index whose moves are net of splits and include its dividends."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from datetime import date

import numpy as np

from framework.market import CorporateAction, Market, split_factor
from framework.notices import warn

_PLAIN = 6.0  # usual daily moves; a split of this size shows in closes that are not adjusted for it


def total_returns(name: str, closes: Mapping[date, float], market: Market) -> Mapping[date, float]:
    actions = market.corporate_actions(name)
    dividends = market.asset(name).dividend_curve.dated  # as they were printed
    if not closes or not (actions or dividends):
        return closes
    days = list(closes)
    adjusted = _are_adjusted(name, closes, actions)
    # What puts each day's close, and a dividend of that day, in the shares of the last.
    last = max(days[-1], market.today)
    units = np.array([1 / split_factor(actions, day, last) for day in days])
    prices = np.array(list(closes.values())) * (1.0 if adjusted else units)
    paid = np.zeros(len(days))
    payments = [(each.ex_date, each.amount, each.fraction or 0.0) for each in dividends]
    for day, amount, fraction in payments + [(each.date, each.special_dividend or 0.0, 0.0) for each in actions]:
        if days[0] < day <= days[-1]:
            row = bisect_left(days, day)
            paid[row] += amount / split_factor(actions, day, last) + fraction * prices[row - 1]
    return dict(zip(days, (prices * np.cumprod(1 + paid / prices)).tolist(), strict=True))


def _are_adjusted(name: str, closes: Mapping[date, float], actions: tuple[CorporateAction, ...]) -> bool:
    """By the move across the largest split among them, since a file does not say."""
    days = list(closes)
    splits = [(math.log(each.split), each.date) for each in actions if each.split and days[0] < each.date <= days[-1]]
    size, day = max(splits, key=lambda each: abs(each[0]), default=(0.0, days[0]))
    if not size:
        return False
    moves = np.diff(np.log(list(closes.values())))
    move = moves[bisect_left(days, day) - 1]
    adjusted = bool(abs(move) < abs(move + size))
    if abs(size) < _PLAIN * np.median(np.abs(moves)):
        warn(
            f"the closes of {name} are taken as {'already' if adjusted else 'not'} adjusted for the split of {day}, "
            "which is too small to tell; a column Adj Close would settle it"
        )
    return adjusted
