"""Realised variance or volatility against a strike."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Annotated, ClassVar

from framework import Product, Remainder
from framework.dates import Calendar
from framework.inputs import AsWritten, Positive, Range, term, terms
from framework.market import History
from framework.numerics import Mask
from products.linear.life import until_settled
from products.options.base import SettlementDays


@terms
class VarianceSwap(Product):
    """Pays 100 x vega_notional x (R^2 - K^2) / 2K at expiry, where R is the realised volatility."""

    product = "VarianceSwap"
    subtype: ClassVar[str | None] = "Variance"
    default_subtype = "Variance"
    power: ClassVar[int] = 2  # of R, in the payoff

    underlying: str = term("The share, index or future, by its name in the environment.")
    start_date: AsWritten[date] = term("The day whose close begins the first return.")
    expiry: AsWritten[date] = term("The day of the last return.")
    strike: AsWritten[Annotated[float, Range(above=0, percent_from=5)]] = term(
        "The strike K as a volatility: 0.2 is 20%."
    )
    vega_notional: Positive = term("What one volatility point pays at the strike.")
    cap: AsWritten[Annotated[float, Range(least=1, percent_from=101)] | None] = term(
        "The most that realised volatility counts for, as a multiple of K.", default=None
    )
    annualisation: Positive = term("The returns in a year.", default=252.0)
    dividend_adjusted: bool | None = term("Whether a return over an ex-date leaves out the dividend.", default=None)
    settlement_days: SettlementDays = term("Business days from expiry to payment.", default=0)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield self.expiry <= self.start_date, "expiry is not after start_date"

    @property
    def notional(self) -> float:
        """What one unit of R to the `power` pays."""
        return 100 * self.vega_notional / (self.power * self.strike ** (self.power - 1))

    def observation_dates(self, calendar: Calendar) -> tuple[date, ...]:
        """The start, and then the date of each return."""
        return self.start_date, *calendar.business_days(self.start_date + timedelta(1), self.expiry)

    def last_payment(self, history: History) -> date:
        return history.calendar(self.underlying).advance(self.expiry, self.settlement_days)

    def remainder(self, history: History) -> Remainder:
        return until_settled(self, self.expiry, history, settled=history.is_paid(self.last_payment(history)))


@terms
class VolatilitySwap(VarianceSwap):
    """Pays 100 x vega_notional x (R - K) at expiry."""

    subtype = "Volatility"
    power = 1
