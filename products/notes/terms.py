"""A note's term sheet, and the rules that hold it together."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import reduce
from typing import Annotated, Literal, NamedTuple, TypeAlias

import numpy as np

from framework.inputs import AsWritten, Dates, Positive, PositivePrice, Range, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.multi_asset.base import OnSeveral
from products.notes.payout import Level, Payout, RedemptionRow, Table
from products.paths import Paths

Coupon: TypeAlias = Annotated[float, Range(least=0, percent_from=1)]
_Premium: TypeAlias = Annotated[float, Range(least=-1, percent_from=2)]
_Weight: TypeAlias = Annotated[float, Range(percent_from=10)]

_BY_DATE = {
    "coupon_dates": ("coupon", "coupon_level"),
    "call_dates": ("autocall_level", "call_premium", "lizard_level"),
}
_PERFORMANCE_UP_TO_PAR = RedemptionRow(from_=0.0, slope=1.0), RedemptionRow(from_=1.0, amount=1.0)


class CouponDate(NamedTuple):
    amount: float
    level: float


class CallDate(NamedTuple):
    level: float | None
    premium: float
    lizard: float


@terms
class NoteTerms(OnSeveral):
    """Levels are shares of the initial level, and amounts are shares of the notional.

    A term "by date" is one number, or a list with one for each date. A date equal to `start_date` is dropped.
    """

    per_underlying = ("initial_levels", "weights")
    zero_means_none = ("lizard_level",)

    start_date: AsWritten[date] = term("The watch begins after it, or after the last of strike_dates.")
    notional: Positive = term("The amount that is repaid at par.", default=1.0)
    initial_levels: AsWritten[tuple[PositivePrice, ...] | None] = term(
        "The price of each underlying that counts as 1.", default=None
    )
    strike_dates: AsWritten[Dates | None] = term("The days that fix the initial levels instead.", default=None)
    strike_fixing: Literal["Average", "Minimum"] = term("Which of the prices on strike_dates.", default="Average")
    weights: AsWritten[tuple[_Weight, ...] | None] = term(
        "Those of price / initial level in the performance. If absent, it is the worst.", default=None
    )
    averaging_dates: AsWritten[Dates | None] = term(
        "The days whose mean price stands for that at expiry, in the redemption.", default=None
    )
    coupon_dates: AsWritten[Dates | None] = term("The days that decide a coupon.", default=None)
    coupon: AsWritten[Coupon | tuple[Coupon, ...] | None] = term("By date: what the period pays.", default=None)
    coupon_level: AsWritten[Level | tuple[Level, ...]] = term(
        "By date: the performance at or above which it is earned. 0 is a fixed coupon.", default=0.0
    )
    memory: bool = term("Whether a coupon that is earned also pays those missed.", default=False)
    coupon_monitoring: Literal["Date", "Daily", "Accrual"] = term(
        "The level must hold on the date, or at every close; or closes earn shares.", default="Date"
    )
    call_dates: AsWritten[Dates | None] = term("The days on which it may be called.", default=None)
    autocall_level: AsWritten[Level | tuple[Level, ...] | None] = term(
        "By date: the performance at or above which it is called.", default=None
    )
    issuer_call: bool = term("Whether the issuer chooses when to call instead.", default=False)
    call_premium: AsWritten[_Premium | tuple[_Premium, ...]] = term(
        "By date: all that a call pays over par.", default=0.0
    )
    lizard_level: AsWritten[Level | tuple[Level, ...]] = term(
        "By date: it is also called if no close so far was below this. 0 is none.", default=0.0
    )
    called_date: AsWritten[date | None] = term("The issuer's call, if it has happened.", default=None)
    protection_level: AsWritten[Level] = term("Below this performance it is knocked in. 0 is never.", default=0.0)
    monitoring: Literal["Expiry", "Daily", "Continuous"] = term("When the protection is watched.", default="Expiry")
    hit_date: AsWritten[date | None] = term("The day of a knock-in that has happened.", default=None)
    redemption: AsWritten[Table] = term("What is repaid at expiry if it is not knocked in.", default=1.0)
    knock_in_redemption: AsWritten[Table | None] = term(
        "What is repaid if it is. If absent, the performance, up to par.", default=None
    )
    cap: AsWritten[Annotated[Level, Range(above=0)] | None] = term(
        "The most that either table pays: 1.17 is a gain of 17%.", default=None
    )

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield (self.initial_levels is None) == (self.strike_dates is None), "give initial_levels or strike_dates"
        yield self.strike_fixing != "Average" and not self.strike_dates, "strike_fixing needs strike_dates"
        yield self.weights is not None and not any(self.weights), "weights: all are zero"
        yield self.memory and self.coupon_monitoring == "Accrual", "memory cannot go with coupon_monitoring: Accrual"
        yield bool(self.weights) and self.monitoring == "Continuous", "weights cannot go with monitoring: Continuous"
        yield from self._faults_of_calls()
        yield from self._faults_of_dates()
        yield bool(self.coupon_dates) and self.coupon is None, "coupon_dates need a coupon"
        for schedule, names in _BY_DATE.items():
            written, count = getattr(self, schedule) or (), len(self._kept(getattr(self, schedule)))
            dropped = ", since start_date does not count" * (count < len(written))
            for name in names:
                value = getattr(self, name)
                yield bool(value) and not written, f"{name} needs {schedule}"
                if isinstance(value, tuple):
                    wanted = f"one number, or one for each of the {count} {schedule}"
                    yield len(value) != count, f"{name}: give {wanted}, not {len(value)}{dropped}"

    def _faults_of_calls(self) -> Iterator[tuple[Mask, str]]:
        days, lizard = self._kept(self.call_dates), bool(np.any(self.lizard_level))
        if self.issuer_call:
            yield lizard, "lizard_level cannot go with issuer_call"
            yield self.autocall_level is not None, "give autocall_level or issuer_call, not both"
            yield not self.call_dates, "issuer_call needs call_dates"
            yield self.expiry in days, "call_dates: with issuer_call, expiry cannot be one of them"
        elif self.call_dates:
            yield self.autocall_level is None and not lizard, "call_dates need autocall_level or issuer_call"
        if self.called_date:
            yield not self.issuer_call, "called_date needs issuer_call; an autocall is read from the fixings"
            yield self.called_date not in days, f"called_date: {self.called_date} is not one of call_dates"

    def _faults_of_dates(self) -> Iterator[tuple[Mask, str]]:
        struck = self.strike_dates[-1] if self.strike_dates else date.min
        yield struck >= self.expiry, "strike_dates must end before expiry"
        seen = {name: self._kept(getattr(self, name)) for name in _BY_DATE} | {"averaging_dates": self.averaging_dates}
        for name, days in seen.items():
            if days:
                yield days[0] < self.start_date, f"{name}: {days[0]} is before start_date, {self.start_date}"
                yield days[0] <= struck, f"{name}: {days[0]} is not after the last of strike_dates, {struck}"
                yield days[-1] > self.expiry, f"{name}: {days[-1]} is after expiry"
        if self.hit_date:
            yield not self.protection_level, "hit_date needs a protection_level"
            yield self.hit_date < self.watched_after, "hit_date is before start_date, or the last of strike_dates"
            yield self.hit_date > self.expiry, "hit_date is after expiry"
            early = self.monitoring == "Expiry" and self.hit_date < self.expiry
            yield early, "hit_date is before expiry, the one day that monitoring: Expiry sees"

    def _kept(self, days: Sequence[date] | None) -> tuple[date, ...]:
        return tuple(day for day in days or () if day != self.start_date)

    def _by_date(self, schedule: str) -> Iterator[tuple[date, list[Real]]]:
        values = [getattr(self, name) for name in _BY_DATE[schedule]]
        for index, day in enumerate(self._kept(getattr(self, schedule))):
            yield day, [each[index] if isinstance(each, tuple) else each for each in values]

    @property
    def coupons(self) -> dict[date, CouponDate]:
        return {day: CouponDate(*values) for day, values in self._by_date("coupon_dates")}

    @property
    def calls(self) -> dict[date, CallDate]:
        return {day: CallDate(*values) for day, values in self._by_date("call_dates")}

    @property
    def watched_after(self) -> date:
        return max(self.start_date, *(self.strike_dates or (date.min,))[-1:])

    def is_struck(self, history: History) -> bool:
        """Whether the initial levels are known."""
        return not (self.strike_dates and history.is_future(self.strike_dates[-1]))

    def pay_date(self, day: date, history: History) -> date:
        """When what a date decides is paid."""
        if day == self.expiry:
            return self.last_payment(history)
        return self.early_settlement(day, history.calendar(self.underlyings[0]))

    def payouts(self) -> tuple[Payout, Payout]:
        """If it is not knocked in before expiry, and if it is."""
        table = _PERFORMANCE_UP_TO_PAR if self.knock_in_redemption is None else self.knock_in_redemption
        clear, knocked = Payout.of(self.redemption, self.cap), Payout.of(table, self.cap)
        at_expiry = self.monitoring == "Expiry" and self.protection_level
        return knocked.spliced(self.protection_level, clear) if at_expiry else clear, knocked

    def bases(self, paths: Paths) -> Sequence[Real]:
        """Each underlying's initial level."""
        if self.strike_dates is None:
            return self.initial_levels or ()
        fix = np.mean if self.strike_fixing == "Average" else np.min
        levels = [fix(paths.prices(name, self.strike_dates), axis=0) for name in self.underlyings]
        return [float(each[0]) for each in levels] if self.is_struck(paths.history) else levels

    def performance(self, prices: Sequence[Real], bases: Sequence[Real]) -> Real:
        each = [price / base for price, base in zip(prices, bases, strict=True)]
        if self.weights is None:
            return reduce(np.minimum, each)
        return reduce(np.add, (weight * part for weight, part in zip(self.weights, each, strict=True)))

    def final_performance(self, paths: Paths, bases: Sequence[Real]) -> Real:
        """That on which the redemption is paid."""
        days = self.averaging_dates
        prices = [paths.average(name, days) if days else paths.price(name, self.expiry) for name in self.underlyings]
        return self.performance(prices, bases)
