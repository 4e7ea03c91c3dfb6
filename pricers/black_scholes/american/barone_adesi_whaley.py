"""The quadratic approximation to the American call and put.

Time is the option's life, as in `bounds`.
"""

import numpy as np
from scipy.special import exprel, ndtr

from framework.numerics import SQRT_TWO_PI, Real
from pricers.black_scholes.american.bounds import european, exponent
from pricers.engines.roots import rising_root

_FAR = 60.0  # the logarithm of a price that is never reached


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
