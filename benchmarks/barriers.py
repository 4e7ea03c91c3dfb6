"""The eight single barriers with rebates, beside AnalyticBarrierEngine on built options. Times are for one option."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks.harness import Comparison, best_time
from framework import load_trades, price_book, price_trade
from framework.numerics.threads import one_thread
from tests.quantlib import payoff, process, ql_date
from tests.support import TODAY, environment

ROWS, OBJECTS, SINGLES = 100_000, 20_000, 2_000


def book(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    down = random.random(rows) < 0.5
    return pd.DataFrame(
        {
            "product": "EquityStructuredOption",
            "subtype": "Barrier",
            "underlying": "ACME",
            "option_type": random.choice(["Call", "Put"], rows),
            "knock": random.choice(["In", "Out"], rows),
            "strike": random.uniform(70, 130, rows),
            "expiry": np.datetime64(TODAY) + random.integers(30, 731, rows),
            "lower_barrier": np.where(down, random.uniform(60, 98, rows), np.nan),
            "upper_barrier": np.where(down, np.nan, random.uniform(102, 150, rows)),
            "rebate": random.uniform(0, 3, rows),
        }
    )


def build(frame: pd.DataFrame) -> list[Any]:
    engine, options = ql.AnalyticBarrierEngine(process()), []
    for row in frame.itertuples():
        side, level = ("Up", row.upper_barrier) if np.isnan(row.lower_barrier) else ("Down", row.lower_barrier)
        kind, exercise = getattr(ql.Barrier, side + row.knock), ql.EuropeanExercise(ql_date(row.expiry))
        options.append(ql.BarrierOption(kind, level, row.rebate, payoff(row.option_type, row.strike), exercise))
        options[-1].setPricingEngine(engine)
    return options


def run() -> Iterator[Comparison]:
    frame, env = book(ROWS), environment()
    # The two sides take turns, so that a slow spell of the machine falls on both.
    theirs, ours = [], []
    for _ in range(12):
        built = build(frame[:OBJECTS])  # anew, as options cache their results
        theirs.append(best_time(lambda built=built: [each.NPV() for each in built], 1))
        with one_thread():
            ours.append(best_time(lambda: price_book(frame, env, ["NPV"]), 2))
    (pricing, expected), (seconds, result) = min(theirs), min(ours, key=lambda run: run[0])
    note = f"within {np.abs(result['NPV'][:OBJECTS] - expected).max():.0e}; one thread"
    yield Comparison("Single barriers: DataFrame of 100,000", seconds / ROWS, pricing / OBJECTS, 10, note)

    trades = load_trades(frame[:SINGLES])
    seconds, _ = best_time(lambda: [price_trade(trade, env) for trade in trades])
    yield Comparison("Single barriers: one price_trade", seconds / SINGLES, pricing / OBJECTS, None)
