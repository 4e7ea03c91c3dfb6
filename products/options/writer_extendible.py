"""The option that lives on if it ends out of the money."""

from collections.abc import Iterator
from datetime import date
from typing import ClassVar

from framework import Remainder
from framework.dates import Calendar, When
from framework.inputs import AsWritten, Price, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.options.path_dependent import CallOrPut
from products.options.vanilla import VanillaOption
from products.paths import Paths


@terms
class WriterExtendibleOption(CallOrPut):
    """A European call or put that, unless it ends in the money, lives on to `extended_expiry` at `extended_strike`."""

    subtype: ClassVar[str | None] = "WriterExtendible"
    columns: ClassVar[tuple[str, ...]] = (*VanillaOption.columns, "extended_strike", "extended_expiry")
    has_two_strikes: ClassVar[bool] = True

    strike: Price = term("The price against which the payoff is measured.")
    extended_strike: Price = term("The strike if the option is extended.")
    extended_expiry: AsWritten[date] = term("The expiry if the option is extended.")

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield self.extended_expiry < self.expiry, "extended_expiry is before expiry"
        if self.settlement_date is not None:
            yield (
                self.settlement_date < self.extended_expiry,
                "settlement_date is before extended_expiry; settlement_days delay each payment from its own expiry",
            )

    def legs(self) -> tuple[VanillaOption, VanillaOption]:
        """The option as it is written, and as it is extended."""
        extended = self.recast(VanillaOption, strike=self.extended_strike, expiry=self.extended_expiry)
        return self.recast(VanillaOption), extended

    def last_date(self) -> date:
        return self.extended_expiry

    def extended_settlement(self, calendar: Calendar) -> When:
        if self.settlement_date is not None:
            return self.settlement_date
        return calendar.advance(self.extended_expiry, self.settlement_days)

    def last_payment(self, history: History) -> date:
        return self.extended_settlement(history.calendar(self.underlying))

    def untouched(self, history: History) -> Mask:
        return history.is_future(self.expiry)

    def remainder(self, history: History) -> Remainder:
        if history.is_future(self.expiry):
            return Remainder(self)
        if self.extended_expiry < history.today and history.is_paid(self.last_payment(history)):
            return Remainder(status="expired")
        first, extended = self.legs()
        if first.final_amount(history.held) > 0:
            return first.remainder(history)
        left = extended.remainder(history)
        return left._replace(status="extended") if left.live else left

    def payoff(self, paths: Paths) -> Real:
        first, extended = paths.remember("legs", self.legs)
        paid = first.payoff(paths)
        paths.pay(first.last_payment(paths.history), paid)
        out_of_the_money = self.sign * (paths.price(self.underlying, self.expiry) - self.strike) <= 0
        return out_of_the_money * extended.payoff(paths)
