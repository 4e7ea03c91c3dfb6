"""Seasoned equity swaps beside EquityTotalReturnSwap, which has one performance period and no Greeks.

Times are for one swap. Each side starts from the terms and a new market, so that nothing is left from another run.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Comparison, best_time
from framework import Trade, price_book
from framework.dates import Calendar, Tenor, schedule
from products import EquityLinkedSwap, VolatilitySwap
from tests.pricers.delta_one.total_return import FIXING, FORECAST, RATE, SPOT, SPREAD, YIELD, quantlib
from tests.support import day, environment

SWAPS = 1000


def run() -> Iterator[Comparison]:
    random = np.random.default_rng(1)
    past = Calendar().business_days(day(-300), day(-1))
    starts = [past[each] for each in random.integers(len(past), size=SWAPS)]
    ends = [Calendar().roll(day(int(each))) for each in random.integers(200, 1100, SWAPS)]
    schedules = [schedule(start, end, Tenor(months=3)) for start, end in zip(starts, ends, strict=True)]
    fixings = {"USD-SOFR": dict.fromkeys(past, FIXING), "ACME": dict.fromkeys(past, 95.0)}
    smile = {"1Y": {50: 0.35, 80: 0.27, 100: 0.22, 120: 0.2, 150: 0.21}}
    new_environment = partial(
        environment,
        SPOT,
        RATE,
        YIELD,
        forecast_curves={"USD-SOFR": {"rate": FORECAST}},
        fixings=fixings,
        volatilities={"ACME": {"grid": smile}},
    )
    shared = {"underlying": "ACME", "initial_price": 95, "retrocession": 0, "funding_index": "USD-SOFR"}
    shared |= {"funding_spread": SPREAD, "funding_compounding": "Overnight", "funding_calendar": "Weekdays"}

    def ours(measures: list[str]) -> np.ndarray:
        swaps = (
            EquityLinkedSwap(start_date=dates[0], reset_dates=dates[-1:], funding_dates=dates, **shared)
            for dates in schedules
        )
        book = price_book([Trade(product=swap) for swap in swaps], new_environment(), measures)
        return np.column_stack([book[name] for name in measures])

    for measures in (["NPV"], ["NPV", "DELTA", "RHO"]):
        seconds, values = best_time(partial(ours, measures), 3)
        theirs, expected = best_time(partial(quantlib, schedules, past, greeks=len(measures) > 1), 3)
        note = f"within {np.abs(values - expected).max():.0e}"
        yield Comparison(f"Overnight equity swap: {', '.join(measures)}", seconds / SWAPS, theirs / SWAPS, None, note)

    terms = {"underlying": "ACME", "strike": 0.2, "vega_notional": 1000, "cap": 2.5}
    trades = [
        Trade(product=VolatilitySwap(start_date=start, expiry=end, **terms))
        for start, end in zip(starts[:100], ends[:100], strict=True)
    ]
    seconds, _ = best_time(lambda: price_book(trades, new_environment(), ["NPV", "DELTA", "GAMMA", "VEGA"]), 3)
    yield Comparison("Capped volatility swap on a smile: NPV and three Greeks", seconds / len(trades), None, None)
