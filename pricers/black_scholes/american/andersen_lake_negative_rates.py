"""The American put at a negative rate and a yield below it, when exercise pays only in a band of prices.

Until they meet, each of the two boundaries solves an integral equation of its own (Andersen and Lake, 2021). The fixed
point of `integral` is unstable near the meeting, so these are solved for one time after another, by smooth pasting.
The strike and the life are 1, boundaries are logarithms, and arguments are otherwise as in `formulas`. The
upper boundary has the `side` 1 and the first row, and the lower has -1 and the second.
"""

import math

import numpy as np

from framework.numerics import Array, kernel
from pricers.black_scholes.american.andersen_lake import SETTLED, quadrature
from pricers.black_scholes.american.bounds import along_the_forward, as_put, european

_kernel = kernel("the American integral", fastmath={"contract", "reassoc"})

_STEPS = 96
_CERTAIN = 500.0  # deviations of drift, beyond which the price crosses the band too sharply to integrate


@_kernel
def _at(boundary: Array, place: float) -> float:
    """At a fractional index, and flat after the last."""
    index = min(int(place), len(boundary) - 2)
    return boundary[index] + min(place - index, 1.0) * (boundary[index + 1] - boundary[index])


@_kernel
def _pasting(boundary: Array, side: float, rate: float, payout: float, deviation: float, rule: Array) -> float:
    """`side` x (delta + 1) at the last point of `boundary`, whose time is the life. It is positive if holding pays."""
    x, drift = boundary[-1], rate - payout + 0.5 * deviation**2
    total = 0.5 * math.exp(-payout) * math.erfc(-(x + drift) / (deviation * math.sqrt(2))) if side > 0 else 0.0
    for k in range(rule.shape[1]):
        wait, part, level = rule[0, k] ** 2, deviation * rule[0, k], _at(boundary, rule[2, k] * (len(boundary) - 1))
        d1 = (x - level + drift * wait) / part
        density = math.exp(-0.5 * d1 * d1) / (math.sqrt(2 * math.pi) * part)
        held = 0.5 * payout * math.erfc(-side * d1 / math.sqrt(2))
        total += rule[1, k] * math.exp(-payout * wait) * (held + side * (payout - rate * math.exp(-level)) * density)
    return side * total


@_kernel
def _advance(
    boundary: Array, side: float, limit: float, rate: float, payout: float, deviation: float, rule: Array
) -> None:
    """Find the last point of `boundary`, between the one before and `limit`."""
    boundary[-1] = near = far = boundary[-2]
    at_near = at_far = _pasting(boundary, side, rate, payout, deviation, rule)
    step = 0.2 * deviation / len(boundary)
    while at_far > 0 and side * (far - limit) > 0:
        near, at_near, far, step = far, at_far, side * max(side * far - step, side * limit), 2 * step
        boundary[-1] = far
        at_far = _pasting(boundary, side, rate, payout, deviation, rule)
    for _ in range(5):  # the Illinois rule
        if not at_near * at_far < 0:
            break
        boundary[-1] = x = far - at_far * (far - near) / (at_far - at_near)
        there = _pasting(boundary, side, rate, payout, deviation, rule)
        near, at_near = (far, at_far) if there * at_far < 0 else (near, 0.5 * at_near)
        far, at_far = x, there


@_kernel
def _march(band: Array, life: float, rate: float, payout: float, deviation: float, rule: Array) -> float:
    """Fill both rows of `band`, evenly in the root of the time left. Gives the index at which they meet, if they do."""
    steps, floor = band.shape[1] - 1, math.log(rate / payout)
    band[0, 0], band[1, 0] = 0.0, floor
    for i in range(1, steps + 1):
        time = life * (i / steps) ** 2
        for row in range(2):
            side, limit = 1.0 - 2 * row, 0.0 if row else floor
            _advance(band[row, : i + 1], side, limit, rate * time, payout * time, deviation * math.sqrt(time), rule)
        width = band[0, i] - band[1, i]
        if width <= 0:
            return i + width / (band[0, i - 1] - band[1, i - 1] - width)
    return math.inf


@_kernel
def _put(x: float, rate: float, payout: float, deviation: float, rule: Array, final: Array) -> tuple[float, float]:
    """The premium at the log price `x`, which is minus infinity within the band, and today's upper boundary."""
    band, drift = np.zeros((2, _STEPS + 1)), rate - payout - 0.5 * deviation**2
    life = longest = (SETTLED / max(drift / deviation, SETTLED)) ** 2
    meeting = _march(band, life, rate, payout, deviation, rule)
    while meeting < 0.7 * _STEPS and life > 1e-10:  # spend the steps on the time in which there is a band
        life *= ((1.1 * meeting + 1) / _STEPS) ** 2
        meeting = _march(band, life, rate, payout, deviation, rule)
    today = life == longest and meeting > _STEPS
    last = 1.0 if today else life * min(meeting / _STEPS, 1.0) ** 2
    premium = 0.0
    for k in range(final.shape[1]):
        wait, place = 1 - last + last * final[0, k] ** 2, _STEPS * final[2, k] * math.sqrt(last / life)
        part = deviation * math.sqrt(wait)
        for row in range(2):
            d2 = (x - _at(band[row], place) + drift * wait) / part
            earned = rate * math.exp(-rate * wait) * math.erfc(d2 / math.sqrt(2))
            lost = payout * math.exp(x - payout * wait) * math.erfc((d2 + part) / math.sqrt(2))
            premium += (0.5 - row) * last * final[1, k] * (earned - lost)
    return -math.inf if today and band[1, -1] <= x <= band[0, -1] else premium, band[0, -1] if today else math.nan


def andersen_lake(
    sign: float, spot: Array, strike: Array, rate: Array, payout: Array, deviation: Array
) -> tuple[Array, Array]:
    """The value and, if there is a band today, its edge on the side of the strike. For arrays in one dimension."""
    price, paid, rate, payout = as_put(sign, spot, strike, rate, payout)
    found = np.empty((len(price), 2))
    for row, case in enumerate(zip(np.log(price / paid), rate, payout, deviation, strict=True)):
        panels = 128 if case[1] - case[2] > 10 * case[3] else 8
        found[row] = _put(*case, quadrature(24, 1), quadrature(24, panels))
    held = european(-1.0, price, paid, rate, payout, deviation) + paid * found[:, 0]
    certain = (rate - payout > _CERTAIN * deviation) & (price < paid * rate / payout)
    held = np.where(certain, along_the_forward(-1.0, price, paid, rate, payout), held)
    return np.maximum(held, paid - price), strike * np.exp(-sign * found[:, 1])
