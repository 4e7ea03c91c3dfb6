"""Soft barriers (Hart and Ross, 1994), look-barriers and extreme spreads (Bermin, 1996), as integrals over a level.

The papers' closed forms divide by the carry, and that of the soft barrier is wrong if the strike or spot is not
beyond the band. The integrals have neither fault.
"""

import math
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from framework import Pricer, Request, Valuation
from framework.market import History, Market
from framework.numerics import Mask, Real
from pricers.analytic import window
from pricers.analytic.gaussian import BELL, DECAY, panel_rule
from pricers.analytic.lookback import black_on_extreme, bumps_within, extreme_rule
from pricers.analytic.passage import Corridor, Motion, ends_between
from pricers.analytic.terminal import Terminal
from pricers.analytic.window import in_share_measure, money_range
from products import ExtremeSpreadOption, LookBarrierOption, SoftBarrierOption, Window
from products.options.path_dependent import ExtremeOption

_INSTANT = 1e-12  # years; under 30/360 a day to come may count for no time


class FlatMarket:
    """The constant carry and volatility that agree with the real market at expiry. Levels are logs over spot."""

    def __init__(self, option: ExtremeOption, market: Market) -> None:
        self.market, self.history = market, History(market, option.conversion())
        asset = market.view(option)
        self.terminal = Terminal(asset, option.expiry, option.settlement(asset.calendar), option.smile_strike())
        self.spot, self.life = asset.spot, self.years(option.expiry)
        self.carry = math.log(self.terminal.forward / self.spot) / self.life
        variance = self.terminal.deviation**2 / self.life
        self.motion = Motion(self.carry - 0.5 * variance, variance)

    def years(self, day: date) -> float:
        return max(self.market.years(day), _INSTANT)

    def opens(self, start: date | None) -> float | None:
        """Years until a watch begins, or None if it has."""
        return self.years(start) if start is not None and start > self.market.today else None

    def level(self, price: float) -> float:
        return math.log(max(price, 1e-100) / self.spot)

    def forward(self, years: float) -> float:
        return self.spot * math.exp(self.carry * years)

    def spread(self, years: float) -> tuple[float, float]:
        """The mean and the deviation of the level after `years`."""
        mean, variance = self.motion.over(years)
        return mean, math.sqrt(variance)

    def beside(self, years: float) -> Real:
        """Distances across the layer beside a barrier from which paths touch it, even against the drift."""
        mean, deviation = self.spread(years)
        return DECAY * deviation**2 / (2 * abs(mean) + deviation)

    def mean_extreme(self, period: Window, side: float, known: float | None) -> float:
        """The mean of the maximum (`side` 1) or minimum over a period, of which `known` is the part seen so far."""
        if known is not None and not self.history.is_future(period.end):
            return known
        opens = self.opens(period.start) or 0.0
        mean, deviation = self.spread(max(self.years(period.end) - opens, 0.0))
        opening = self.forward(opens)
        level = opening if known is None else known
        return level + side * black_on_extreme(side, opening, level, 0.0, side, side * mean, deviation, 0.0)

    def valuation(self, mean: float, request: Request, **details: Any) -> Valuation:
        model = self.terminal.describe() | {"carry": self.carry} | details if "MODEL" in request.measures else {}
        bumps = bumps_within(self.terminal.deviation)
        return Valuation(self.terminal.discount * max(float(mean), 0.0), model=model, bumps=bumps)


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


class Black1FAnalyticSoftBarrier(ExtremeFormula):
    """The mean of the hard barriers across the band, at constant rates and volatility."""

    products = (SoftBarrierOption,)

    def value(self, option: SoftBarrierOption, market: Market, request: Request) -> Valuation:
        flat, sign, lower, upper = FlatMarket(option, market), option.sign, option.lower_barrier, option.upper_barrier
        known, strike, opens = option.known(flat.history), flat.level(option.strike), flat.opens(option.start_date)
        width, knocked = upper - lower, 0.0 if known is None else float(option.knocked(known))
        low, high = (lower, upper - knocked * width) if sign > 0 else (lower + knocked * width, upper)

        # A knock-out's value bends as its barrier passes the price at either end of the watch, and the strike.
        (early, blur), (mean, deviation) = flat.spread(opens or 0.0), flat.spread(flat.life)
        beside = -sign * flat.beside(flat.life)
        bends = [mean + deviation * BELL, mean + deviation * (deviation + BELL), strike + beside, early + beside]
        if opens:
            bends.append(early + blur * BELL)
        levels, weights = panel_rule(bends, flat.level(low), flat.level(high))
        watch = window.Window(Corridor(levels, None) if sign > 0 else Corridor(None, levels), opens, flat.life)
        weights = weights * flat.spot * np.exp(levels) / width

        def chance(motion: Motion) -> float:
            alive = np.sum(weights * watch.survival(motion, flat.life, sign, strike))
            if option.knock == "Out":
                return alive
            return ends_between(motion, flat.life, *money_range(sign, strike)) - alive

        value = flat.terminal.forward * chance(in_share_measure(flat.motion)) - option.strike * chance(flat.motion)
        return flat.valuation(sign * value, request, running_extreme=known, share_knocked=knocked)


class Black1FAnalyticLookBarrier(ExtremeFormula):
    """A barrier on either side before a lookback call or put, at constant rates and volatility."""

    products = (LookBarrierOption,)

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
        (mean, deviation), (later_mean, later_deviation) = flat.spread(closes), flat.spread(flat.life - closes)
        barrier, beside = upper if lower is None else lower, flat.beside(closes)
        thresholds = np.concatenate((mean + deviation * (deviation + BELL), barrier + beside, barrier - beside))
        rises, weights = extreme_rule(sign, sign * later_mean, later_deviation, 0.0, sign * (strike - thresholds))
        at_once = sign * (forward * chance(in_shares, strike) - option.strike * chance(flat.motion, strike))
        gained = forward * np.sum(weights * np.exp(sign * rises) * chance(in_shares, strike - sign * rises))
        return flat.valuation(at_once + gained, request)


class Black1FAnalyticExtremeSpread(ExtremeFormula):
    """The gap between the mean extremes of the whole life and of one period, at constant rates and volatility."""

    products = (ExtremeSpreadOption,)

    def value(self, option: ExtremeSpreadOption, market: Market, request: Request) -> Valuation:
        flat, side = FlatMarket(option, market), option.side
        first, second, both = option.known(flat.history)
        whole = flat.mean_extreme(Window(option.start_date, option.expiry), side, both)
        part = flat.mean_extreme(option.periods[option.reverse], side, second if option.reverse else first)
        return flat.valuation(side * (whole - part), request, first_extreme=first, second_extreme=second)
