"""When early exercise can pay, and the values that bound an American call or put, on numbers and arrays.

Time is the option's life: `rate` and `payout` are the interest rate and the yield times that life, and `deviation`
is the volatility times its square root. `payout` is all that the price's growth lacks of `rate`, borrow included.
"""

import numpy as np

from framework.numerics import Mask, Real, black, ratio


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
