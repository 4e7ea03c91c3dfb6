"""Approximations to the American call and put, on numbers and arrays.

Time is the option's life: `rate` and `payout` are the interest rate and the yield times that life, and `deviation`
is the volatility times its square root. `payout` is all that the price's growth lacks of `rate`, borrow included.
"""

import numpy as np
from scipy.special import exprel, log_ndtr, ndtr

from framework.numerics import Mask, Real, black
from framework.numerics.arrays import ratio
from framework.numerics.black import SQRT_TWO_PI
from pricers.engines.roots import rising_root

_FAR = 60.0  # the logarithm of a price that is never reached


def as_put(sign: float, spot: Real, strike: Real, rate: Real, payout: Real) -> tuple[Real, Real, Real, Real]:
    """The spot, strike, rate and payout of the put that has the same value (McDonald and Schroder, 1998)."""
    return (spot, strike, rate, payout) if sign < 0 else (strike, spot, payout, rate)


def exercise_can_pay(sign: float, rate: Real, payout: Real) -> Mask:
    _, _, earned, given_up = as_put(sign, 0.0, 0.0, rate, payout)
    return (earned > 0) | (given_up < earned)


def has_two_boundaries(sign: float, rate: Real, payout: Real) -> Mask:
    """Whether exercise pays only in a band of prices (Battauz, De Donno and Sbuelz, 2015)."""
    _, _, earned, given_up = as_put(sign, 0.0, 0.0, rate, payout)
    return (given_up < earned) & (earned < 0)


def european(sign: float, spot: Real, strike: Real, rate: Real, payout: Real, deviation: Real) -> Real:
    return black(sign, spot * np.exp(-payout), strike * np.exp(-rate), deviation)


def along_the_forward(sign: float, spot: Real, strike: Real, rate: Real, payout: Real) -> Real:
    """The value with no volatility: exercise now, at expiry, or when the two carries are equal."""
    level = ratio(rate * strike, payout * spot)
    best = np.clip(ratio(np.log(np.where(level > 0, level, 1.0)), rate - payout), 0.0, 1.0)
    values = [sign * (spot * np.exp(-payout * time) - strike * np.exp(-rate * time)) for time in (0.0, best, 1.0)]
    return np.maximum(np.maximum(values[0], values[1]), np.maximum(values[2], 0.0))


def exponent(sign: float, discounting: Real, carry: Real, variance: Real) -> Real:
    """The greater (`sign` 1) or lesser root x of variance x (x - 1) / 2 + carry x = discounting."""
    drift = sign * (carry - 0.5 * variance)
    root = np.sqrt(np.maximum(drift**2 + 2 * variance * discounting, 0.0))
    # Of the two forms of the root, the one that does not cancel at low volatility.
    return sign * np.where(drift > 0, ratio(2 * discounting, root + drift), (root - drift) / variance)


def barone_adesi_whaley(
    sign: float, spot: Real, strike: Real, rate: Real, payout: Real, deviation: Real
) -> tuple[Real, Real]:
    """The value and the critical price by the quadratic approximation (Barone-Adesi and Whaley, 1987)."""
    power = exponent(sign, 1 / exprel(-rate), rate - payout, deviation**2)

    def parts(x: Real) -> tuple[Real, Real, Real]:
        d1 = (sign * x + rate - payout) / deviation + 0.5 * deviation
        # One less the European's share of stock and of cash, written so as not to cancel far in the money.
        stock = np.exp(-payout) * ndtr(-sign * d1) - np.expm1(-payout)
        cash = np.exp(-rate) * ndtr(sign * (deviation - d1)) - np.expm1(-rate)
        return stock, cash, np.exp(-payout - 0.5 * d1**2) / (SQRT_TWO_PI * deviation)

    def gain(x: Real) -> tuple[Real, Real]:
        """Of exercise over holding, for each unit of strike, at the price strike x exp(sign x)."""
        (stock, cash, density), price = parts(x), np.exp(sign * x)
        kept = stock * (1 - 1 / power)
        return sign * (price * kept - cash), price * (kept + sign * density / power)

    x = rising_root(gain, 0.0, _FAR, deviation)
    critical = strike * np.exp(sign * x)
    premium = sign * critical / power * parts(x)[0] * np.exp(np.minimum(power * np.log(spot / critical), 0.0))
    held = european(sign, spot, strike, rate, payout, deviation) + premium
    return np.where(sign * (spot - critical) < 0, held, sign * (spot - strike)), critical


def bjerksund_stensland(
    sign: float, spot: Real, strike: Real, rate: Real, payout: Real, deviation: Real
) -> tuple[Real, Real]:
    """The value of exercise at one flat trigger, and that trigger (Bjerksund and Stensland, 1993)."""
    paid, price, payout, rate = as_put(sign, spot, strike, rate, payout)  # and then as that put's call
    carry, variance, x = rate - payout, deviation**2, np.log(price / paid)
    beta = exponent(1.0, rate, carry, variance)
    nearest = np.maximum(ratio(rate, payout), 1.0)
    room = np.maximum(beta / np.maximum(beta - 1, 1e-100) - nearest, 1e-100)
    spread = nearest * (carry + 2 * deviation)
    # A steeply falling forward takes the paper's trigger below the strike, where exercise makes no sense.
    top = np.log(np.maximum(nearest + spread * exprel(np.minimum(-spread / room, 100.0)), 1.0))
    below = np.minimum(x - top, 0.0)

    def phi(power: Real, level: Real) -> Real:
        """The value of (price / trigger) ** power, paid if the price ends under `level` and never meets the trigger."""
        size = power * (below + carry + 0.5 * (power - 1) * variance) - rate
        d = (level - top - below - carry - (power - 0.5) * variance) / deviation
        kappa = 2 * carry / variance + 2 * power - 1
        return np.exp(size + log_ndtr(d)) - np.exp(size - kappa * below + log_ndtr(d + 2 * below / deviation))

    # The value of 1 at the hit, in the form with no cancellation.
    pull = (carry + (beta - 0.5) * variance) / deviation
    hit = np.exp(beta * below + log_ndtr(below / deviation + pull))
    hit = hit + np.exp((1 - 2 * carry / variance - beta) * below + log_ndtr(below / deviation - pull))
    trigger = np.exp(top)
    held = (trigger - 1) * hit + trigger * (phi(1, top) - phi(1, 0.0)) - phi(0, top) + phi(0, 0.0)
    return np.where(x < top, paid * held, price - paid), strike * trigger**sign
