"""American puts, beside QuantLib's PDE and fixed-point engines. Times are for one option, end to end.

Errors are against QdFpAmericanEngine with its high-precision scheme.
"""

import os
from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

import numpy as np
import QuantLib as ql

from benchmarks.harness import Comparison, best_time
from framework import Trade, price_book, price_trade
from framework.numerics.threads import one_thread
from products import VanillaOption
from tests.quantlib import payoff, process, ql_date
from tests.support import TODAY, day, environment

ROWS, SLOW_ROWS = 1_000, 20


def quantlib(engine: Any, rows: list[tuple[float, int]], repeats: int) -> tuple[float, Any]:
    """Seconds to price one built option, and the prices."""
    exercises = [ql.AmericanExercise(ql_date(TODAY), ql_date(day(days))) for _, days in rows]
    options = [ql.VanillaOption(payoff("Put", row[0]), each) for row, each in zip(rows, exercises, strict=True)]

    def price() -> list[float]:
        for option in options:
            option.setPricingEngine(engine)  # which drops the cached result
        return [option.NPV() for option in options]

    seconds, prices = best_time(price, repeats)
    return seconds / len(rows), np.array(prices)


def one_by_one(trades: list[Trade]) -> Any:
    env = environment()
    return np.array([price_trade(trade, env)["NPV"] for trade in trades])


def on_threads(count: int, trades: list[Trade]) -> tuple[float, Any]:
    """Seconds for the book, and its prices. Each run has a new environment, in which no grid is laid out yet."""
    with patch.dict(os.environ, EQPRICER_THREADS=str(count)):
        return best_time(lambda: price_book(trades, environment())["NPV"])


def run() -> Iterator[Comparison]:
    random = np.random.default_rng(1)
    rows = list(zip(random.uniform(70, 130, ROWS).tolist(), random.integers(30, 731, ROWS).tolist(), strict=True))
    terms = {"underlying": "ACME", "option_type": "Put", "exercise": "American"}
    trades = [Trade(product=VanillaOption(**terms, strike=strike, expiry=day(days))) for strike, days in rows]
    env, fixed_point = environment(), ql.QdFpAmericanEngine
    _, expected = quantlib(fixed_point(process(), fixed_point.highPrecisionScheme()), rows, 1)

    def within(prices: Any) -> str:
        return f"within {np.abs(prices - expected[: len(prices)]).max():.1e}"

    theirs, prices = quantlib(ql.FdBlackScholesVanillaEngine(process(), 1600, 800), rows[:SLOW_ROWS], 3)
    seconds, ours = best_time(lambda: one_by_one(trades), 3)
    note = f"{within(ours)}; QuantLib at 1600 x 800 {within(prices)}"
    yield Comparison("American PDE: one price_trade", seconds / ROWS, theirs, 50, note)
    alone, book = on_threads(1, trades)
    yield Comparison("American PDE: book of 1,000", alone / ROWS, theirs, 50, f"{within(book)}; one thread")
    seconds, book = on_threads(2, trades)
    note = f"{within(book)}; {alone / seconds:.2f} times the speed of one thread"
    yield Comparison("American PDE: book of 1,000, two threads", seconds / ROWS, theirs, 50, note)

    theirs, prices = quantlib(fixed_point(process(), fixed_point.accurateScheme()), rows, 3)
    with one_thread():
        seconds, book = best_time(lambda: price_book(trades, env, pricer="Black1FAmericanIntegral"))
    note = f"{within(book['NPV'])}; one thread; QuantLib's accurate scheme {within(prices)}"
    yield Comparison("American integral: book of 1,000", seconds / ROWS, theirs, 2, note)
