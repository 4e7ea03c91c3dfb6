"""A Brownian motion with drift between barriers that are straight lines, by the method of images.

The motion is the logarithm of a price over its starting value. These are the pieces of the formulas of Reiner and
Rubinstein (1991), Kunitomo and Ikeda (1992) and Heynen and Kat (1994). There, a power of barrier over spot multiplies
a normal probability, and at low volatility one overflows as the other underflows. Here the two exponents are added on
paper, which leaves one that is never positive.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, ndtr

from framework.numerics import Real, anywhere, at_least
from pricers.engines.quadrature import ROOT_HALF, given_tail, scaled_tail

# Added to every variance. It gives the limit at zero, and its root still dwarfs the rounding of a logarithm.
LEAST_VARIANCE = 1e-24

# The variance, over the product of a corridor's first and last widths, that one path in 1e18 survives.
_HOPELESS = 9.0


class Corridor(NamedTuple):
    """The logarithms of the barriers over the starting price (None for no barrier), and their growth a year."""

    lower: Real = None
    upper: Real = None
    lower_growth: float = 0.0
    upper_growth: float = 0.0

    def after(self, years: Real, position: Real = 0.0) -> "Corridor":
        """The corridor as a motion sees it that starts from `position`, `years` later."""
        lower, upper = (
            None if level is None else level + ((growth * years if growth else 0.0) - position)
            for level, growth in ((self.lower, self.lower_growth), (self.upper, self.upper_growth))
        )
        return Corridor(lower, upper, self.lower_growth, self.upper_growth)

    def mirrored(self) -> "Corridor":
        """The corridor of the motion with its sign changed."""
        lower, upper = (None if level is None else -level for level in (self.upper, self.lower))
        return Corridor(lower, upper, -self.upper_growth, -self.lower_growth)

    def within(self, low: Real, high: Real) -> tuple[Real, Real]:
        """The part of a range that lies between the barriers. None is no limit."""
        if self.lower is not None:
            low = self.lower if low is None else np.maximum(low, self.lower)
        if self.upper is not None:
            high = self.upper if high is None else np.minimum(high, self.upper)
        return low, high if low is None or high is None else np.maximum(high, low)


class Motion(NamedTuple):
    """The drift and the variance, both for each year."""

    drift: Real
    variance: Real

    def over(self, years: Real) -> tuple[Real, Real]:
        """The mean and the variance after `years`."""
        return self.drift * years, self.variance * years + LEAST_VARIANCE


def ends_between(motion: Motion, years: Real, low: Real, high: Real) -> Real:
    """The probability of ending between `low` and `high`, whatever the path. None is no limit."""
    mean, variance = motion.over(years)
    deviation = np.sqrt(variance)
    if high is None:
        return 1.0 if low is None else ndtr((mean - low) / deviation)
    below = ndtr((high - mean) / deviation)
    return below if low is None else below - ndtr((low - mean) / deviation)


def survival(corridor: Corridor, motion: Motion, years: Real, low: Real = None, high: Real = None) -> Real:
    """The probability of touching no barrier for `years`, and ending between `low` and `high`."""
    mean, variance = motion.over(years)
    low, high = corridor.after(years).within(low, high)
    chance = ends_between(motion, years, low, high)
    for image in _images(corridor, years, mean, variance):
        chance = chance + image.mass(low, high)
    return _settled(chance, corridor, years, variance)


def single_hit(corridor: Corridor, motion: Motion, years: Real, low: Real, high: Real) -> Real:
    """The probability of touching the corridor's one barrier within `years`, and ending between `low` and `high`.

    Such a path ends beyond the barrier, or is the reflection of one that does.
    """
    end = corridor.after(years)
    (image,) = _images(corridor, years, *motion.over(years))
    beyond = Corridor(lower=end.upper, upper=end.lower).within(low, high)
    return at_least(ends_between(motion, years, *beyond) - image.mass(*end.within(low, high)), 0.0)


def joint_survival(corridor: Corridor, motion: Motion, years: Real, threshold: Real, correlation: Real) -> Real:
    """The probability of touching no barrier for `years`, and that a standard normal is below `threshold`.

    The normal has `correlation` with the motion's end, and no other tie to its path. It may stand for the same
    price at a later date, or for another asset.
    """
    mean, variance = motion.over(years)
    low, high = corridor.after(years).within(None, None)
    chance = 0.0
    for image in (_Image(1.0, 0.0, 0.0, mean, variance), *_images(corridor, years, mean, variance)):
        chance = chance + image.mass(low, high, (threshold, correlation))
    return _settled(chance, corridor, years, variance)


def upper_hit_value(corridor: Corridor, motion: Motion, years: Real, rate: Real) -> Real:
    """The value of 1, paid when the upper barrier is the first to be hit within `years`, and discounted at `rate`."""
    distance = at_least(corridor.upper, 0.0)
    motion = Motion(motion.drift - corridor.upper_growth, motion.variance)
    if corridor.lower is None:
        return _discounted_passage(distance, *motion.over(years), rate * years)

    width = at_least(distance - np.minimum(corridor.lower, 0.0), 1e-100)
    spread = corridor.upper_growth - corridor.lower_growth
    # Nothing is left to be hit once the corridor is hopeless, so stopping there bounds the length of the series.
    pace = at_least(motion.variance, LEAST_VARIANCE) / (_HOPELESS * width) - spread
    years = np.minimum(years, width / at_least(pace, 1e-100))
    mean, variance = motion.over(years)
    widening = spread * years
    count = _terms(variance, width, width + widening)
    value = 0.0
    for k in range(-count, count + 1):
        fading = 2 * k * (k * width + distance) / variance
        term = _discounted_passage(
            distance, mean, variance, rate * years, abs(distance + 2 * k * width), fading * widening
        )
        value = value + (term if k >= 0 else -term)
    return at_least(value, 0.0)


def lower_hit_value(corridor: Corridor, motion: Motion, years: Real, rate: Real) -> Real:
    """Likewise for the lower barrier."""
    return upper_hit_value(corridor.mirrored(), Motion(-motion.drift, motion.variance), years, rate)


def _discounted_passage(
    distance: Real, mean: Real, variance: Real, interest: Real, source: Real = None, penalty: Real = 0.0
) -> Real:
    """The discounted chance of rising by `distance`: Reiner and Rubinstein's term F, with `interest` = rate x years.

    An image of the start lies `source` from the barrier, and has the further weight exp(-`penalty`).
    """
    exponent = -0.5 * (distance - mean) ** 2 / variance - interest
    if source is None:
        source = distance
    else:
        exponent = np.minimum(exponent - 0.5 * (source**2 - distance**2) / variance - penalty, -interest)
    density, deviation = np.exp(exponent), np.sqrt(variance)
    square = mean * mean + 2 * interest * variance
    root = np.sqrt(np.abs(square))
    beyond = root > source
    tails = scaled_tail((source + root) / deviation) + (1.0 - 2.0 * beyond) * scaled_tail(
        abs(source - root) / deviation
    )
    if anywhere(square < 0):  # under a negative rate the root may be imaginary, and the two tails are conjugates
        tails = np.where(square < 0, erfcx((source + 1j * root) * ROOT_HALF / deviation).real, tails)
        beyond = beyond & (square >= 0)
    if not anywhere(beyond):
        return density * tails
    # (mean - root) / variance, without the cancellation.
    total = np.abs(mean) + root + 1e-100
    decay = np.where(mean > 0, -2 * interest / total, -total / variance)
    perpetual = distance * decay - root * (source - distance) / variance - penalty
    return density * tails + beyond * np.exp(np.minimum(perpetual, np.abs(interest)))


class _Image(NamedTuple):
    """The density of the motion's end x, times `sign` x exp(-(`constant` + `slope` x) / variance).

    Inside the corridor that exponent is never positive. The product is a normal density with another centre.
    """

    sign: float
    constant: Real
    slope: Real
    mean: Real
    variance: Real

    def mass(self, low: Real, high: Real, event: tuple[Real, Real] | None = None) -> Real:
        """The integral from `low` to `high`. An `event` is the threshold and correlation of `joint_survival`."""
        centre, deviation = self.mean - self.slope, np.sqrt(self.variance)
        mass, inside = 0.0, True
        for edge, outward in ((low, -1.0), (high, 1.0)):
            if edge is not None:
                # Each edge counts the tail that leads away from the centre, so that nothing large cancels.
                gap = (edge - centre) / deviation
                away = np.copysign(1.0, gap)
                tail = self._height(edge) * scaled_tail(abs(gap))
                if event:
                    room = event[0] - event[1] * (edge - self.mean) / deviation
                    tail = tail * given_tail(abs(gap), room, away * event[1])
                mass, inside = mass - outward * away * tail, inside & (away == outward)
        if anywhere(inside):
            whole = inside * self._height(centre)
            mass = mass + (whole * ndtr(event[0] + event[1] * self.slope / deviation) if event else whole)
        return self.sign * mass

    def _height(self, end: Real) -> Real:
        return np.exp((-0.5 * (end - self.mean) ** 2 - at_least(self.constant + self.slope * end, 0.0)) / self.variance)


def _images(corridor: Corridor, years: Real, mean: Real, variance: Real) -> Iterator[_Image]:
    """With 1, their factors add up to the chance that a Brownian bridge stays inside (Anderson, 1960)."""
    end = corridor.after(years)
    above = None if corridor.upper is None else at_least(corridor.upper, 0.0)
    below = None if corridor.lower is None else at_least(-corridor.lower, 0.0)
    if above is None or below is None:
        distance, level = (-2 * below, end.lower) if above is None else (2 * above, end.upper)  # type: ignore[operator]
        yield _Image(-1.0, distance * level, -distance, mean, variance)
        return
    first, last = above + below, end.upper - end.lower
    for k in range(_terms(variance, first, last)):
        for distance, level in ((above + k * first, end.upper + k * last), (-below - k * first, end.lower - k * last)):
            yield _Image(-1.0, 2 * distance * level, -2 * distance, mean, variance)
        for n in (k + 1, -k - 1):
            constant = 2 * n * (n * first * last + end.upper * below + end.lower * above)
            yield _Image(1.0, constant, -2 * n * first, mean, variance)


def _terms(variance: Real, first_width: Real, last_width: Real) -> int:
    """How many reflections bring the next term, exp(-2 k^2 x the widths / variance), under 1e-16."""
    crowding = np.minimum(variance / at_least(first_width * last_width, 1e-100), _HOPELESS)
    return math.ceil(math.sqrt(19 * np.max(np.nan_to_num(crowding)))) or 1


def _settled(chance: Real, corridor: Corridor, years: Real, variance: Real) -> Real:
    """Clear of rounding below zero, and exactly zero in a corridor that is hopeless or has closed."""
    if corridor.lower is not None and corridor.upper is not None:
        end = corridor.after(years)
        first, last = at_least(corridor.upper - corridor.lower, 0.0), end.upper - end.lower
        chance = chance * (variance < _HOPELESS * first * last)
    return at_least(chance, 0.0)
