"""The option that earns an amount for each date on which it is in the money."""

from collections.abc import Iterator
from datetime import date
from typing import ClassVar

from framework import Payment, Remainder
from framework.inputs import AsWritten, Dates, NonNegative, Price, replaced, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.options.path_dependent import CallOrPut
from products.options.payoffs import Claim
from products.paths import Paths


@terms
class TimeSwitchOption(CallOrPut):
    """Pays at expiry `payout` for each of `observation_dates` on which it was in the money."""

    subtype: ClassVar[str | None] = "TimeSwitch"
    has_digitals: ClassVar[bool] = True

    strike: Price = term("A date earns the payout if the price is past this level.")
    observation_dates: AsWritten[Dates] = term("The days that can each earn the payout.")
    payout: NonNegative = term("The amount that one date earns.")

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
