"""Strips of options, one for each of a list of dates: time switches and ratchets."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import ClassVar

import numpy as np

from framework import Payment, Remainder
from framework.dates import Calendar
from framework.inputs import Dates, NonNegative, replaced, terms
from framework.inputs.fields import Price
from framework.market import History
from framework.numerics import Mask, Real
from products.options.base import Ratio
from products.options.path_dependent import CallOrPut
from products.options.payoffs import Claim
from products.paths import Paths, continuous


@terms
class TimeSwitchOption(CallOrPut):
    """Pays at expiry `payout` for each of `observation_dates` on which it was in the money."""

    subtype: ClassVar[str | None] = "TimeSwitch"
    has_digitals: ClassVar[bool] = True

    strike: Price
    observation_dates: Dates
    payout: NonNegative

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield self.observation_dates[-1] > self.expiry, "observation_dates go on after expiry"
        yield self.observation_dates[0] < (self.start_date or date.min), "observation_dates begin before start_date"

    @property
    def claim(self) -> Claim:
        """What each date earns."""
        return Claim.of_payout(self.payout, self.sign, self.strike)

    def before_expiry(self, history: History) -> Remainder:
        if history.is_future(self.observation_dates[0]):
            return Remainder(self)
        earned = (Payment(self.last_payment(history), self.final_amount(history), "Accrued"),)
        if coming := tuple(day for day in self.observation_dates if history.is_future(day)):
            return Remainder(replaced(self, observation_dates=coming), earned)
        return Remainder(payments=earned, status="every date is observed")

    def final_amount(self, history: History) -> float:
        """What the dates so far have earned. No bump of spot changes today's side of the strike."""
        held, claim = history.held, self.claim
        return sum(claim(held.price(self.underlying, day)) for day in self.observation_dates if not held.is_future(day))

    def payoff(self, paths: Paths) -> Real:
        return self.claim(paths.prices(self.underlying, self.observation_dates)).sum(axis=0)


@terms
class RatchetOption(CallOrPut):
    """A call or a put for each period, struck at `strike_ratio` times its first price and paid at its end."""

    subtype: ClassVar[str | None] = "Ratchet"

    reset_dates: Dates
    strike_ratio: Ratio = 1.0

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
