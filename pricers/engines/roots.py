"""Roots of many functions at once."""

from collections.abc import Callable

import numpy as np

from framework.numerics import Real

_MOST_ROUNDS = 200


def rising_root(function: Callable[[Real], tuple[Real, Real]], low: Real, high: Real, guess: Real) -> Real:
    """Where `function`, which gives its value and slope, turns positive; a bound if it does not between them.

    Newton's method, with bisection whenever a step would leave the bracket or gain too little.
    """
    x, step = np.clip(guess, low, high), np.inf
    for _ in range(_MOST_ROUNDS):
        value, slope = function(x)
        low, high = np.where(value > 0, low, x), np.where(value > 0, x, high)
        with np.errstate(all="ignore"):
            newton = x - value / slope
        good = (low <= newton) & (newton <= high) & (np.abs(newton - x) <= np.maximum(0.7 * step, 1e-12))
        following = np.where(good, newton, 0.5 * (low + high))
        x, step = following, np.abs(following - x)
        if not np.any(step > 1e-12):
            break
    return x
