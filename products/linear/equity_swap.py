"""A share's return against interest."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from framework import Remainder
from framework.dates import Calendar
from framework.inputs import AsWritten, Currency, Dates, PositivePrice, term, terms
from framework.market import Dividend, History
from framework.numerics import Mask
from products.linear.funded import FundedProduct
from products.linear.life import until_settled
from products.options.base import SettlementDays


class Period(NamedTuple):
    """It holds the days after `start`, up to and including `end`."""

    start: date
    end: date
    pay_date: date


@terms
class EquityLinkedSwap(FundedProduct):
    """Long receives each period's price change and the dividends, and pays interest on the share's price."""

    product = "EquityLinkedSwap"

    initial_price: PositivePrice = term("The price at the start, in the swap's currency.")
    reset_dates: AsWritten[Dates] = term("The end of each period of performance.")
    settlement_days: SettlementDays = term("Business days from a period's end to its payment.", default=0)
    funding_dates: AsWritten[Dates | None] = term(
        "The end of each period of interest; the reset dates if absent.", default=None
    )
    funding_compounding: Literal["Simple", "Overnight"] = term(
        "Whether the index is a term rate, or compounds each night.", default="Simple"
    )
    dividend_payment: Literal["Receipt", "Performance", "Funding", "Maturity"] = term(
        "When the swap pays a dividend on.", default="Receipt"
    )
    dividend_currency: Currency | None = term("The currency in which dividends are paid on.", default=None)
    constant_notional: bool = term("Whether each reset changes the number of shares, not their worth.", default=False)
    funding_currency: Currency | None = term("The currency of the interest, if it is not the swap's.", default=None)
    funding_notional: PositivePrice | None = term(
        "What one unit first pays interest on, in that currency.", default=None
    )

    @property
    def fixes_nightly(self) -> bool:
        return self.funding_compounding == "Overnight"

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        if self.funding_index is None:
            yield self.funding_rate is None, "missing funding_rate or funding_index"
            yield self.fixes_nightly, "funding_compounding: Overnight needs a funding_index"
        yield self.notional_reset and self.constant_notional, "give constant_notional or notional_reset, not both"
        for name, ends in (("reset_dates", self.reset_dates), ("funding_dates", self.funding_dates)):
            if ends:
                yield ends[0] < self.start_date, f"{name} begin before start_date"
                yield ends[-1] == self.start_date, f"{name} need a date after start_date"
        if self.funding_dates and self.dividend_payment == "Funding":
            reason = "dividend_payment: Funding needs funding_dates that run to the last reset"
            yield self.funding_dates[-1] < self.last_date(), reason

    def last_date(self) -> date:
        return self.reset_dates[-1]

    def other_currencies(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.dividend_currency, self.funding_currency)))

    def performance_periods(self, calendar: Calendar) -> tuple[Period, ...]:
        return _periods(self.start_date, self.reset_dates, calendar, self.settlement_days)

    def funding_periods(self, calendar: Calendar) -> tuple[Period, ...]:
        return _periods(self.start_date, self.funding_dates or self.reset_dates, calendar, self.settlement_days)

    def notional_date(self, period: Period) -> date:
        """The date of the price on which a funding period pays interest."""
        passed = bisect_right(self.reset_dates, period.start) if self.notional_reset else 0
        return self.reset_dates[passed - 1] if passed else self.start_date

    def entitled_to(self, dividends: Iterable[Dividend]) -> list[Dividend]:
        """Those that the swap passes on."""
        first, last = self.start_date, self.last_date()
        return [each for each in dividends if first < each.ex_date <= last and each.amount * self.retrocession]

    def dividends(self, history: History, until: date = date.max) -> list[Dividend]:
        """Those of its share, in cash."""
        return self.entitled_to(history.dividends(self.underlying, self.start_date, min(self.last_date(), until)))

    def dividend_period(self, ex_date: date, paid_on: date, calendar: Calendar) -> Period:
        """The period with which the swap pays a dividend. Under Receipt it is the dividend's own."""
        if self.dividend_payment == "Receipt":
            return Period(ex_date, paid_on, paid_on)
        by_funding = self.dividend_payment == "Funding"
        periods = self.funding_periods(calendar) if by_funding else self.performance_periods(calendar)
        if self.dividend_payment == "Maturity":
            return periods[-1]
        return periods[bisect_left(periods, ex_date, key=lambda period: period.end)]

    def remainder(self, history: History) -> Remainder:
        if self.last_date() > history.today:
            return Remainder(self)
        calendar = history.calendar(self.underlying)
        last = [self.performance_periods(calendar)[-1], self.funding_periods(calendar)[-1]]
        for each in self.dividends(history):  # one may be paid after the swap's end
            last.append(self.dividend_period(each.ex_date, each.paid_on, calendar))
        settled = all(history.is_paid(period.pay_date) for period in last)
        return until_settled(self, self.last_date(), history, settled)


@lru_cache(maxsize=1024)
def _periods(start: date, dates: tuple[date, ...], calendar: Calendar, lag: int) -> tuple[Period, ...]:
    ends = [day for day in dates if day > start]  # a schedule lists the start too
    pay_dates = calendar.advance(np.array(ends, "datetime64[D]"), lag).tolist() if lag else ends
    return tuple(map(Period, [start, *ends], ends, pay_dates))
