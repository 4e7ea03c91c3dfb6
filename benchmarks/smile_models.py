"""Heston's integral, simulation and calibration. The DAX table is read from the folder EQPRICER_MARKET_DATA."""

import csv
import os
import warnings
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks.harness import Comparison, best_time
from framework import MarketDataWarning, PricingEnvironment, load_environment, price_book
from tests.pricers.stochastic_volatility.support import HESTON, modelled, ql_european, ql_process
from tests.quantlib import payoff, ql_date
from tests.support import TODAY, day, option, price

DAX_DATE, DAX_SPOT = date(2002, 7, 5), 4468.17
WEEKS = [day(7 * week) for week in range(1, 53)]


class Quote(NamedTuple):
    expiry: date
    rate: float
    strike: float
    volatility: float


def dax_quotes(folder: Path) -> list[Quote]:
    with (folder / "dax_implied_vols_2002-07-05_transcribed.csv").open() as table:
        rows = list(csv.reader(table))[1:]
    return [Quote(DAX_DATE + timedelta(int(days)), *map(float, numbers)) for days, *numbers in rows]


def dax_environment(quotes: list[Quote], kind: str) -> PricingEnvironment:
    grid: dict[date, dict[float, float]] = {}
    for quote in quotes:
        grid.setdefault(quote.expiry, {})[quote.strike] = quote.volatility
    with warnings.catch_warnings(action="ignore", category=MarketDataWarning):  # the table has arbitrage
        return load_environment(
            {
                "valuation_date": DAX_DATE,
                "underlyings": {"DAX": {"currency": "EUR", "spot": DAX_SPOT}},
                "discount_curves": {"EUR": {"pillars": {quote.expiry: quote.rate for quote in quotes}}},
                "volatilities": {"DAX": {"grid": grid}},
                "models": {"DAX": {"type": kind, "calibrate": True}},
            }
        )


def squared_error(quotes: list[Quote], env: PricingEnvironment) -> float:
    """In volatility points, from the model's prices."""
    trades = [option(underlying="DAX", strike=quote.strike, expiry=quote.expiry) for quote in quotes]
    prices = price_book(trades, env, ["PRICE"], pricer="SVJFourier")["PRICE"]
    marked = [trade | {"market_price": each} for trade, each in zip(trades, prices, strict=True)]
    misses = 100 * (price_book(marked, env, ["IMPLIED_VOL"])["IMPLIED_VOL"] - [quote.volatility for quote in quotes])
    return float(misses @ misses)


def quantlib_calibration(quotes: list[Quote], kind: str) -> float:
    """From a starting guess, with 64 Gauss-Laguerre nodes."""
    today = ql.Settings.instance().evaluationDate = ql_date(DAX_DATE)
    rates = {today: quotes[0].rate} | {ql_date(quote.expiry): quote.rate for quote in quotes}
    curve = ql.YieldTermStructureHandle(ql.ZeroCurve(list(rates), list(rates.values()), ql.Actual365Fixed()))
    no_yield = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    market = curve, no_yield, ql.QuoteHandle(ql.SimpleQuote(DAX_SPOT))
    if kind == "Heston":
        model = ql.HestonModel(ql.HestonProcess(*market, 0.1, 1.0, 0.1, 0.5, -0.5))
        engine = ql.AnalyticHestonEngine(model, 64)
    else:
        model = ql.BatesModel(ql.BatesProcess(*market, 0.1, 1.0, 0.1, 0.5, -0.5, 1.0, -0.1, 0.15))
        engine = ql.BatesEngine(model, 64)
    helpers = []
    for expiry, _, strike, volatility in quotes:
        life, level = ql.Period((expiry - DAX_DATE).days, ql.Days), ql.QuoteHandle(ql.SimpleQuote(volatility))
        error = ql.BlackCalibrationHelper.ImpliedVolError
        helpers.append(ql.HestonModelHelper(life, ql.NullCalendar(), DAX_SPOT, strike, level, curve, no_yield, error))
        helpers[-1].setPricingEngine(engine)
    model.calibrate(helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8))
    return sum((100 * helper.calibrationError()) ** 2 for helper in helpers)


def calibration(quotes: list[Quote], kind: str, most: float) -> Comparison:
    ours, env = best_time(lambda: dax_environment(quotes, kind))
    theirs, their_error = best_time(lambda: quantlib_calibration(quotes, kind), 3)
    error = squared_error(quotes, env)
    verdict = f"at most {most}" + ("" if error <= most else " MISSED")
    note = f"squared error {error:.3f} ({verdict}); QuantLib {their_error:.3f}, from a starting guess"
    return Comparison(f"{kind} calibration, 104 DAX quotes", ours, theirs, 1, note)


def vanillas(count: int = 20_000, sample: int = 2_000) -> Comparison:
    random = np.random.default_rng(1)
    strikes, days = random.uniform(70, 130, count), 30 * random.integers(1, 25, count)
    frame = pd.DataFrame(option(strike=strikes, expiry=np.datetime64(TODAY) + days))
    env, engine = modelled(HESTON), ql.AnalyticHestonEngine(ql.HestonModel(ql_process(HESTON)))
    ours, book = best_time(lambda: price_book(frame, env, ["NPV"], pricer="SVJFourier"))
    terms = list(zip(strikes[:sample].tolist(), days[:sample].tolist(), strict=True))
    theirs, expected = best_time(lambda: [ql_european(engine, "Call", *each) for each in terms], 3)
    note = f"within {np.abs(book['NPV'][:sample] - expected).max():.0e}; QuantLib builds and prices"
    return Comparison("Heston call, in a book of 20,000 on 24 expiries", ours / count, theirs / sample, None, note)


def quantlib_asian(paths: int) -> Any:
    market, exercise = ql_process(HESTON), ql.EuropeanExercise(ql_date(WEEKS[-1]))
    fixings = [ql_date(each) for each in WEEKS]
    asian = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, fixings, payoff("Call", 100), exercise)
    settings = {"antitheticVariate": True, "requiredSamples": paths, "seed": 1}
    asian.setPricingEngine(ql.MCDiscreteArithmeticAPHestonEngine(market, "pr", **settings))
    return asian.NPV(), asian.errorEstimate()


def asian(error: float = 0.01) -> Comparison:
    trade, env = option(subtype="Asian", averaging_dates=WEEKS, expiry=WEEKS[-1]), modelled(HESTON)
    ours, found = best_time(lambda: price(trade, env, ["NPV", "STD_ERROR"], "SVJMonteCarloExotic", TARGET_ERROR=error))
    theirs, (value, spread) = best_time(lambda: quantlib_asian(20_000), 3)
    note = f"{found['NPV']:.3f} ± {found['STD_ERROR']:.3f}; QuantLib scaled from {value:.3f} ± {spread:.3f}"
    return Comparison("Heston Asian, 52 fixings, to 0.01", ours, theirs * (spread / error) ** 2, 20, note)


def run() -> Iterator[Comparison]:
    yield vanillas()
    yield asian()
    if folder := os.environ.get("EQPRICER_MARKET_DATA"):
        quotes = dax_quotes(Path(folder))
        yield calibration(quotes, "Heston", 181.6)
        yield calibration(quotes, "Bates", 41.7)
