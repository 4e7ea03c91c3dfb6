"""Options on several assets. QuantLib's time to a standard error is scaled from a shorter run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import QuantLib as ql

from benchmarks.harness import Comparison, best_time
from tests.pricers.black_scholes.multi_asset.support import note, on, several, three
from tests.quantlib import payoff, process, ql_date
from tests.support import TODAY, day, npv, price

ERROR, CORRELATION, VOLS = 0.005, 0.5, (0.2, 0.25, 0.3, 0.35, 0.4)
BASKET = on("Basket", 5, weights=[0.2] * 5)
FIVE = several([100] * 5, VOLS, CORRELATION, [0.02] * 5)


def priced(basket: Any, exercise: Any, engine: Any) -> ql.Instrument:
    option = ql.BasketOption(basket, exercise)
    option.setPricingEngine(engine)
    option.NPV()
    return option


def quantlib_basket(paths: int | None = None) -> ql.Instrument:
    """By simulation, or without `paths` by Choi's quadrature."""
    assets = [process(vol=vol) for vol in VOLS]
    matrix = ql.Matrix((CORRELATION + (1 - CORRELATION) * np.eye(5)).tolist())
    if paths:
        settings = {"timeSteps": 1, "antitheticVariate": True, "requiredSamples": paths, "seed": 1}
        engine = ql.MCEuropeanBasketEngine(ql.StochasticProcessArray(assets, matrix), "pr", **settings)
    else:
        engine = ql.ChoiBasketEngine(assets, matrix, 20)
    return priced(ql.AverageBasketPayoff(payoff("Call", 100), 5), ql.EuropeanExercise(ql_date(day(365))), engine)


def basket() -> Iterator[Comparison]:
    truth, measures = quantlib_basket().NPV(), ["NPV", "STD_ERROR"]
    their_seconds, sample = best_time(lambda: quantlib_basket(100_000), 3)
    scaled = their_seconds * (sample.errorEstimate() / ERROR) ** 2
    for generator, target in (("Sobol", 50), ("PCG64", None)):
        settings = {"TARGET_ERROR": ERROR, "RANDOM_GENERATOR": generator}
        seconds, result = best_time(lambda given=settings: price(BASKET, FIVE, measures, "BlackNFMonteCarlo", **given))
        errors = [npv(BASKET, FIVE, "BlackNFMonteCarlo", SEED=seed, **settings) - truth for seed in range(30)]
        remark = f"STD_ERROR {result['STD_ERROR']:.1e}; over 30 seeds, {np.sqrt(np.mean(np.square(errors))):.1e} off"
        yield Comparison(f"Five-asset basket to {ERROR}, {generator}", seconds, scaled, target, remark)
    seconds, value = best_time(lambda: npv(BASKET, FIVE))
    yield Comparison("Five-asset basket by Ju", seconds, None, None, f"off by {abs(value - truth):.0e}")


def american() -> Comparison:
    terms, env = on("Basket", weights=[0.5, 0.5], option_type="Put", exercise="American"), several()
    seconds, value = best_time(lambda: npv(terms, env))
    coarse, fine = (npv(terms, env, NUMBER_OF_STEPS=steps) for steps in (750, 1500))
    truth = 2 * fine - coarse

    def theirs() -> float:
        engine = ql.Fd2dBlackScholesVanillaEngine(process(), process(95, 0.05, 0.01, 0.35), 0.4)
        exercise = ql.AmericanExercise(ql_date(TODAY), ql_date(day(365)))
        return priced(ql.AverageBasketPayoff(payoff("Put", 100), 2), exercise, engine).NPV()

    their_seconds, their_value = best_time(theirs, 3)
    remark = f"off by {abs(value - truth):.0e}; QuantLib's default grid by {abs(their_value - truth):.0e}"
    return Comparison("American put on a basket of two", seconds, their_seconds, None, remark)


def autocallable() -> Comparison:
    terms, env = note(memory=True, observation_dates=[day(round(91.3 * n)) for n in range(1, 21)]), three()
    runs = [best_time(lambda n=seed: price(terms, env, ["NPV", "DELTA", "VEGA"], SEED=n), 1) for seed in range(8)]
    greeks = np.array([[*result["DELTA"].values(), *result["VEGA"].values()] for _, result in runs])
    spread = np.max(greeks.std(axis=0, ddof=1) / np.abs(greeks.mean(axis=0)))
    name = "Autocallable: three names, 20 dates, deltas and vegas"
    remark = f"aim: under 1 s; the noisiest Greek varies by {spread:.1%} from seed to seed"
    return Comparison(name, min(seconds for seconds, _ in runs), None, None, remark)


def run() -> Iterator[Comparison]:
    yield from basket()
    yield american()
    yield autocallable()
