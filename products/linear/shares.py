"""Shares and receipts, and contracts that buy them at a later date."""

from collections.abc import Iterator
from datetime import date, timedelta

from framework import Payment, Product, Remainder
from framework.inputs import AsWritten, Currency, Positive, Price, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.linear.life import status, until_settled


@terms
class Shares(Product):
    """Worth their quote. A cash dividend is paid on its ex-date, and a yield as the days pass."""

    optionality = "Linear"
    special_dividends = "Receive"

    underlying: str = term("The share, index or future, by its name in the environment.")

    def remainder(self, history: History) -> Remainder:
        today = history.today
        due = () if history.is_paid(today) else history.dividends(self.underlying, today - timedelta(1), today)
        return Remainder(self, tuple(Payment(today, self._converted(each.amount, history), "Dividend") for each in due))

    def income(self, history: History) -> Real:
        return self._converted(history.yield_paid(self.underlying), history)

    def _converted(self, amount: float, history: History) -> float:
        own = history.currency(self.underlying)
        paid_in = self.paid_in() or own
        return amount * history.fx(own, paid_in, history.today) if amount and paid_in != own else amount


@terms
class Equity(Shares):
    """A share."""

    product = "Equity"


@terms
class ADR(Shares):
    """A depositary receipt for `ratio` shares, which trades in `currency`."""

    product = "ADR"
    converts_itself = True
    framework_terms = columns = ("ratio",)

    currency: Currency = term("The currency in which the receipt trades.")
    ratio: Positive = term("Shares for each receipt.", default=1.0)

    def scale(self) -> Real:
        return self.ratio

    def untouched(self, history: History) -> Mask:
        return not history.has_paid_dividends(self.underlying)


@terms
class EquityFuture(Product):
    """A future on a share or index, bought at `traded_price`."""

    optionality = "Linear"
    product = "EquityFuture"
    spellings = ("Equity Futures", "Equity Index Futures")
    framework_terms = ("multiplier", "traded_price")
    columns = ("expiry", "multiplier", "traded_price")

    underlying: str = term("The share, index or future, by its name in the environment.")
    expiry: AsWritten[date] = term("The day of final settlement.")
    multiplier: Positive = term("How many units of PRICE one contract holds.", default=1.0)
    traded_price: Price = term("The price at which it was bought.", default=0.0)

    def entry_price(self) -> Real:
        return self.traded_price

    def remainder(self, history: History) -> Remainder:
        return until_settled(self, self.expiry, history, settled=self.expiry < history.today)

    def untouched(self, history: History) -> Mask:
        return history.is_future(self.expiry)


@terms
class OTCEquity(Product):
    """A forward, which pays the price at expiry less `forward_price`."""

    optionality = "Linear"
    product = "OTCEquity"
    columns = ("expiry", "forward_price", "settlement_date")

    underlying: str = term("The share, index or future, by its name in the environment.")
    expiry: AsWritten[date] = term("The last day on which the price counts.")
    forward_price: Price = term("The price that the buyer pays.")
    settlement_date: AsWritten[date | None] = term("When the payoff at expiry is paid.", default=None)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield self.pay_date < self.expiry, "settlement_date is before expiry"

    @property
    def pay_date(self) -> date:
        return self.expiry if self.settlement_date is None else self.settlement_date

    def last_payment(self, history: History) -> date:
        return self.pay_date

    def remainder(self, history: History) -> Remainder:
        if history.is_future(self.expiry):
            return Remainder(self)
        if self.expiry < history.today and history.is_paid(self.pay_date):
            return Remainder(status="expired")
        payment = Payment(self.pay_date, history.price(self.underlying, self.expiry) - self.forward_price)
        return Remainder(payments=(payment,), status=status(self.expiry, history))

    def untouched(self, history: History) -> Mask:
        return history.is_future(self.expiry)
