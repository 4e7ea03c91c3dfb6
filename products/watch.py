"""What remains to be watched of a barrier, as every engine reads it."""

from datetime import date
from typing import NamedTuple

import numpy as np

from framework.dates import When
from framework.numerics import Mask, Real


class Watch(NamedTuple):
    """What remains to be watched of a barrier. To be at or past a level when watched is a hit.

    With `dates`, the price of `asset` is seen on those alone, all of which are still to come. Otherwise it is
    seen at every instant up to `end`: from the present if the watch has `begun`, and else from `start`.
    """

    asset: str
    lower: Real  # the levels at the present; None for a side that has no barrier
    upper: Real
    lower_growth: float
    upper_growth: float
    shift: float  # the outward move of each log level, for each 1.00 of volatility, under `observations_per_year`
    start: When
    end: When
    begun: Mask
    dates: tuple[date, ...] | None

    def levels(self, years: Real = 0.0, volatility: Real = 0.0) -> tuple[Real, Real]:
        """The lower and upper level `years` from the present, or 0 and infinity. An engine gives its volatility."""
        outward = self.shift * volatility
        return (
            0.0 if self.lower is None else self.lower * np.exp(self.lower_growth * years - outward),
            np.inf if self.upper is None else self.upper * np.exp(self.upper_growth * years + outward),
        )
