"""Events, such as earnings, that add variance on their dates."""

from collections.abc import Sequence
from datetime import date as Date

import numpy as np

from framework import InputError
from framework.inputs import AsWritten, Volatility, term, terms
from framework.market import BuildContext, DerivedSurface, VolatilitySurface
from framework.numerics import Array, Real, at_least


@terms
class Event:
    """It adds the square of `move` to the total variance at every strike."""

    date: AsWritten[Date] = term("The day whose close is the first to show it.")
    move: AsWritten[Volatility] = term("The standard deviation of the move: 0.06 is 6%.")


class BetweenEvents(DerivedSurface):
    """The `quotes` less the variance of the events that each holds, which is `held` at the expiries `years`."""

    def __init__(
        self, quotes: VolatilitySurface, events: tuple[tuple[Date, float], ...], years: Array, held: Array
    ) -> None:
        super().__init__(quotes)
        self.quotes, self.events, self._years, self._held = quotes, events, years, held

    def volatility(self, years: Real, strike: Real) -> Real:
        level = self.quotes.volatility(years, strike)
        if not self._years.size:
            return level
        within = np.clip(years, self._years[0], self._years[-1])  # volatility is flat outside
        return np.sqrt(at_least(level**2 - np.interp(within, self._years, self._held) / within, 0.0))

    def shifted(self, amount: float) -> "BetweenEvents":
        return BetweenEvents(self.quotes.shifted(amount), self.events, self._years, self._held)

    @property
    def flat_until(self) -> float:
        return min([self.quotes.flat_until, *self._years[:1]])


def with_events(
    quotes: VolatilitySurface,
    events: Sequence[Event],
    quoted: Sequence[tuple[Date, Array]],
    name: str,
    context: BuildContext,
) -> VolatilitySurface:
    """`quoted` has each expiry, in order, with the strikes at which it must hold its events. A flat one has none."""
    coming = tuple(sorted((each.date, each.move**2) for each in events if each.date > context.valuation_date))
    if not coming:
        return quotes
    years = np.array([context.years(day, quotes.day_count) for day, _ in quoted])
    held = np.array([sum(variance for day, variance in coming if day <= expiry) for expiry, _ in quoted], float)
    for index, (expiry, strikes) in enumerate(quoted):
        totals = [quotes.volatility(float(years[at]), strikes) ** 2 * years[at] for at in (max(index - 1, 0), index)]
        new = held[index] - (held[index - 1] if index else 0.0)
        rise = totals[1] - (totals[0] if index else 0.0)
        if new and min(np.min(totals[1]) - held[index], np.median(rise) - new) < -1e-12:
            day = max(day for day, _ in coming if day <= expiry)
            raise InputError(f"the quotes of {name} for {expiry} are too low to hold the event of {day}")
    return BetweenEvents(quotes, coming, years, held)
