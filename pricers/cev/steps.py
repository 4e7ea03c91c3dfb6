"""The compiled steps of a CEV process. The last axis of every array runs over paths."""

import math

import numpy as np

from framework.numerics import Array, kernel

_LOG_FLOOR = math.log(1e-100)
GAMMA_REACH = 8.0  # the table of gamma quantiles covers normals up to this size


@kernel("the simulation of CEV")
def cev_steps(
    b: float, clock: Array, trend: Array, drops: Array, quantiles: Array, shocks: Array, logs: Array, before: Array
) -> Array:
    """Exact steps of a CEV process with beta = 1 - `b`, and each one's variance for the bridge.

    A power of the price is a squared Bessel process. For b > 0 it is absorbed if a gamma variable exceeds half its
    start, and is otherwise noncentral chi-square with two degrees of freedom (Makarov and Glew, 2010). For b < 0 it
    is a shifted normal squared plus a gamma variable. `quantiles` are the logarithms of 2 |b| x that variable.
    `trend` is the log of the mean price at each node, at which a step has the variance `clock`.
    """
    variances = np.zeros(before.shape)
    for k in range(clock.size):
        drift = trend[k + 1] - trend[k]
        for i in range(logs.shape[1]):
            x, move = logs[k, i], -math.inf
            if x > _LOG_FLOOR:
                v = clock[k] * math.exp(min(2 * b * (trend[k] - x), 300.0))
                place = (min(max(shocks[k, 1, i] / GAMMA_REACH, -1.0), 1 - 1e-12) + 1) / 2 * (quantiles.size - 1)
                cell = int(place)
                gamma = math.exp(quantiles[cell] + (place - cell) * (quantiles[cell + 1] - quantiles[cell]))
                first, second, left = shocks[k, 0, i], shocks[k, 2, i] * (b > 0), 1 - max(b, 0.0) * v * gamma
                if left > 0:
                    rise = 2 * math.sqrt(v * left) * first + v * (b * (first * first + second * second) - gamma)
                    move = math.log1p(max(b * rise, -1 + 1e-16)) / (2 * b) if b else rise / 2
                    # At the mean of the two ends. Close to zero the logarithm is no bridge, and is held back.
                    variances[k, i] = min(v / math.sqrt(max(1 + b * rise, 1e-16)), max(clock[k], 1.0))
            before[k, i] = logs[k + 1, i] = max(x + drift + move, _LOG_FLOOR)
            if drops[k]:
                remaining = math.exp(before[k, i]) - drops[k]
                logs[k + 1, i] = math.log(remaining) if remaining > 1e-100 else _LOG_FLOOR
    return variances
