"""Vega by expiry, by tenor, and by tenor and strike. As in `buckets`, each bump goes on from its point in time."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np

from framework.calculation.calculation import Calculation
from framework.calculation.measure import MeasureDefinition
from framework.dates import Tenor
from framework.errors import InputError
from framework.market import DerivedSurface, Market, VolatilitySurface
from framework.market.fx import inverse
from framework.measures.buckets import Buckets, adding_up, by_knot, horizon_of, slopes
from framework.measures.values import entry
from framework.numerics.arrays import Real, anywhere
from framework.plugins.hookspecs import hookimpl

_MATRIX_TENORS = tuple(map(Tenor.parse, ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y")))
_CONVEX_STEP = 2e-5  # a larger bump at one strike would give the density at its tip a hole


class _RaisedSurface(VolatilitySurface):
    """The quotes from `knots[first]` on are higher by `amount`."""

    def __init__(self, knots: Sequence[float], first: int, amount: float, surface: VolatilitySurface) -> None:
        self._surface, self._raised, self._knots, self._first = surface, surface.shifted(amount), knots, first
        self.day_count, self.events = surface.day_count, surface.events

    def volatility(self, years: Real, strike: Real) -> Real:
        raised = self._raised.volatility(years, strike)
        if not self._first:
            return raised
        start, end = self._knots[self._first - 1 : self._first + 1]
        along = np.clip((years - start) / (end - start), 0.0, 1.0)
        # Each neighbour's part in the change of the interpolated variance.
        before, after = (time * (self._surface.volatility(time, strike) + 1e-12) for time in (start, end))
        share = along * after / ((1 - along) * before + along * after)
        return np.sqrt((1 - share) * self._surface.volatility(years, strike) ** 2 + share * raised**2)

    @property
    def expiries(self) -> Sequence[float]:
        return self._knots

    @property
    def has_smile(self) -> bool:
        return self._surface.has_smile


class _BumpedSurface(DerivedSurface):
    """Higher by `amount` from `times[-1]` on, and not at all up to a time before it. It is so at `strikes[place]`, and
    not at all from the strikes beside that one."""

    def __init__(
        self, times: Sequence[float], strikes: Sequence[float], place: int, amount: float, surface: VolatilitySurface
    ) -> None:
        super().__init__(surface)
        self._times, self._strikes, self._rises = times, strikes, amount * (np.arange(len(strikes)) == place)

    def volatility(self, years: Real, strike: Real) -> Real:
        rise = np.interp(strike, self._strikes, self._rises) if len(self._strikes) > 1 else self._rises[0]
        share = np.interp(years, self._times, (0.0, 1.0)) if len(self._times) > 1 else 1.0
        return self._surface.volatility(years, strike) + rise * share

    @property
    def flat_until(self) -> float:
        return 0.0

    @property
    def has_smile(self) -> bool:
        return self._surface.has_smile or len(self._strikes) > 1


def _by_expiry(calculation: Calculation, name: str) -> Buckets:
    market = calculation.market
    surface, key = market.volatilities(name).surface, _surface_name(market, name)
    return by_knot(
        calculation, "volatilities", key, surface, surface.expiries, _RaisedSurface, calculation.bumps.volatility
    )


def _by_tenor(tenors: Sequence[Tenor], shares: Sequence[float], calculation: Calculation, name: str) -> Buckets:
    """And by strike, if there are `shares` of spot."""
    market, origin, key = (
        calculation.market,
        calculation.market.env.valuation_date,
        _surface_name(calculation.market, name),
    )
    dates = {tenor.after(origin): tenor for tenor in sorted(tenors, key=lambda tenor: tenor.after(origin))}
    if len(dates) < len(tenors) or len({f"{share:g}" for share in shares}) < len(shares):
        raise InputError(
            f"parameter BUCKET_{'TENORS' if len(dates) < len(tenors) else 'STRIKES'}: an entry is there twice"
        )
    clock = market.clock_for(market.volatilities(name).surface.day_count)
    times = [float(clock.total(market.days(day))) for day in dates]
    count = min(sum(day < horizon_of(calculation) for day in dates) + 1, len(dates))
    spot = market.spot(name) / market.share_factor(name)  # the surface is in today's shares
    levels = {share: share * spot if key == name else 1 / (share * spot) for share in sorted(shares) or [1.0]}
    strikes = sorted(levels.values())

    def market_at(first: int, share: float, amount: float) -> Market:
        ramp, place = times[max(first - 1, 0) : first + 1], strikes.index(levels[share])
        return market.adjusted("volatilities", key, partial(_BumpedSurface, ramp, strikes, place, amount))

    step, engine = calculation.bumps.volatility, calculation.engine
    if engine and engine.smile_model != "Black" and not calculation.is_simulated:
        step = min(step, _CONVEX_STEP)
    points = list(product(range(count), levels))
    onward = dict(zip(points, slopes(calculation, [partial(market_at, *each) for each in points], step), strict=True))
    labels = [f"{name}/{_written(tenor)}" for tenor in dates.values()]
    return {
        labels[first] + (f"/{share:g}" if shares else ""): onward[first, share] - onward.get((first + 1, share), 0.0)
        for first, share in points
    }


def _written(tenor: Tenor) -> str:
    parts = (tenor.months // 12, "Y") if tenor.months % 12 == 0 else (tenor.months, "M")
    days = (tenor.days // 7, "W") if tenor.days % 7 == 0 else (tenor.days, "D")
    return "".join(f"{number}{unit}" for number, unit in (parts, days) if number) or "0D"


def _surface_name(market: Market, name: str) -> str:
    own = market.has("volatilities", name) or market.parameters["VOLATILITY"] is not None
    return name if own else inverse(name)


def _split(calculation: Calculation, buckets_of: Callable[[Calculation, str], Buckets]) -> Buckets:
    buckets: Buckets = {}
    for name in calculation.product.assets():
        total = entry(calculation["VEGA"], name)
        found = (
            buckets_of(calculation, name) if anywhere(total != 0) and calculation.market.has_volatility(name) else {}
        )
        buckets |= adding_up(found, total, name)
    return buckets


def _buckets(calculation: Calculation) -> Buckets:
    tenors = calculation.market.parameters["BUCKET_TENORS"]
    return _split(calculation, partial(_by_tenor, tenors, ()) if tenors else _by_expiry)


def _matrix(calculation: Calculation) -> Buckets:
    parameters = calculation.market.parameters
    return _split(
        calculation, partial(_by_tenor, parameters["BUCKET_TENORS"] or _MATRIX_TENORS, parameters["BUCKET_STRIKES"])
    )


@hookimpl
def eqpricer_measures() -> list[MeasureDefinition]:
    by_time = "VEGA by underlying and expiry, as `ACME/2026-06-18`; with BUCKET_TENORS by tenor, as `ACME/1Y`."
    by_strike = "VEGA by underlying, tenor and BUCKET_STRIKES, as `ACME/1Y/0.8`."
    return [
        MeasureDefinition("VEGA_BUCKETS", _buckets, by_time, ("VEGA",), True, present_value=True),
        MeasureDefinition("VEGA_MATRIX", _matrix, by_strike, ("VEGA",), True, present_value=True),
    ]
