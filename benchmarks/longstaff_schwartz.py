"""Andersen and Broadie's Bermudan call on the best of five assets, beside QuantLib's MCAmericanBasketEngine.

The error is the root of the mean squared miss over some seeds, so it holds the rule's bias and the noise.
"""

import time
from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np
import QuantLib as ql

from benchmarks.harness import Comparison
from tests.quantlib import payoff, process, ql_date
from tests.support import day, environment, npv, option

VALUE, NAMES = 26.158, list("ABCDE")
DATES = [day(round(365 * each / 3)) for each in range(1, 10)]
TERMS = option(
    subtype="Performance",
    underlying=None,
    underlyings=NAMES,
    expiry=DATES[-1],
    exercise="Bermudan",
    exercise_dates=DATES,
)
ENV = environment(
    underlyings={name: {"currency": "USD", "spot": 100} for name in NAMES},
    dividend_curves=dict.fromkeys(NAMES, 0.1),
    volatilities=dict.fromkeys(NAMES, 0.2),
    correlations=[[*pair, 0] for pair in combinations(NAMES, 2)],
)


def quantlib(seed: int, paths: int, order: int) -> float:
    """It exercises on each of its time steps."""
    assets = ql.StochasticProcessArray([process(dividend=0.1, vol=0.2) for _ in NAMES], ql.Matrix(np.eye(5).tolist()))
    settings = {"timeSteps": 9, "requiredSamples": paths, "nCalibrationSamples": paths // 4, "polynomOrder": order}
    trade = ql.BasketOption(
        ql.MaxBasketPayoff(payoff("Call", 100)), ql.AmericanExercise(ql_date(day(0)), ql_date(DATES[-1]))
    )
    trade.setPricingEngine(ql.MCAmericanBasketEngine(assets, "pr", antitheticVariate=True, seed=seed, **settings))
    return float(trade.NPV())


def measured(value: Callable[[int], float], seeds: int) -> tuple[float, float]:
    """Seconds for one price, and the error as a share of the value."""
    start, misses = time.perf_counter(), [value(seed) / VALUE - 1 for seed in range(1, seeds + 1)]
    return (time.perf_counter() - start) / seeds, float(np.sqrt(np.mean(np.square(misses))))


def run() -> Iterator[Comparison]:
    npv(TERMS, ENV, NUMBER_OF_PATHS=64)
    seconds, error = measured(lambda seed: npv(TERMS, ENV, SEED=seed), 8)
    yield Comparison("Bermudan on the best of five, by default", seconds, None, None, f"off by {error:.2%}")
    theirs, their_error = measured(lambda seed: quantlib(seed, 100_000, 2), 4)
    for paths in (2**power for power in range(11, 20)):
        seconds, error = measured(lambda seed, paths=paths: npv(TERMS, ENV, SEED=seed, NUMBER_OF_PATHS=paths), 16)  # type: ignore[misc]
        if error <= their_error:
            break
    remark = f"off by {error:.2%} on {paths:,} paths; QuantLib by {their_error:.2%}"
    yield Comparison("The same at no larger an error", seconds, theirs, 20, remark)
