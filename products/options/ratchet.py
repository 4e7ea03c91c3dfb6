"""A strip of options, each struck when the one before it ends."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import ClassVar

import numpy as np

from framework import Payment, Remainder
from framework.dates import Calendar
from framework.inputs import AsWritten, Dates, replaced, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.options.base import Ratio
from products.options.path_dependent import CallOrPut
from products.paths import Paths, continuous


@terms
class RatchetOption(CallOrPut):
    """A call or a put for each period, struck at `strike_ratio` times its first price and paid at its end."""

    subtype: ClassVar[str | None] = "Ratchet"

    reset_dates: AsWritten[Dates] = term("The start, and then the end of each period. The last is expiry.")
    strike_ratio: AsWritten[Ratio] = term("Each strike as a multiple of its period's first price.", default=1.0)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield len(self.reset_dates) < 2, "reset_dates need the start and the end of at least one period"
        yield self.reset_dates[-1] != self.expiry, f"reset_dates end on {self.reset_dates[-1]}, and not on expiry"
        yield self.reset_dates[0] < (self.start_date or date.min), "reset_dates begin before start_date"

    def pay_dates(self, calendar: Calendar) -> list[date]:
        """One for each period."""
        return [*(self.early_settlement(end, calendar) for end in self.reset_dates[1:-1]), self.settlement(calendar)]

    def remainder(self, history: History) -> Remainder:
        made = [day for day in self.reset_dates if not history.is_future(day)]
        if not made:
            return Remainder(self)
        periods = zip(pairwise(made), self.pay_dates(history.calendar(self.underlying)), strict=False)
        payments = tuple(
            Payment(pay_date, float(self._amount(*(history.price(self.underlying, day) for day in period))))
            for period, pay_date in periods
            if period[1] == history.today or not history.is_paid(pay_date)
        )
        if history.is_future(self.expiry):
            history.price(self.underlying, made[-1])  # the open period's strike, which may be missing or may be spot
            return Remainder(replaced(self, reset_dates=self.reset_dates[len(made) - 1 :]), payments)
        status = "expires today" if self.expiry == history.today else "expired, not yet settled"
        return Remainder(payments=payments, status=status if payments else "expired")

    @continuous
    def payoff(self, paths: Paths) -> Real:
        prices = paths.prices(self.underlying, self.reset_dates)
        *earlier, last = self._amount(prices[:-1], prices[1:])
        pay_dates = paths.remember("pay dates", lambda: self.pay_dates(paths.history.calendar(self.underlying)))
        for pay_date, amount in zip(pay_dates, earlier, strict=False):
            paths.pay(pay_date, amount)
        return last

    def _amount(self, first: Real, last: Real) -> Real:
        return np.maximum(self.sign * (last - self.strike_ratio * first), 0.0)
