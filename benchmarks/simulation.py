"""The time to a given standard error. QuantLib's is scaled from a shorter run, by the square of the error."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

import numpy as np
import QuantLib as ql

from benchmarks.harness import Comparison, best_time
from tests.quantlib import payoff, process, ql_date
from tests.support import day, environment, option, price

WEEKS = [day(7 * week) for week in range(1, 53)]
DAYS = [day(round(365 * step / 252)) for step in range(1, 253)]
ASIAN = option(subtype="Asian", averaging_dates=WEEKS, expiry=WEEKS[-1])
BARRIER = option(subtype="Barrier", lower_barrier=85, knock="Out", monitoring_dates=DAYS)


def ours(terms: dict[str, Any], **parameters: Any) -> Callable[[], Any]:
    env = environment()
    return lambda: price(terms, env, ["NPV", "STD_ERROR", "MODEL"], "Black1FMonteCarlo", **parameters)


def quantlib_asian(numbers: str, paths: int, seed: int = 1) -> ql.Instrument:
    market = process()
    exercise = ql.EuropeanExercise(ql_date(WEEKS[-1]))
    fixings = [ql_date(each) for each in WEEKS]
    asian = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, fixings, payoff("Call", 100), exercise)
    settings = {"antitheticVariate": numbers == "pr", "controlVariate": True, "requiredSamples": paths, "seed": seed}
    asian.setPricingEngine(ql.MCDiscreteArithmeticAPEngine(market, numbers, brownianBridge=True, **settings))
    asian.NPV()
    return asian


def quantlib_barrier(paths: int, expiry: date) -> ql.Instrument:
    market = process()
    exercise = ql.EuropeanExercise(ql_date(expiry))
    barrier = ql.BarrierOption(ql.Barrier.DownOut, 85.0, 0.0, payoff("Call", 100), exercise)
    settings = {"antitheticVariate": True, "requiredSamples": paths, "isBiased": True, "seed": 1}
    barrier.setPricingEngine(ql.MCBarrierEngine(market, "pr", timeSteps=len(DAYS), **settings))
    barrier.NPV()
    return barrier


def to_error(name: str, terms: dict[str, Any], error: float, theirs: Callable[[], Any], target: float) -> Comparison:
    seconds, result = best_time(ours(terms, TARGET_ERROR=error))
    sample_seconds, sample = best_time(theirs, 3)
    note = (
        f"{result['NPV']:.4f} ± {result['STD_ERROR']:.1e} on {result['MODEL']['paths']:,} paths; "
        f"QuantLib scaled from {sample.NPV():.4f} ± {sample.errorEstimate():.1e}"
    )
    return Comparison(name, seconds, sample_seconds * (sample.errorEstimate() / error) ** 2, target, note)


def against_sobol(error: float) -> Comparison:
    """QuantLib's Sobol engine gives no error, so it runs until it is within `error` of a long run twice in a row."""
    truth = ours(ASIAN, NUMBER_OF_PATHS=2**21, SEED=2)()["NPV"]
    runs = []
    for power in range(10, 20):
        seconds, asian = best_time(lambda paths=2**power - 1: quantlib_asian("ld", paths), 1)
        runs.append((seconds, abs(asian.NPV() - truth), 2**power))
        if len(runs) > 1 and max(runs[-2][1], runs[-1][1]) <= error:
            runs.pop()
            break
    theirs, missed, paths = runs[-1]
    seconds, _ = best_time(ours(ASIAN, TARGET_ERROR=error))
    misses = [ours(ASIAN, TARGET_ERROR=error, SEED=seed)()["NPV"] - truth for seed in range(20)]
    note = (
        f"true error {np.sqrt(np.mean(np.square(misses))):.1e} over 20 seeds; QuantLib {missed:.1e} on {paths:,} paths"
    )
    return Comparison("Asian, 52 fixings, to 1e-3: QuantLib's Sobol engine", seconds, theirs, None, note)


def memory() -> Comparison:
    """In a process of its own, since the peak of this one holds other benchmarks."""
    script = (
        "import datetime, resource, time; from tests.support import environment, price;"
        f"run = lambda paths: price({BARRIER!r}, environment(), ['NPV'], 'Black1FMonteCarlo', NUMBER_OF_PATHS=paths);"
        "run(1024); start = time.perf_counter(); run(10_000_000);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    # A shell between the two keeps Linux from handing this process's peak on to the new one.
    command = ["sh", "-c", '"$0" -c "$1"; exit $?', sys.executable, script]
    seconds, peak = map(float, subprocess.run(command, capture_output=True, check=True).stdout.split())
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    note = f"the whole process peaks at {megabytes:.0f} MB; the limit is 500 MB"
    return Comparison("Barrier, 252 dates, ten million paths", seconds, None, None, note)


def run() -> Iterator[Comparison]:
    yield to_error("Asian, 52 fixings, to 1e-3", ASIAN, 1e-3, lambda: quantlib_asian("pr", 20_000), 100)
    yield against_sobol(1e-3)
    yield to_error("Barrier, 252 dates, to 0.01", BARRIER, 0.01, lambda: quantlib_barrier(10_000, DAYS[-1]), 200)

    yield memory()
