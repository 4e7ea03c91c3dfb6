"""The surface that a sequence of local volatilities gives, tabulated so that it is quick to read."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from framework import InputError
from framework.inputs import EMPTY, AsWritten, Positive, term, terms
from framework.market import BuildContext, Builder, VolatilitySurface
from framework.numerics import Array, Real, black, implied_volatility
from marketdata.events import BetweenEvents, Event, with_events
from marketdata.smiles.stepping import AT_THE_MONEY, GRID, local_volatility, position, step

_KEPT = slice(14, -14)  # the ends of the grid absorb, and bend the smile beside them
_LOG_MONEYNESS = GRID[_KEPT]
_SMALLEST_PRICE = 1e-200
# Saved environments are stepped past their last expiry with these, so they are part of the file format.
_GROWTH, _LONGEST, _MOST_FLAT_VARIANCE = 1.25, 60.0, 2.5
_MOST_SPLITS = 5
_CREDIBLE_REACH = 4.0  # times the last expiry
_MOST_TRUE_VARIANCE = 25.0  # past which the ends of the grid hold it down


class Period(NamedTuple):
    """The local volatility from the expiry before up to `years`, at knots in log-moneyness."""

    years: float
    knots: Array
    levels: Array


class _Slice(NamedTuple):
    years: float
    prices: Array
    variances: Array

    @property
    def at_the_money(self) -> float:
        return float(self.variances[AT_THE_MONEY - _KEPT.start])


class SteppedSurface(VolatilitySurface):
    """Total variance as a cubic spline in log-moneyness, and linear in time at equal moneyness.

    `forwards` are frozen with the surface, so the volatility at a strike does not move with spot.
    `extension` is the local volatility past the last period, by deviations from the forward.
    """

    fitted_to_prices = True

    def __init__(
        self, periods: Sequence[Period], forward_years: Array, forwards: Array, extension: Mapping[float, float]
    ) -> None:
        from scipy.interpolate import CubicSpline

        slices = _slices(periods)
        # A smile held at flat volatility grows arbitrage with time, so past the last quotes it diffuses instead.
        slices += _keeping_skew(slices[-1], extension) if extension else _losing_skew(slices[-1])
        self._years = np.array([0.0, *(each.years for each in slices)])
        unbent = max((each.years for each in slices if each.at_the_money < _MOST_TRUE_VARIANCE), default=0.0)
        self.credible_years = max(min(_CREDIBLE_REACH * periods[-1].years, unbent), periods[-1].years)
        self._forward_years, self._log_forwards = forward_years, np.log(forwards)
        variances = np.array([np.zeros(len(_LOG_MONEYNESS)), *(each.variances for each in slices)])
        splines = CubicSpline(np.arange(len(_LOG_MONEYNESS)), variances, axis=1, bc_type="not-a-knot")
        self._cubics = np.ascontiguousarray(splines.c.transpose(0, 2, 1)).reshape(4, -1)
        self._cells = len(_LOG_MONEYNESS) - 1

    def volatility(self, years: Real, strike: Real) -> Real:
        forward = np.interp(years, self._forward_years, self._log_forwards)
        place = np.clip(position(np.log(np.maximum(strike, 1e-300)) - forward) - _KEPT.start, 0, self._cells)
        cell = np.minimum(place.astype(np.intp), self._cells - 1)
        within = np.clip(years, self._years[1], self._years[-1])  # volatility is flat outside
        later = self._years.searchsorted(within)
        weight = (within - self._years[later - 1]) / (self._years[later] - self._years[later - 1])
        index = later * self._cells + cell
        before, after = (self._spline(rows, place - cell) for rows in (index - self._cells, index))
        return np.sqrt((before + weight * (after - before)) / within)

    def _spline(self, index: Real, offset: Real) -> Real:
        cubic, square, linear, constant = (row[index] for row in self._cubics)
        return ((cubic * offset + square) * offset + linear) * offset + constant

    @property
    def expiries(self) -> Sequence[float]:
        return self._years[1:].tolist()


def _slices(periods: Sequence[Period]) -> list[_Slice]:
    slices: list[_Slice] = []
    years, prices = 0.0, np.zeros(len(GRID))
    for period in periods:
        prices, _ = step(prices, period.years - years, local_volatility(period.knots, period.levels))
        years = period.years
        slices += _bridged(slices[-1], _slice(years, prices)) if slices else [_slice(years, prices)]
    return slices


def _keeping_skew(last: _Slice, extension: Mapping[float, float]) -> list[_Slice]:
    """The slices after `last`, under a local volatility that widens with the deviation at the money."""
    deviations, levels = np.array(sorted(extension.items())).T
    rate = np.interp(0.0, deviations, levels) ** 2
    slices = [last]
    while last.years < _LONGEST:  # at any variance: a skew left to stand still would grow arbitrage
        halfway = last.at_the_money + rate * last.years * (_GROWTH - 1) / 2
        slices += _diffused(last, local_volatility(deviations * np.sqrt(halfway), levels))
        last = slices[-1]
    return slices[1:]


def _losing_skew(last: _Slice) -> list[_Slice]:
    """The slices after `last`, under its volatility at the money."""
    flat = np.full(len(GRID), np.sqrt(last.at_the_money / last.years))
    slices = [last]
    while slices[-1].years < _LONGEST and slices[-1].years * flat[0] ** 2 < _MOST_FLAT_VARIANCE:
        slices += _diffused(slices[-1], flat)
    return slices[1:]


def _diffused(start: _Slice, volatility: Array) -> list[_Slice]:
    prices, _ = step(start.prices, start.years * (_GROWTH - 1), volatility)
    return _bridged(start, _slice(start.years * _GROWTH, prices))


def _slice(years: float, prices: Array) -> _Slice:
    kept = prices[_KEPT]
    known = kept > _SMALLEST_PRICE
    x = _LOG_MONEYNESS[known]
    variances = implied_volatility(kept[known], np.where(x < 0, -1, 1), 1.0, np.exp(x), 1.0).volatility ** 2
    return _Slice(years, prices, np.interp(_LOG_MONEYNESS, x, variances))


def _bridged(start: _Slice, end: _Slice, splits: int = _MOST_SPLITS) -> list[_Slice]:
    """The slices after `start` up to `end`.

    Interpolating variance can make prices concave. Where it would, the mean of the prices, which cannot be,
    is put in between.
    """
    end = end._replace(variances=np.maximum(end.variances, start.variances))  # only where prices have underflowed
    if not splits or all(
        _is_convex(start.variances + a * (end.variances - start.variances)) for a in (0.1, 0.3, 0.5, 0.7, 0.9)
    ):
        return [end]
    middle = _slice(0.0, (start.prices + end.prices) / 2)
    first, between, last = (each.at_the_money for each in (start, middle, end))
    share = np.clip((between - first) / max(last - first, 1e-300), 0.1, 0.9)
    before = _bridged(start, middle._replace(years=start.years + share * (end.years - start.years)), splits - 1)
    return before + _bridged(before[-1], end, splits - 1)


def _is_convex(variances: Array) -> bool:
    strikes = np.exp(_LOG_MONEYNESS)
    slopes = np.diff(black(np.where(strikes < 1, -1, 1), 1.0, strikes, np.sqrt(variances))) / np.diff(strikes)
    slopes[strikes[1:] <= 1] -= 1  # from puts to calls
    return bool(np.diff(slopes).min() > -1e-11)


@terms
class FittedSmiles(Builder):
    """A surface as OptionChain fitted it, which is how `eqpricer market --save` writes one.

    `local_volatilities` are by expiry and log-moneyness, and `forwards` by years. A deviation, in `extension`, is the
    root of the total variance at the money. Without that key the local volatility past the last expiry is flat.
    """

    sections = ("volatilities",)
    generator = "FittedSmiles"

    local_volatilities: AsWritten[Mapping[date, Mapping[float, Positive]]] = term(
        "By expiry, and by the logarithm of strike over forward."
    )
    forwards: AsWritten[Mapping[float, Positive]] = term("The forward, by years from the valuation date.")
    events: AsWritten[tuple[Event, ...]] = term("Earnings and the like, each with its date and move.", default=())
    extension: AsWritten[Mapping[float, Positive]] = term(
        "Local volatility past the last expiry, by deviations from the forward.", default=EMPTY
    )

    def build(self, name: str, context: BuildContext) -> VolatilitySurface:
        if not self.forwards or not all(self.local_volatilities.values()):
            raise InputError("forwards and each expiry's local volatilities need at least one entry")
        periods = self.periods(context)
        forward_years, forwards = np.array(sorted(self.forwards.items())).T
        days = sorted(self.local_volatilities)
        quoted = [(day, np.interp([context.years(day)], forward_years, forwards)) for day in days]
        stepped = SteppedSurface(periods, forward_years, forwards, self.extension)
        surface = with_events(stepped, self.events, quoted, name, context)
        if not (self.extension and surface.events):
            return surface
        # The extension repeats no event, so its far end holds only those that the last expiry does.
        years, held = np.array([*(each.years for each in periods), stepped.expiries[-1]]), self.held(context)
        return BetweenEvents(stepped, tuple(surface.events), years, np.append(held, held[-1]))

    def periods(self, context: BuildContext) -> list[Period]:
        timed = context.timed(self.local_volatilities)
        return [Period(years, *np.array(sorted(levels.items())).T) for years, levels in timed]

    def held(self, context: BuildContext) -> Array:
        """The variance of the events up to each expiry."""
        coming = [each for each in self.events if each.date > context.valuation_date]
        days = sorted(self.local_volatilities)
        return np.array([sum(each.move**2 for each in coming if each.date <= day) for day in days], float)
