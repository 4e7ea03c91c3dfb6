"""A barrier that is watched for part of an option's life.

A window that is open has a closed form. One that opens later is that form, integrated over the price at the opening.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from framework.numerics import Real, anywhere, at_least
from pricers.black_scholes.analytic.reiner_rubinstein import (
    Corridor,
    Motion,
    ends_between,
    joint_survival,
    lower_hit_value,
    survival,
    upper_hit_value,
)
from pricers.engines.quadrature import normal_expectation


class Window(NamedTuple):
    """A corridor that is watched from `opens` to `closes`, in years from the present. `opens` is None if it is open."""

    corridor: Corridor
    opens: Real
    closes: Real

    def survival(self, motion: Motion, expiry: Real, sign: float = 0.0, strike: Real = 0.0) -> Real:
        """The probability of no hit, with `sign` x (the log price at `expiry` - `strike`) > 0 unless `sign` is 0."""
        if self.opens is not None:
            opens = self.opens
            mean, variance = motion.over(expiry - opens)
            return self._from_opening(
                motion,
                lambda rest, position: rest.survival(motion, expiry - opens, sign, strike - position),
                [(strike - mean, np.sqrt(variance))] if sign else [],
            )
        if not sign or not anywhere(self.closes < expiry):
            return survival(self.corridor, motion, self.closes, *money_range(sign, strike))
        mean, variance = motion.over(expiry)
        correlation = np.sqrt(motion.over(self.closes)[1] / variance)
        threshold = sign * (mean - strike) / np.sqrt(variance)
        return joint_survival(self.corridor, motion, self.closes, threshold, -sign * correlation)

    def joint_survival(self, motion: Motion, threshold: Real, loading: float) -> Real:
        """The probability of no hit, and that a standard normal is below `threshold`.

        The normal's correlation with the motion at any time is `loading` x the root of that time.
        """
        if self.opens is None:
            return joint_survival(self.corridor, motion, self.closes, threshold, loading * np.sqrt(self.closes))
        mean, variance = motion.over(self.opens)
        slope = loading * np.sqrt(self.opens / variance)
        left = np.sqrt(max(1 - loading**2 * self.opens, 1e-12))
        return self._from_opening(
            motion,
            lambda rest, position: rest.joint_survival(
                motion, (threshold - slope * (position - mean)) / left, loading / left
            ),
            [(mean + threshold / slope, left / abs(slope))] if slope else [],
        )

    def hit_value(self, motion: Motion, rate: Real) -> Real:
        """The value of 1 paid at the hit."""
        corridor = self.corridor
        if self.opens is None:
            sides = (corridor.lower, lower_hit_value), (corridor.upper, upper_hit_value)
            return sum(value(corridor, motion, self.closes, rate) for level, value in sides if level is not None)
        at_once = 1 - ends_between(motion, self.opens, *corridor.after(self.opens).within(None, None))
        later = self._from_opening(motion, lambda rest, _: rest.hit_value(motion, rate), [])
        return np.exp(-rate * self.opens) * (at_once + later)

    def _from_opening(
        self, motion: Motion, value: Callable[["Window", Real], Real], steps: list[tuple[Real, Real]]
    ) -> Real:
        """The mean, over the positions inside the corridor at the opening, of `value`(the open window, position)."""
        start, length = self.corridor.after(self.opens), at_least(self.closes - self.opens, 0.0)
        mean, variance = motion.over(length)
        deviation = np.sqrt(variance)
        for level, growth in ((start.lower, start.lower_growth), (start.upper, start.upper_growth)):
            if level is not None:
                approach = mean - growth * length
                # Where drift carries paths away, only those in a thin layer beside the barrier ever touch it.
                layer = 2 * variance / (np.abs(approach) + 2 * deviation)
                steps = [*steps, (level, deviation), (level, layer), (level - approach, deviation)]
        low, high = start.within(None, None)
        mean, variance = motion.over(self.opens)
        return normal_expectation(
            lambda position: value(Window(start.after(0.0, position), None, length), position),
            mean,
            np.sqrt(variance),
            -np.inf if low is None else low,
            np.inf if high is None else high,
            steps,
        )


def in_share_measure(motion: Motion) -> Motion:
    """The motion whose probabilities, times the forward, value payments in shares."""
    return Motion(motion.drift + motion.variance, motion.variance)


def money_range(sign: float, strike: Real) -> tuple[Real, Real]:
    """The lowest and highest end that is in the money. None is no limit."""
    return strike if sign > 0 else None, strike if sign < 0 else None
