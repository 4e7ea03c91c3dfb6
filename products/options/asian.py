"""Options on an average price."""

from collections.abc import Iterator
from datetime import date
from typing import ClassVar, Literal

import numpy as np

from framework import InputError, Remainder
from framework.inputs import AsWritten, Dates, PositivePrice, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.options.path_dependent import PathOption
from products.paths import Paths, Window, continuous, known_average


@terms
class AsianOption(PathOption):
    """A call or a put on the average price (Fixed), or struck at it (Floating)."""

    subtype: ClassVar[str | None] = "Asian"

    average: Literal["Arithmetic", "Geometric"] = term("How the prices are averaged.", default="Arithmetic")
    averaging_dates: AsWritten[Dates | None] = term("The days whose prices are averaged.", default=None)
    monitoring: Literal["Continuous"] | None = term(
        "Continuous averages over every instant from start_date.", default=None
    )
    running_average: PositivePrice | None = term("The continuous average from start_date until today.", default=None)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        dates = self.averaging_dates
        yield (dates is None) == (self.monitoring is None), "give either averaging_dates or monitoring: Continuous"
        if dates is None:
            yield self.start_date is None, "monitoring: Continuous needs start_date"
        else:
            yield self.running_average is not None, "running_average needs monitoring: Continuous; dates take fixings"
            yield dates[-1] > self.expiry, "averaging_dates go on after expiry"
            yield dates[0] < (self.start_date or date.min), "averaging_dates begin before start_date"

    @property
    def geometric(self) -> bool:
        return self.average == "Geometric"

    @property
    def seen(self) -> tuple[date, ...] | Window:
        """When the price counts."""
        return self.averaging_dates or Window(self.start_date, self.expiry)

    def known(self, history: History) -> tuple[float, float]:
        """What the past adds to the average (to its logarithm, if geometric), and the weight of what is to come."""
        return known_average(history, self.underlying, self.seen, self.geometric, self.running_average)

    def before_expiry(self, history: History) -> Remainder:
        if self.running_average is not None and self.start_date and self.start_date > history.today:
            raise InputError(f"running_average: the averaging does not begin until {self.start_date}")
        known, share = self.known(history)
        if share:
            return Remainder(self)
        return self.once_known(float(np.exp(known)) if self.geometric else known, history, "averaging is over")

    @continuous
    def payoff(self, paths: Paths) -> Real:
        name, dates = self.underlying, None if self.geometric else self.averaging_dates
        average = paths.average(name, self.seen, self.geometric, self.running_average)
        if self.strike is None:
            if dates:
                paths.resembles(self.sign, 0.0, (1.0, name, (self.expiry,)), (-1.0, name, dates))
            return np.maximum(self.sign * (paths.price(name, self.expiry) - average), 0.0)
        if dates:
            paths.resembles(self.sign, self.strike, (1.0, name, dates))
        return np.maximum(self.sign * (average - self.strike), 0.0)
