"""The compiled loop of an autocallable."""

import math

import numpy as np

from framework.numerics import Array, kernel

_PURPOSE = "the autocallable"


@kernel(_PURPOSE, inline="always")
def _normal(x: float) -> float:
    return 0.5 * math.erfc(-x * 0.5**0.5)


@kernel(_PURPOSE)
def conditional_fate(
    shortfalls: Array, worst: Array, protection: float, exposures: Array, memory: bool, missed: int
) -> tuple[Array, Array, Array, Array]:
    """The fields of a `Fate`, as means over a normal Z that adds `exposures` x Z to the log prices.

    Every miss of a level is Z's being under a threshold, so the chance of several is the least of their chances.
    Coupons that are owed are kept on a batch, in groups with the same chance of being owed, the likeliest on top.
    """
    _, dates, count = shortfalls.shape
    called, coupons = np.zeros((dates, count)), np.zeros((dates, count))
    lost, recovered = np.empty(count), np.empty(count)
    chances, sizes = np.empty(dates + 1), np.empty(dates + 1)
    for path in range(count):
        limit, alive = np.inf, 1.0  # the note lives while Z is under the limit
        chances[0], sizes[0], groups = 1.0, missed, 1
        for k in range(dates):
            threshold = shortfalls[1, k, path] / exposures[k]
            unpaid = _normal(threshold) if threshold < limit else alive
            paid, size = alive - unpaid, 1.0
            if memory:
                while groups and chances[groups - 1] >= unpaid:
                    groups -= 1
                    paid += sizes[groups] * (min(chances[groups], alive) - unpaid)
                    size += sizes[groups]
                chances[groups], sizes[groups] = unpaid, size
                groups += 1
            coupons[k, path] = paid
            threshold = shortfalls[0, k, path] / exposures[k]
            if threshold < limit:
                limit, before, alive = threshold, alive, _normal(threshold)
                called[k, path] = before - alive
        last = exposures[-1]
        limit = min(limit, (protection - worst[path]) / last)
        lost[path] = _normal(limit)
        recovered[path] = math.exp(worst[path] + last * last / 2) * _normal(limit - last)
    return called, coupons, lost, recovered
