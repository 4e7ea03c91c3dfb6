"""What a share pays."""

from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, Annotated, TypeAlias

from attrs import frozen

from framework.errors import InputError
from framework.inputs import AsWritten, Range, replaced, term, terms
from framework.inputs.fields import Price
from framework.market.items import FlatRate, RateCurve

_MOST_FRACTION = 0.999

if TYPE_CHECKING:
    _Amount: TypeAlias = float
else:  # it may be left out beside a fraction, and is then zero
    _Amount = Price | None


@terms
class Dividend:
    """A dividend on one share: an `amount` of cash, or a `fraction` of the price."""

    ex_date: AsWritten[date] = term("The first day on which the share trades without it.")
    amount: _Amount = term("The cash for one share.", default=None)
    fraction: AsWritten[Annotated[float, Range(least=0, most=_MOST_FRACTION)] | None] = term(
        "The share of the price that is paid, in place of an amount.", default=None
    )
    pay_date: AsWritten[date | None] = term("When it is paid; the ex-date if absent.", default=None)
    announced: bool = term("Whether it is fixed, so that no shift moves it.", default=False)

    def __attrs_post_init__(self) -> None:
        if self.amount is None:
            if self.fraction is None:
                raise InputError("missing amount (or fraction)")
            object.__setattr__(self, "amount", 0.0)
        if self.fraction is not None and self.amount:
            raise InputError("give amount or fraction; cash on the same date is an entry of its own")
        if self.paid_on < self.ex_date:
            raise InputError(f"pay_date {self.pay_date} is before ex_date {self.ex_date}")

    @property
    def paid_on(self) -> date:
        return self.pay_date or self.ex_date

    def larger(self, factor: float) -> "Dividend":
        if self.fraction is None:
            return self.rescaled(factor)
        return replaced(self, fraction=min(factor * self.fraction, _MOST_FRACTION))

    def rescaled(self, factor: float) -> "Dividend":
        """On so many shares."""
        return replaced(self, amount=factor * self.amount) if self.amount and factor != 1 else self


@frozen
class Dividends:
    """An underlying's continuous yield, and its dated dividends past and future in order of ex-date.

    If there are any `smoothed`, the yield stands for them in forwards, and is not itself paid to anyone.
    """

    yields: RateCurve = FlatRate(0.0)
    cash: tuple[Dividend, ...] = ()
    smoothed: tuple[Dividend, ...] = ()

    @property
    def dated(self) -> tuple[Dividend, ...]:
        """Those that are paid, smoothed or not, in order of ex-date."""
        return tuple(sorted((*self.cash, *self.smoothed), key=lambda each: each.ex_date))

    def with_yields(self, yields: RateCurve) -> "Dividends":
        return Dividends(yields, self.cash, self.smoothed)

    def with_each(self, change: Callable[[Dividend], Dividend]) -> "Dividends":
        return Dividends(self.yields, tuple(map(change, self.cash)), tuple(map(change, self.smoothed)))

    def raised(self, factor: float, after: date) -> "Dividends":
        """With the dividends that go ex after a date, and are not announced, larger by a factor."""
        return self.with_each(lambda each: each if each.announced or each.ex_date <= after else each.larger(factor))
