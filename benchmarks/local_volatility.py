"""Options under local volatility, beside QuantLib's PDE on the same grid of quotes. Times are for one option.

Errors are from Black's price at the quoted volatility. QuantLib's surface is bicubic, as its local volatility needs.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import QuantLib as ql

from benchmarks.harness import Comparison, best_time
from framework import Trade, price_book, price_trade
from products import VanillaOption
from tests.quantlib import flat_curve, payoff, process, ql_date
from tests.support import TODAY, day, environment

PRICER = "LocalVolFiniteDifference"
STRIKES, DAYS = np.arange(20.0, 305.0, 5.0), (30, 91, 182, 365, 548, 730)
ROWS = [(float(strike), days) for days in DAYS[2:] for strike in range(80, 125, 5)]
SIZE, SOME = 400, 7  # QuantLib's nodes, and the rows apart of those that it prices


def quotes() -> Any:
    """By strike and expiry: a skew that flattens with time."""
    x, years = np.log(STRIKES / 100)[:, None], np.array(DAYS) / 365
    return 0.22 - 0.07 * np.tanh(1.5 * x) / (0.5 + years) ** 0.5


def quantlib() -> tuple[float, Any]:
    spot = process().stateVariable()
    dates, levels = [ql_date(day(days)) for days in DAYS], ql.Matrix(quotes().tolist())
    surface = ql.BlackVarianceSurface(ql_date(TODAY), ql.NullCalendar(), dates, STRIKES, levels, ql.Actual365Fixed())
    surface.setInterpolation("bicubic")
    surface.enableExtrapolation()
    model = ql.BlackScholesMertonProcess(
        spot, flat_curve(0.02), flat_curve(0.05), ql.BlackVolTermStructureHandle(surface)
    )
    engine = ql.FdBlackScholesVanillaEngine(model, SIZE // 4, SIZE, 0, ql.FdmSchemeDesc.Douglas(), True, 0.22)
    options = [ql.VanillaOption(payoff("Put", k), ql.EuropeanExercise(ql_date(day(days)))) for k, days in ROWS[::SOME]]

    def price() -> list[float]:
        for option in options:
            option.setPricingEngine(engine)  # which drops the cached result
        return [option.NPV() for option in options]

    seconds, prices = best_time(price, 2)
    return seconds / len(options), np.array(prices)


def run() -> Iterator[Comparison]:
    grid = {day(days): dict(zip(STRIKES, row, strict=True)) for days, row in zip(DAYS, quotes().T, strict=True)}
    terms = {"underlying": "ACME", "option_type": "Put"}
    trades = [Trade(product=VanillaOption(**terms, strike=strike, expiry=day(days))) for strike, days in ROWS]
    # An environment keeps the local variances that it has been asked for, so each timing takes a new one.
    fresh = [environment(volatilities={"ACME": {"grid": grid}}) for _ in range(3 * len(ROWS) + 6)]
    expected = price_book(trades, fresh.pop())["NPV"]
    theirs, prices = quantlib()

    def note(ours: Any) -> str:
        errors = np.abs(ours - expected).max(), np.abs(prices - expected[::SOME]).max()
        return "within {:.1e}; QuantLib at {size} within {:.1e}".format(*errors, size=f"{SIZE // 4} x {SIZE}")

    seconds, ours = best_time(lambda: [price_trade(trade, fresh.pop(), pricer=PRICER)["NPV"] for trade in trades], 3)
    yield Comparison("Local volatility PDE: one price_trade", seconds / len(ROWS), theirs, None, note(ours))
    seconds, book = best_time(lambda: price_book(trades, fresh.pop(), pricer=PRICER))
    name = f"Local volatility PDE: book of {len(ROWS)} on 4 expiries"
    yield Comparison(name, seconds / len(ROWS), theirs, None, note(book["NPV"]))
