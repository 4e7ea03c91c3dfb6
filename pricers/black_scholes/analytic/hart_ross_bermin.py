"""Soft barriers (Hart and Ross, 1994), look-barriers and extreme spreads (Bermin, 1996), as integrals over a level.

The papers' closed forms divide by the carry, and that of the soft barrier is wrong if the strike or spot is not
beyond the band. The integrals have neither fault. A soft barrier takes its closed form where that is sound.
"""

import math
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from framework import Pricer, Request, Valuation
from framework.dates import When
from framework.market import History, Market
from framework.numerics import Array, Mask, Real, at_least
from pricers.black_scholes.analytic import window_barrier as window
from pricers.black_scholes.analytic.lookback import black_on_extreme, bumps_within, extreme_rule
from pricers.black_scholes.analytic.reiner_rubinstein import Corridor, Motion, ends_between
from pricers.black_scholes.analytic.terminal import Terminal
from pricers.black_scholes.analytic.window_barrier import in_share_measure, money_range
from pricers.engines.quadrature import BELL, DECAY, panel_rule
from pricers.engines.terms import EUROPEAN, EXTREMES
from products import ExtremeSpreadOption, LookBarrierOption, SoftBarrierOption, Window
from products.parts import ExtremeOption

_INSTANT = 1e-12  # years; under 30/360 a day to come may count for no time
_MOST_CANCELLING = 300.0  # the size of a closed form's terms, over that of the band


def _spread(motion: Motion, years: Real) -> tuple[Real, Real]:
    """The mean and the deviation after `years`."""
    mean, variance = motion.over(years)
    return mean, np.sqrt(variance)


def _beside(mean: Real, deviation: Real) -> Real:
    """Distances across the layer beside a barrier from which paths touch it, even against the drift."""
    return DECAY * deviation**2 / (2 * abs(mean) + deviation)


class FlatMarket:
    """The constant carry and volatility that agree with the real market at expiry. Levels are logs over spot."""

    def __init__(self, option: ExtremeOption, market: Market) -> None:
        self.market, self.history = market, History(market, option.conversion())
        asset = market.view(option)
        self.terminal = Terminal(asset, option.expiry, option.settlement(asset.calendar), option.smile_strike())
        self.spot, self.life = asset.spot, self.years(option.expiry)
        self.carry = np.log(self.terminal.forward / self.spot) / self.life
        variance = self.terminal.deviation**2 / self.life
        self.motion = Motion(self.carry - 0.5 * variance, variance)

    def years(self, day: When) -> Real:
        return at_least(self.market.years(day), _INSTANT)

    def opens(self, start: date | None) -> float | None:
        """Years until a watch begins, or None if it has."""
        return self.years(start) if start is not None and start > self.market.today else None

    def level(self, price: Real) -> Real:
        return np.log(at_least(price, 1e-100) / self.spot)

    def forward(self, years: float) -> float:
        return self.spot * math.exp(self.carry * years)

    def mean_extreme(self, period: Window, side: float, known: float | None) -> float:
        """The mean of the maximum (`side` 1) or minimum over a period, of which `known` is the part seen so far."""
        if known is not None and not self.history.is_future(period.end):
            return known
        opens = self.opens(period.start) or 0.0
        mean, deviation = _spread(self.motion, max(self.years(period.end) - opens, 0.0))
        opening = self.forward(opens)
        level = opening if known is None else known
        return level + side * black_on_extreme(side, opening, level, 0.0, side, side * mean, deviation, 0.0)

    def valuation(self, mean: Real, request: Request, **details: Any) -> Valuation:
        model = self.terminal.describe() | {"carry": self.carry} | details if "MODEL" in request.measures else {}
        bumps = bumps_within(np.min(self.terminal.deviation))
        return Valuation(self.terminal.discount * at_least(mean, 0.0), model=model, bumps=bumps)


class ExtremeFormula(Pricer):
    """Assumes a price that is lognormal throughout, at constant rates and volatility."""

    def refusals(self, option: ExtremeOption, market: Market) -> Iterator[tuple[Mask, str]]:
        if market.parameters["DIVIDEND_MODEL"] != "Continuous":
            yield market.view(option).pays_cash_by(option.expiry), "cash dividends need DIVIDEND_MODEL Continuous"

    def approximations(self, option: ExtremeOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield (
            market.view(option).has_term_structure(option.expiry),
            "the term structure of rates, yield or volatility is flattened to its average up to expiry",
        )


class _Band(NamedTuple):
    """Hard barriers from `low` to `high`, in logs over spot, with an entry for each option.

    Both methods integrate, over the barrier as a share of spot, the chance of no hit and of ending in the money. The
    first row is for a payment in shares, and the second for cash.
    """

    sign: float
    low: Array
    high: Array
    strike: Array
    life: Array
    drift: Array
    variance: Array

    def closed_form(self) -> Array:
        """Hart and Ross's, by parts. It is NaN if the strike is not beyond the band, or if its terms would cancel."""
        sign, edges, motion = self.sign, np.array([self.low, self.high]), Motion(self.drift, self.variance)
        width, rows = np.diff(np.exp(edges), axis=0)[0], []
        beyond = (sign * (self.strike - edges) >= 0).all(axis=0)
        for mean, deviation in (_spread(each, self.life) for each in (in_share_measure(motion), motion)):
            power, money = 2 * mean / deviation**2 + 1, mean - self.strike
            reflected, lean = sign * (2 * edges + money) / deviation, power * deviation / 2
            with np.errstate(all="ignore"):
                first = np.exp(power * edges) * ndtr(reflected) / power
                second = np.exp((lean**2 - power * money) / 2) * ndtr(reflected - sign * lean) / power
                alive = width * ndtr(sign * money / deviation) - np.diff(first - second, axis=0)[0]
                sound = beyond & (np.abs(first + second).max(axis=0) < _MOST_CANCELLING * width)
            rows.append(np.where(sound, alive, np.nan))
        return np.array(rows)

    def integral(self, opens: float | None) -> Array:
        """A knock-out's value bends as its barrier passes the price at either end of the watch, and the strike."""
        sign, (low, high, strike, life, drift, variance) = self.sign, np.array(self[1:])[:, :, None]
        motion = Motion(drift, variance)
        (early, blur), (mean, deviation) = _spread(motion, opens or 0.0), _spread(motion, life)
        beside = -sign * _beside(mean, deviation)
        bends = [mean + deviation * (deviation / 2 + BELL), strike + beside, early + beside, high - 4 * DECAY]
        owners, levels, weights = panel_rule(np.hstack([*bends, early + blur * BELL] if opens else bends), low, high)
        life, strike, drift, variance = (each[owners, 0] for each in (life, strike, drift, variance))
        watch = window.Window(Corridor(levels, None) if sign > 0 else Corridor(None, levels), opens, life)
        weights *= np.exp(levels)
        motion = Motion(drift, variance)
        chances = (watch.survival(each, life, sign, strike) for each in (in_share_measure(motion), motion))
        return np.array([np.bincount(owners, (weights * each).sum(axis=0), len(low)) for each in chances])


class Black1FAnalyticSoftBarrier(ExtremeFormula):
    """The mean of the hard barriers across the band, at constant rates and volatility."""

    products = (SoftBarrierOption,)
    terms = (*EUROPEAN, *EXTREMES)
    arrays = True

    def value(self, option: SoftBarrierOption, market: Market, request: Request) -> Valuation:
        flat, sign, lower, upper = FlatMarket(option, market), option.sign, option.lower_barrier, option.upper_barrier
        known, opens = option.known(flat.history), flat.opens(option.start_date)
        width, knocked = upper - lower, 0.0 if known is None else option.knocked(known)
        unreached = (lower, upper - knocked * width) if sign > 0 else (lower + knocked * width, upper)
        columns = np.broadcast_arrays(*map(flat.level, (*unreached, option.strike)), flat.life, *flat.motion)
        band = _Band(sign, *(each.ravel() for each in columns))
        alive = np.full((2, band.low.size), np.nan) if opens else band.closed_form()
        if (rest := np.isnan(alive).any(axis=0)).any():
            alive[:, rest] = _Band(sign, *(each.ravel()[rest] for each in columns)).integral(opens)
        chances = list(alive.reshape(2, *columns[0].shape) * flat.spot / width)
        if option.knock == "In":
            for i, motion in enumerate((in_share_measure(flat.motion), flat.motion)):
                chances[i] = ends_between(motion, flat.life, *money_range(sign, columns[2])) - chances[i]
        value = flat.terminal.forward * chances[0] - option.strike * chances[1]
        return flat.valuation(sign * value, request, running_extreme=known, share_knocked=knocked)


class Black1FAnalyticLookBarrier(ExtremeFormula):
    """A barrier on either side before a lookback call or put, at constant rates and volatility."""

    products = (LookBarrierOption,)
    terms = (*EUROPEAN, *EXTREMES, "lower_barrier", "upper_barrier")

    def value(self, option: LookBarrierOption, market: Market, request: Request) -> Valuation:
        """The extreme is the price at `window_end` times that of a fresh motion, which is integrated by parts."""
        flat, sign = FlatMarket(option, market), option.sign
        closes, strike = flat.years(option.window_end), flat.level(option.strike)
        lower, upper = (level and flat.level(level) for level in (option.lower_barrier, option.upper_barrier))
        watch = window.Window(Corridor(lower, upper), flat.opens(option.start_date), closes)

        def chance(motion: Motion, threshold: Real) -> Real:
            """That the option is alive, with the price at `window_end` past `threshold`."""
            alive = watch.survival(motion, closes, sign, threshold)
            if option.knock == "Out":
                return alive
            return ends_between(motion, closes, *money_range(sign, threshold)) - alive

        in_shares, forward = in_share_measure(flat.motion), flat.forward(closes)
        mean, deviation = _spread(flat.motion, closes)
        later_mean, later_deviation = _spread(flat.motion, flat.life - closes)
        barrier, beside = upper if lower is None else lower, _beside(mean, deviation)
        thresholds = np.concatenate((mean + deviation * (deviation + BELL), barrier + beside, barrier - beside))
        rises, weights = extreme_rule(sign, sign * later_mean, later_deviation, 0.0, sign * (strike - thresholds))
        at_once = sign * (forward * chance(in_shares, strike) - option.strike * chance(flat.motion, strike))
        gained = forward * np.sum(weights * np.exp(sign * rises) * chance(in_shares, strike - sign * rises))
        return flat.valuation(at_once + gained, request)


class Black1FAnalyticExtremeSpread(ExtremeFormula):
    """The gap between the mean extremes of the whole life and of one period, at constant rates and volatility."""

    products = (ExtremeSpreadOption,)
    terms = (*EUROPEAN, *EXTREMES, "reverse")

    def value(self, option: ExtremeSpreadOption, market: Market, request: Request) -> Valuation:
        flat, side = FlatMarket(option, market), option.side
        first, second, both = option.known(flat.history)
        whole = flat.mean_extreme(Window(option.start_date, option.expiry), side, both)
        part = flat.mean_extreme(option.periods[option.reverse], side, second if option.reverse else first)
        return flat.valuation(side * (whole - part), request, first_extreme=first, second_extreme=second)
