"""Options on the highest or lowest price."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, ClassVar

import numpy as np

from framework import Remainder
from framework.inputs import AsWritten, Dates, Range, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.options.base import Ratio
from products.options.path_dependent import ExtremeOption, PathOption
from products.paths import Paths, Window, continuous, known_extreme


@terms
class LookbackOption(PathOption, ExtremeOption):
    """A call or a put on the best price (Fixed), or struck at `strike_ratio` times the best strike (Floating)."""

    subtype: ClassVar[str | None] = "Lookback"

    monitoring_dates: AsWritten[Dates | None] = term("The only days on which the price is watched.", default=None)
    window_start: AsWritten[date | None] = term("The first day on which the price is watched.", default=None)
    window_end: AsWritten[date | None] = term("The last day on which the price is watched.", default=None)
    strike_ratio: AsWritten[Annotated[Ratio, Range(above=0)]] = term(
        "A floating strike as a multiple of the extreme.", default=1.0
    )

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield self.strike_ratio != 1 and self.strike_type == "Fixed", "strike_ratio needs strike_type: Floating"
        start, end = self.window
        yield end > self.expiry, "window_end is after expiry"
        yield (start or end) > end, "window_start or start_date is after window_end or expiry"
        if self.monitoring_dates is not None:
            yield self.monitoring_dates[-1] > self.expiry, "monitoring_dates go on after expiry"
            yield not self.seen, "none of monitoring_dates is in the window and from start_date on"

    @property
    def side(self) -> float:
        """1 if the payoff is on the maximum, and -1 if on the minimum."""
        return self.sign if self.strike_type == "Fixed" else -self.sign

    @property
    def window(self) -> Window:
        start = max(filter(None, (self.start_date, self.window_start)), default=None)
        return Window(start, self.window_end or self.expiry)

    @property
    def seen(self) -> tuple[date, ...] | Window:
        """When the price counts."""
        start, end = self.window
        if self.monitoring_dates is None:
            return self.window
        return tuple(day for day in self.monitoring_dates if (start or day) <= day <= end)

    def known(self, history: History) -> float | None:
        """The extreme so far, or None if nothing has been seen."""
        running = self.running(history, self.window.start, self.side)
        return known_extreme(history, self.underlying, self.seen, self.side, running)

    def before_expiry(self, history: History) -> Remainder:
        known = self.known(history)
        if known is None or history.is_future(self.seen[-1]):
            return Remainder(self)
        return self.once_known(self.strike_ratio * known, history, "no longer watched")

    def spot_bounds(self, name: str, history: History) -> tuple[Real, Real]:
        known = self.known(history)
        if known is None or self.monitoring_dates is not None:
            return super().spot_bounds(name, history)
        if self.side > 0:  # with a fixed strike, the price passes an extreme that is out of the money unremarked
            return 0.0, max(known, self.strike or 0.0)
        return min(known, np.inf if self.strike is None else self.strike), np.inf

    @continuous
    def payoff(self, paths: Paths) -> Real:
        running = self.running(paths.history, self.window.start, self.side)
        extreme = (paths.maximum if self.side > 0 else paths.minimum)(self.underlying, self.seen, running)
        if self.strike is not None:
            return np.maximum(self.sign * (extreme - self.strike), 0.0)
        return np.maximum(self.sign * (paths.price(self.underlying, self.expiry) - self.strike_ratio * extreme), 0.0)
