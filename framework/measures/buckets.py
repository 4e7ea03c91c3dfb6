"""Rho by pillar and dividend risk by date, and what all buckets share.

Moving one expiry alone can make forward variance negative. So each bump moves every point from one on, and a
bucket is the difference of two such bumps. What numerical error is left against the parallel Greek is shared out
in proportion to the buckets' sizes, so that they add up to it.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np

from framework.calculation.calculation import Calculation
from framework.calculation.measure import MeasureDefinition
from framework.dates import Tenor
from framework.dates.tenors import TENORS
from framework.market import Dividends, Market, RateCurve
from framework.measures.horizon import dates_in
from framework.measures.stencils import HAIR
from framework.numerics.arrays import Real, anywhere, ratio
from framework.plugins.hookspecs import hookimpl

Buckets = dict[str, Real]


class _RaisedCurve(RateCurve):
    """The zero rates from `knots[first]` on are higher by `amount`."""

    def __init__(self, knots: Sequence[float], first: int, amount: float, curve: RateCurve) -> None:
        self._curve, self._knots, self.day_count = curve, np.array(knots), curve.day_count
        self._rises = amount * (np.arange(len(knots)) >= first)
        self._own = curve.through(self._rises.tolist()) if len(curve.pillars) > 1 else None

    def integral(self, years: Real) -> Real:
        if self._own:
            return self._curve.integral(years) + self._own.integral(years)
        inside = np.clip(years, self._knots[0], self._knots[-1])
        return self._curve.integral(years) + np.interp(inside, self._knots, self._rises * self._knots) * years / inside


def _raised_yields(knots: Sequence[float], first: int, amount: float, curve: Dividends) -> Dividends:
    return curve.with_yields(_RaisedCurve(knots, first, amount, curve.yields))


def _raised_cash(first: date, rise: float, curve: Dividends) -> Dividends:
    return curve.raised(1 + rise, first - timedelta(1))


def horizon_of(calculation: Calculation) -> date:
    """No point of a curve after the first one past this date can matter."""
    product = calculation.product
    if product.last_date() is None:
        return date.max
    return max(dates_in((calculation.trade, product.last_payment(calculation.history))))


def by_knot(
    calculation: Calculation, section: str, name: str, item: Any, years: Sequence[float], raised: Any, step: float
) -> Buckets:
    """Derivatives by each point of an item: its own `years`, or else the usual tenors."""
    market = calculation.market
    clock, origin = market.clock_for(item.day_count), market.env.valuation_date
    if len(years) < 2:
        years = [clock.total(market.days(Tenor.parse(tenor).after(origin))) for tenor in TENORS]
    dates = [origin + timedelta(round(float(clock.days_at(each)))) for each in years]
    count = min(bisect_left(dates, horizon_of(calculation)) + 1, len(dates))

    def market_at(first: int, amount: float) -> Market:
        return market.adjusted(section, name, partial(raised, years, first, amount))

    return _differences(name, dates, slopes(calculation, [partial(market_at, first) for first in range(count)], step))


def slopes(calculation: Calculation, moves: Sequence[Callable[[float], Market]], step: float) -> list[Real]:
    """Of NPV, as each move rises from nothing. With no amount, they must all make the same market."""
    if calculation.bumps.tangents():
        still = calculation.npv_in(moves[0](0.0), tangent=True)
        return [(calculation.npv_in(move(HAIR), tangent=True) - still) / HAIR for move in moves]
    still = calculation.npv_in(moves[0](0.0))
    changes = ([calculation.npv_in(move(steps * step)) - still for steps in (1, 2)] for move in moves)
    return [(2 * once - 0.5 * twice) / step for once, twice in changes]


def _differences(name: str, dates: Sequence[date], onward: list[Real]) -> Buckets:
    buckets: Buckets = {}
    for day, this, rest in zip(dates, onward, [*onward[1:], 0.0], strict=False):
        key = f"{name}/{day}"  # which two slices of a fitted surface may share
        buckets[key] = buckets.get(key, 0.0) + this - rest
    return buckets


def adding_up(buckets: Buckets, total: Real, name: str) -> Buckets:
    """What no bucket accounts for, such as the vega of a model's parameters, is listed as `name/all`."""
    size = sum(abs(each) for each in buckets.values()) + 0.0 * total
    gap = total - sum(buckets.values())
    shared = size > 1e-3 * abs(total)
    buckets = {key: shared * (each + gap * ratio(abs(each), size)) for key, each in buckets.items()}
    buckets[f"{name}/all"] = total * np.logical_not(shared)
    return {key: each for key, each in buckets.items() if anywhere(each != 0)}


def _rho(calculation: Calculation) -> Buckets:
    currency, total = calculation.currency, calculation["RHO"]
    if not anywhere(total != 0):
        return {}
    market, step = calculation.market, calculation.bumps.volatility / 10
    buckets: Buckets = {}
    for name in dict.fromkeys([currency, market.discount_curve(currency)]):
        curve = market.rate_curve(name)
        buckets |= by_knot(calculation, "discount_curves", name, curve, curve.pillars, _RaisedCurve, step)
    return adding_up(buckets, total, currency)


def _dividends(calculation: Calculation) -> Buckets:
    market, names, total = calculation.market, calculation.product.assets(), calculation["RHO2"]
    if not anywhere(total != 0):
        return {}
    curves = {name: market.asset(name).dividend_curve for name in names}
    coming = {
        name: [d for d in curve.cash if (d.amount or d.fraction) and d.ex_date > market.today]
        for name, curve in curves.items()
    }
    buckets: Buckets = {}
    for name, curve in curves.items():
        if any(coming.values()):
            horizon, rise = horizon_of(calculation), market.parameters["NUMERIC_RHO2_SHIFT"]
            dates = sorted({each.ex_date for each in coming[name] if not each.announced and each.ex_date <= horizon})
            tangent = calculation.bumps.tangents()
            share = 1000 * HAIR if tangent else 1.0
            raised = (
                market.adjusted("dividend_curves", name, partial(_raised_cash, day, share * rise)) for day in dates
            )
            changes = [(calculation.npv_in(each, tangent) - calculation["NPV"]) / share for each in raised]
            buckets |= _differences(name, dates, changes)
        else:
            yields, step = curve.yields, calculation.bumps.volatility / 10
            buckets |= by_knot(calculation, "dividend_curves", name, yields, yields.pillars, _raised_yields, step)
    return adding_up(buckets, total, names[0])


@hookimpl
def eqpricer_measures() -> list[MeasureDefinition]:
    def buckets(parallel: str, compute: Callable[[Calculation], Buckets], by: str) -> MeasureDefinition:
        return MeasureDefinition(
            f"{parallel}_BUCKETS", compute, f"{parallel} by {by}.", (parallel,), True, present_value=True
        )

    return [
        buckets("RHO", _rho, "currency and pillar"),
        buckets("RHO2", _dividends, "underlying and ex-date, or pillar of the yield"),
    ]
