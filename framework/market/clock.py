"""A market's present, and the way between dates, days and years."""

from datetime import date, timedelta

import numpy as np

from framework.dates.daycounts import Clock, DayCount, When, days_between
from framework.numerics import Real


class MarketClock:
    """Methods that take `when` take a date, or an array of dates or instants."""

    def __init__(self, valuation_date: date, day_count: DayCount, elapsed: float, day_left: float) -> None:
        self.elapsed = elapsed  # days since the environment's date
        self.day_left = day_left  # under VALUE_INTRADAYS, the part of a day from the valuation time to the close
        self.today = valuation_date + timedelta(int(elapsed))
        self.clock = Clock(valuation_date, day_count, elapsed)
        self._date, self._origin = valuation_date, valuation_date.toordinal()

    def days(self, when: When) -> Real:
        """Calendar days from the environment's date."""
        if isinstance(when, date):
            return float(when.toordinal() - self._origin) or self.day_left
        days = days_between(self._date, when)
        if self.day_left and np.asarray(when).dtype in ("datetime64[D]", object):
            return np.where(days == 0, self.day_left, days)
        return days

    def years(self, when: When) -> Real:
        """Years from the present on the environment's day count; zero for the past."""
        return self.clock.remaining(self.days(when))

    def at(self, years: Real) -> When:
        """The instants that lie `years` ahead, for the points of a time grid that fall between dates."""
        return self.instants(self.clock.days_at(self.clock.start + years))

    def instants(self, days: Real) -> When:
        """The inverse of `days`."""
        return np.datetime64(self._date, "us") + np.rint(days * 86_400e6).astype("timedelta64[us]")

    def clock_for(self, day_count: DayCount | None) -> Clock:
        if day_count is None or day_count == self.clock.day_count:
            return self.clock
        return Clock(self._date, day_count, self.elapsed)

    def days_in_step(self, clock: Clock, years: float) -> float:
        """`years` on `clock` as days, or zero if that clock does not run in proportion to the environment's."""
        if clock is not self.clock and not (clock.steady and self.clock.steady):
            return 0.0
        return years if years == np.inf else float(clock.days_at(years)) + 1e-9
