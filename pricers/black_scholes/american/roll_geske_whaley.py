"""The American call on a share with one cash dividend, which is exercised just before it or not at all."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from framework import Pricer, Request, Valuation
from framework.market import Market
from framework.numerics import BlackFormula, Mask, Real, bivariate_normal, black
from pricers.black_scholes.american.pricers import exercise_refusals
from pricers.engines.roots import rising_root
from pricers.engines.terms import AMERICAN
from products import VanillaOption

_FAR = 12.0  # deviations


def exercise_premium(
    forward: float, strike: float, before: float, after: float, shares: float, cash: float
) -> tuple[float, float | None]:
    """What the right to swap a call for `shares` x F + `cash` adds to it, and the least F at which that pays.

    F is the forward to expiry as it stands on the date of the choice, `before` and `after` are its deviations up to
    that date and from it, and all is undiscounted from expiry. This is the formula of Roll (1977), Geske (1979) and
    Whaley (1981), less the European.
    """
    before, after, strike = max(before, 1e-12), max(after, 1e-12), max(strike, 1e-100)
    whole = math.hypot(before, after)

    def gain(z: Real, sign: float = 1.0) -> tuple[Real, Real]:
        """Of the swap, with the forward z deviations from its median. It is concave in the forward."""
        then = forward * np.exp(before * (z - 0.5 * before))
        put = BlackFormula(-1.0, then, strike, after)  # by parity, so that nothing cancels far in the money
        return sign * ((shares - 1) * then + cash + strike - put.price), sign * (
            shares - 1 - put.forward_delta
        ) * then * before

    def above(z: float) -> float:
        d2 = math.log(forward / strike) / whole - 0.5 * whole
        call = forward * bivariate_normal(before - z, d2 + whole, before / whole)
        call -= strike * bivariate_normal(-z, d2, before / whole)
        return float(shares * forward * ndtr(before - z) + cash * ndtr(-z) - call)

    peak = far = _FAR + before
    if shares < 1:  # the call's delta overtakes the shares, so exercise pays only in a band
        peak = (math.log(strike / forward) + after * (ndtri(shares) - 0.5 * after)) / before + 0.5 * before
        peak = min(max(peak, -_FAR), far)
    if gain(peak)[0] <= 0:
        return 0.0, None
    low = float(rising_root(gain, -_FAR, peak, 0.0))
    high = float(rising_root(lambda z: gain(z, -1.0), peak, far, far))
    return max(above(low) - above(high), 0.0), forward * math.exp(before * (low - 0.5 * before))


class Black1FRollGeskeWhaley(Pricer):
    """The formula of Roll, Geske and Whaley for a call with one escrowed dividend. It is exact on curves."""

    products = (VanillaOption,)
    terms = AMERICAN

    def refusals(self, option: VanillaOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield option.option_type == "Put", "it prices only calls"
        yield from exercise_refusals(option, market)
        asset = market.view(option)
        count = len({each.ex_date for each in asset.dividends(option.expiry)})
        yield count > 1, f"it takes at most one dividend up to expiry, and there are {count}"
        yield count > 0 and asset.dividend_model != "Escrowed", "a cash dividend, unless DIVIDEND_MODEL is Escrowed"
        if option.exercise == "American":
            days = market.instants(np.linspace(market.elapsed, market.days(option.expiry), 200))
            discount = asset.discount(days)
            erodes = max(np.diff(discount).max(), -np.diff(discount * asset.growth(days)).min()) > 1e-14
            yield erodes, "a dividend yield, borrow or a negative rate can make exercise pay at any time"

    def value(self, option: VanillaOption, market: Market, request: Request) -> Valuation:
        asset, strike, expiry = market.view(option), option.strike, option.expiry
        forward, variance = float(asset.forward(expiry)), float(asset.variance(expiry, strike))
        discount = asset.discount(option.settlement(asset.calendar))
        call = black(1.0, forward, strike, math.sqrt(variance))
        model: dict[str, Any] = {"european": discount * call}
        if option.exercise == "European":
            return Valuation(discount * call, model=model)

        def paid(day: Any) -> float:
            return float(asset.discount(option.early_settlement(day, asset.calendar)))

        discount, premium = max(discount, paid(expiry)), 0.0  # exercise at the last instant escapes a settlement_date
        for day, amount in asset.dynamics(expiry).jumps:
            before = min(float(asset.variance(day, strike)), variance)
            to_price, worth = float(asset.growth(day) / asset.growth(expiry)), paid(day) / discount
            deviations = math.sqrt(before), math.sqrt(variance - before)
            premium, least = exercise_premium(forward, strike, *deviations, worth * to_price, worth * (amount - strike))
            model["critical_price"] = least and least * to_price + amount
        price = max(discount * (call + premium), paid(market.today) * option.intrinsic(asset.spot))
        return Valuation(price, model=model)
