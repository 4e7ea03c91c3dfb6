"""The rarer options that QuantLib prices too, beside its engines on built options. Times are for one option."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks.harness import Comparison, best_time
from framework import price_book
from framework.numerics.threads import one_thread
from tests.quantlib import payoff, process, ql_date
from tests.support import TODAY, environment, option

ROWS, OBJECTS = 100_000, 10_000


def gap(row: Any, exercise: Any) -> Any:
    return ql.VanillaOption(ql.GapPayoff(ql.Option.Call, row.trigger, row.strike), exercise)


def extendible(row: Any, exercise: Any) -> Any:
    later = payoff("Call", row.extended_strike), ql.EuropeanExercise(ql_date(row.extended_expiry))
    return ql.WriterExtensibleOption(payoff("Call", row.strike), exercise, *later)


def soft_barrier(row: Any, exercise: Any) -> Any:
    band = row.lower_barrier, row.upper_barrier
    return ql.SoftBarrierOption(ql.Barrier.DownOut, *band, payoff("Call", row.strike), exercise)


def compare(subtype: str, make: Callable[[Any, Any], Any], engine: Any, **terms: Any) -> Comparison:
    random, env = np.random.default_rng(1), environment()
    dated = {"strike": random.uniform(96, 130, ROWS), "expiry": np.datetime64(TODAY) + random.integers(30, 731, ROWS)}
    frame = pd.DataFrame(option(subtype=subtype, **dated, **terms))

    def quantlib() -> tuple[float, list[float]]:
        """Options are built anew for each run, as they cache results."""
        built = [make(row, ql.EuropeanExercise(ql_date(row.expiry))) for row in frame[:OBJECTS].itertuples()]
        for each in built:
            each.setPricingEngine(engine)
        return best_time(lambda: [each.NPV() for each in built], 1)

    theirs, expected = min(quantlib() for _ in range(3))
    with one_thread():
        ours, result = best_time(partial(price_book, frame, env, ["NPV"]))
    note = f"within {np.abs(result['NPV'][:OBJECTS] - expected).max():.0e}; one thread"
    return Comparison(f"{subtype}: DataFrame of {ROWS:,}", ours / ROWS, theirs / OBJECTS, None, note)


def run() -> Iterator[Comparison]:
    yield compare("Gap", gap, ql.AnalyticEuropeanEngine(process()), trigger=105.0)
    extension = {"extended_strike": 95.0, "extended_expiry": pd.Timestamp(TODAY) + pd.Timedelta(days=900)}
    engine = ql.AnalyticWriterExtensibleOptionEngine(process())
    yield compare("WriterExtendible", extendible, engine, **extension)
    band = {"lower_barrier": 80.0, "upper_barrier": 95.0, "knock": "Out"}
    yield compare("SoftBarrier", soft_barrier, ql.AnalyticSoftBarrierEngine(process()), **band)
