"""Lookbacks that are watched at every instant, as one integral over the law of the extreme.

This gives the values of Goldman, Sosin and Gatto (1979), Conze and Viswanathan (1991) and Heynen and Kat (1994).
Their closed forms divide by the carry and overflow at low volatility, and the integral does neither.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import erfcx, ndtr

from framework import Bumps, Pricer, Request, Valuation
from framework.market import History, Market
from framework.numerics import Array, Mask, black
from pricers.engines.quadrature import BELL, DECAY, panel_rule
from pricers.engines.terms import EUROPEAN, EXTREMES
from products import LookbackOption

_TINY = 1e-14


def chance_above(level: Array, drift: float, deviation: float, lead: float) -> Array:
    """The chance that Brownian motion from `lead`, reflected at zero, ends above `level`.

    With no lead this is also the law of the motion's maximum.
    """
    direct, mirrored = (level - lead - drift) / deviation, (level + lead + drift) / deviation
    # The image is a large exponential times a small probability, so it is written to keep both in range.
    scaled = np.exp(-(direct**2) / 2 - 2 * level * lead / deviation**2) * erfcx(np.abs(mirrored) / math.sqrt(2)) / 2
    image = np.where(mirrored > 0, scaled, np.exp(2 * min(drift, 0.0) * level / deviation**2) - scaled)
    return ndtr(-direct) + image


def extreme_rule(side: float, drift: float, deviation: float, lead: float, bends: Array) -> tuple[Array, Array]:
    """Levels and weights that integrate a slope times `chance_above`.

    The slope may grow as exp(`side` x the level), and change sharply at `bends`.
    """
    deviation, centre = max(deviation, _TINY), lead + drift
    top = max(centre, 0.0) + deviation * (deviation + 9.0)
    own = (
        centre + deviation * BELL,
        centre + deviation * (side * deviation + BELL),
        DECAY * deviation**2 / (2 * abs(drift) + deviation),
        top * np.array([0.25, 0.5, 0.75]),
    )
    _, levels, weights = panel_rule(np.concatenate((bends, *own))[None], 0.0, top)
    return levels.ravel(), (weights * chance_above(levels, drift, deviation, lead)).ravel()


def black_on_extreme(
    sign: float, forward: float, strike: float, outer: float, side: float, drift: float, deviation: float, lead: float
) -> float:
    """The mean of Black's formula, of deviation `outer`, on `forward` x exp(`side` x R). R is as in `chance_above`.

    By parts, it is the value at R = 0 plus the integral of the slope times the chance of passing each level.
    """
    spread = max(outer, _TINY)
    kink = side * (math.log(max(strike, 1e-100) / forward) - spread**2 / 2)
    levels, weights = extreme_rule(side, drift, deviation, lead, kink + spread * BELL)
    slope = sign * side * forward * np.exp(side * levels) * ndtr(sign * side * (levels - kink) / spread)
    return max(float(black(sign, forward, strike, outer) + weights @ slope), 0.0)


def bumps_within(deviation: float) -> Bumps:
    """For a value that bends within one deviation of spot, which for a day's option is not far."""
    return Bumps(spot=min(max(deviation / 500, 1e-6), 1e-4))


class Black1FAnalyticLookback(Pricer):
    """Fixed and floating strikes, over the whole life or any window, at constant rates and volatility."""

    products = (LookbackOption,)
    terms = (*EUROPEAN, *EXTREMES, "strike_type", "strike", "window_start", "window_end", "strike_ratio")

    def refusals(self, option: LookbackOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield option.monitoring_dates is not None, "monitoring_dates have no closed form"
        if market.parameters["DIVIDEND_MODEL"] != "Continuous":
            yield market.view(option).pays_cash_by(option.expiry), "cash dividends need DIVIDEND_MODEL Continuous"

    def approximations(self, option: LookbackOption, market: Market) -> Iterator[tuple[Mask, str]]:
        varies = market.view(option).has_term_structure(option.expiry)
        yield varies, "rates and volatility have a term structure, and are taken at their means over the window"

    def value(self, option: LookbackOption, market: Market, request: Request) -> Valuation:
        asset, sign, side, strike = market.view(option), option.sign, option.side, option.strike
        known = option.known(History(market, option.conversion()))
        start, end = option.window
        days = [start or market.today, end, option.expiry]
        opening, closing, final = (asset.spot * asset.dynamics(option.expiry).growth(days)).tolist()
        before, through, whole = np.maximum.accumulate(asset.variance(days, strike)).tolist()
        if known is not None:
            opening, before = asset.spot, 0.0
        carry, variance = math.log(closing / opening), through - before

        if strike is not None:
            # The extreme is the opening price times that of a fresh motion. What is locked in is added.
            level = strike if known is None else side * max(side * strike, side * known)
            motion = side * (carry - variance / 2), math.sqrt(variance), 0.0
            price = side * (level - strike) + black_on_extreme(sign, opening, level, math.sqrt(before), side, *motion)
        else:
            # With the share as numeraire, the extreme over the closing price is a reflected motion, and what
            # follows the window is a plain option struck there.
            lead = 0.0 if known is None else max(side * math.log(known / opening), 0.0)
            motion = sign * (carry + variance / 2), math.sqrt(variance), lead
            outer = math.sqrt(whole - through)
            price = black_on_extreme(-sign, option.strike_ratio * closing, final, outer, side, *motion)
        discount = asset.discount(option.settlement(asset.calendar))
        model = {}
        if "MODEL" in request.measures:
            volatility = asset.volatility(option.expiry, strike)
            model = {"volatility": volatility, "running_extreme": known, "discount_factor": discount}
        return Valuation(discount * price, model=model, bumps=bumps_within(math.sqrt(whole)))
