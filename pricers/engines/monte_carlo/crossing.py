"""What a Brownian bridge does between its ends. Arguments are logs of prices, and `variance` is the step's."""

import math

import numpy as np
from scipy.special import erfcx

from framework.numerics import Array

_TINY = 1e-200
_NEGLIGIBLE = -60.0  # an exponent; clipping to it also spares the slow arithmetic of underflow


def _decay(exponent: Array) -> Array:
    return np.exp(np.clip(exponent, _NEGLIGIBLE, 0.0))


def bridge_extreme(start: Array, end: Array, variance: Array, log_uniform: Array, side: float) -> Array:
    """A draw of the maximum (`side` 1) or minimum, by inverting its law (Beaglehole, Dybvig and Zhou, 1997)."""
    return (start + end + side * np.sqrt((end - start) ** 2 - 2 * variance * log_uniform)) / 2


def crossing_chance(near: Array, far: Array, variance: Array) -> Array:
    """The chance of meeting a straight barrier from which the start is `near` and the end `far`, both inside."""
    return _decay(-2 * np.maximum(near, 0.0) * np.maximum(far, 0.0) / (variance + _TINY))


def corridor_chance(near: Array, far: Array, first_width: Array, last_width: Array, variance: Array) -> Array:
    """The chance of meeting neither of two straight barriers (Anderson, 1960). Distances are from the lower."""
    inside = (near > 0) & (far > 0) & (near < first_width) & (far < last_width)
    area = np.maximum(first_width * last_width, _TINY)
    # Where the variance is over ten times the area, less than exp(-49) survives.
    inside &= variance < 10 * area
    images = math.ceil(math.sqrt(15 * min(float(np.max(variance / area)), 10.0)))
    rate = -2 / (variance + _TINY)
    skew = first_width * far - last_width * near
    chance = 1 - _decay(rate * near * far)
    for k in range(1, images + 1):
        for image in (k, -k):
            chance += _decay(rate * image * (image * area + skew))
            chance -= _decay(rate * (image * first_width + near) * (image * last_width + far))
    return np.clip(chance, 0.0, 1.0) * inside


def hit_time(near: Array, far: Array, variance: Array) -> tuple[Array, Array]:
    """The mean and variance of the time of the first meeting, if there is one, in steps. `far` may be negative.

    The time before the meeting over the time after it is inverse Gaussian, which gives Mills's ratio.
    """
    deviation = np.sqrt(variance + _TINY)
    out, back = np.maximum(near, 0.0) / deviation, np.abs(far) / deviation
    way = out + back
    mills = math.sqrt(math.pi / 2) * erfcx(way / math.sqrt(2))
    mean, square = out * mills, out / 2 * (mills + (out - back) * (1 - way * mills))
    # Over a way of many deviations the difference is all rounding, and the true variance is under the bound.
    return mean, np.clip(square - mean**2, 0.0, 1 / (1 + way**2))
