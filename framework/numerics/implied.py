"""Black's formula inverted, on arrays.

In Jäckel's normalisation an out-of-the-money price b(s) rises with the deviation s from 0 to exp(x / 2),
where x = -|ln(F / K)|. Vega is log-concave in s, so ln b and ln(exp(x / 2) - b) are both concave, and
Newton's method on either converges without a bracket. Each half of the range uses the one that it can
compute without cancellation.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import erfcx, ndtri

from framework.numerics.arrays import Array
from framework.numerics.black_formula import SQRT_TWO_PI

_ROUNDING = 4 * np.finfo(float).eps
_MOST_STEPS = 60
_REASONS = np.array(
    [
        "",
        "an input is not a finite number, or the forward, strike or discount factor is not positive",
        "the option has no time left",
        "the price is below the option's value at zero volatility",
        "the price is at or above the option's value at infinite volatility",
    ],
    dtype=object,
)


class ImpliedVolatilities(NamedTuple):
    """`volatility` is NaN exactly where `reason` is not empty."""

    volatility: Array
    reason: NDArray[np.object_]


def implied_volatility(
    price: ArrayLike,
    sign: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    discount: ArrayLike = 1.0,
) -> ImpliedVolatilities:
    """The Black volatility of European calls (`sign` 1) and puts (`sign` -1). Arguments broadcast.

    A price that equals the value at zero volatility, to rounding, gives 0.
    """
    inputs = np.broadcast_arrays(*(np.asarray(x, float) for x in (price, sign, forward, strike, years, discount)))
    shape = inputs[0].shape
    prices, signs, forwards, strikes, times, discounts = (np.ravel(x) for x in inputs)
    with np.errstate(all="ignore"):
        value = prices / discounts
        intrinsic = np.maximum(signs * (forwards - strikes), 0.0)
        time_value = value - intrinsic
        headroom = np.where(signs > 0, forwards, strikes) - value
        noise = _ROUNDING * np.maximum(forwards, strikes) * (intrinsic > 0)
        usable = np.isfinite(value + forwards + strikes + times + discounts) & (np.abs(signs) == 1)
        usable &= (forwards > 0) & (strikes > 0) & (discounts > 0)
        fault = np.select([~usable, times <= 0, time_value < -noise, headroom <= 0], [1, 2, 3, 4], 0)

    volatility = np.where(fault == 0, 0.0, np.nan)
    for upper in (False, True):
        rows = np.flatnonzero((fault == 0) & (time_value > noise) & ((headroom < time_value) == upper))
        if rows.size:
            x = -np.abs(np.log(forwards[rows] / strikes[rows]))
            target = np.log((headroom if upper else time_value)[rows]) - 0.5 * np.log(forwards[rows] * strikes[rows])
            volatility[rows] = _deviation(x, target, upper) / np.sqrt(times[rows])
    return ImpliedVolatilities(volatility.reshape(shape), _REASONS[fault].reshape(shape))


def _deviation(x: Array, target: Array, upper: bool) -> Array:
    """Solve ln b(s) = target, or with `upper`, ln(exp(x / 2) - b(s)) = target."""
    if upper:
        s = np.maximum(np.sqrt(-2 * x), -2 * ndtri(np.exp(target) / (2 * np.cosh(x / 2))))
    else:  # two lower bounds, from which the steps rise to the root
        s = np.maximum(-x / np.sqrt(-2 * target), np.exp(target) * SQRT_TWO_PI)
    side = -1.0 if upper else 1.0
    rows = np.flatnonzero(s > 1e-13)  # below this the bound is closer than the formula can resolve
    for _ in range(_MOST_STEPS):
        if not rows.size:
            break
        h, t = x[rows] / s[rows], s[rows] / 2
        scaled = 0.5 * (erfcx(-side * (h + t) / math.sqrt(2)) - side * erfcx((t - h) / math.sqrt(2)))
        step = side * (target[rows] - np.log(scaled) + 0.5 * (h * h + t * t)) * scaled * SQRT_TWO_PI
        s[rows] += step
        rows = rows[np.abs(step) > 1e-9 * s[rows] + 1e-15]  # the error left is of the order of the step squared
    return s
