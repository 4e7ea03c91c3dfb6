"""The American call and put, exercised at one flat trigger.

Time is the option's life, as in `bounds`.
"""

import numpy as np
from scipy.special import exprel, log_ndtr

from framework.numerics import Real, ratio
from pricers.black_scholes.american.bounds import as_put, exponent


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
