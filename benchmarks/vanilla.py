"""European calls with NPV and five Greeks, beside AnalyticEuropeanEngine. Times are for one option."""

import time
import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks.harness import Comparison, best_time
from framework import Trade, price_book, price_trade
from framework.numerics.threads import one_thread
from products import VanillaOption
from tests.quantlib import payoff, process, ql_date
from tests.support import TODAY, day, environment

MEASURES = ["NPV", "DELTA", "GAMMA", "VEGA", "THETA", "RHO"]
ROWS, OBJECTS, SINGLES = 1_000_000, 50_000, 5_000


def quantlib(strikes: list[float], days: list[int]) -> tuple[float, float, Any]:
    """Seconds to build one option and to price it. Options are built anew for each run, as they cache results."""
    engine, today = ql.AnalyticEuropeanEngine(process()), ql_date(TODAY)
    building, pricing = [], []
    for _ in range(5):
        start = time.perf_counter()
        options = []
        for strike, count in zip(strikes, days, strict=True):
            options.append(ql.VanillaOption(payoff("Call", strike), ql.EuropeanExercise(today + count)))
            options[-1].setPricingEngine(engine)
        building.append(time.perf_counter() - start)
        seconds, values = best_time(
            lambda built=options: [(o.NPV(), o.delta(), o.gamma(), o.vega(), o.theta(), o.rho()) for o in built], 1
        )
        pricing.append(seconds)
    return min(building) / len(strikes), min(pricing) / len(strikes), np.array(values)


def run() -> Iterator[Comparison]:
    random = np.random.default_rng(1)
    strikes, days = random.uniform(70, 130, ROWS), random.integers(30, 731, ROWS)
    env = environment()
    some_strikes, some_days = strikes[:OBJECTS].tolist(), days[:OBJECTS].tolist()
    building, pricing, expected = quantlib(some_strikes, some_days)

    def worst(book: Any) -> str:
        difference = max(np.abs(book[name][:OBJECTS] - expected[:, i]).max() for i, name in enumerate(MEASURES))
        return f"within {difference:.0e}"

    shared = {"product": "EquityStructuredOption", "underlying": "ACME", "option_type": "Call"}
    frame = pd.DataFrame(shared | {"strike": strikes, "expiry": np.datetime64(TODAY) + days})
    with one_thread():
        seconds, book = best_time(lambda: price_book(frame, env, MEASURES))
    tracemalloc.start()
    price_book(frame, env, MEASURES)
    peak = tracemalloc.get_traced_memory()[1] + frame.memory_usage(deep=True).sum()
    tracemalloc.stop()
    note = f"{worst(book)}; one thread; {peak / 1e6:.0f} MB with the frame"
    yield Comparison("European: DataFrame of 1,000,000", seconds / ROWS, pricing, 15, note)

    trades = [
        Trade(product=VanillaOption(underlying="ACME", option_type="Call", strike=strike, expiry=day(count)))
        for strike, count in zip(some_strikes, some_days, strict=True)
    ]
    with one_thread():
        seconds, book = best_time(lambda: price_book(trades, env, MEASURES))
    yield Comparison("European: list of 50,000 trades", seconds / OBJECTS, pricing, 2, f"{worst(book)}; one thread")

    seconds, _ = best_time(lambda: [price_trade(trade, env, MEASURES) for trade in trades[:SINGLES]])
    yield Comparison(
        "European: one price_trade", seconds / SINGLES, building + pricing, 0.2, "QuantLib builds and prices"
    )
