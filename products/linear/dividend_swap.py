"""A share's dividends against a fixed amount."""

from collections.abc import Iterator
from datetime import date

from framework import InputError, Product, Remainder
from framework.inputs import AsWritten, Currency, Positive, Price, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.linear.life import until_settled


@terms
class DividendPeriod:
    """It holds the dividends with start < ex-date <= end. `strike` is in the underlying's currency."""

    start: AsWritten[date] = term("Dividends count if they go ex after this day.")
    end: AsWritten[date] = term("The last ex-date that counts.")
    strike: Price = term("The fixed amount, in the underlying's currency.")
    pay_date: AsWritten[date | None] = term("When the period is paid; its end if absent.", default=None)

    def __attrs_post_init__(self) -> None:
        if self.end <= self.start:
            raise InputError(f"end {self.end} is not after start {self.start}")
        if self.paid_on < self.end:
            raise InputError(f"pay_date {self.pay_date} is before end {self.end}")

    @property
    def paid_on(self) -> date:
        return self.pay_date or self.end


@terms
class DividendSwap(Product):
    """Long receives each period's dividends less its strike."""

    optionality = "Linear"
    product = "DividendSwap"
    converts_itself = True
    special_dividends = "Ignore"
    framework_terms = ("fixed_fx",)

    underlying: str = term("The share, index or future, by its name in the environment.")
    periods: AsWritten[tuple[DividendPeriod, ...]] = term("The periods, each with its own strike.")
    currency: Currency | None = term("The currency of payment, if it is not the underlying's.", default=None)
    fixed_fx: Positive | None = term("The rate that converts payments; the forward rate if absent.", default=None)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield not self.periods, "periods: the list is empty"
        yield len(set(self.periods)) < len(self.periods), "periods: one is in the list twice"
        yield self.fixed_fx is not None and self.currency is None, "fixed_fx needs the currency of payment"

    def last_date(self) -> date:
        return max(period.end for period in self.periods)

    def scale(self) -> Real:
        return self.fixed_fx or 1.0

    def unpaid(self, history: History) -> list[DividendPeriod]:
        return [period for period in self.periods if not history.is_paid(period.paid_on)]

    def remainder(self, history: History) -> Remainder:
        return until_settled(self, self.last_date(), history, settled=not self.unpaid(history))
