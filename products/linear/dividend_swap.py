"""A share's dividends against a fixed amount."""

from collections.abc import Iterator
from datetime import date

from framework import InputError, Product, Remainder
from framework.inputs import Currency, Positive, Price, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.linear.life import until_settled


@terms
class DividendPeriod:
    """It holds the dividends with start < ex-date <= end. `strike` is in the underlying's currency."""

    start: date
    end: date
    strike: Price
    pay_date: date | None = None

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

    product = "DividendSwap"
    converts_itself = True

    underlying: str
    periods: tuple[DividendPeriod, ...]
    currency: Currency | None = None
    fixed_fx: Positive | None = None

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
