"""A note's past: what its fixings have decided, and what they leave of the dates to come."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from framework import InputError, Payment, warn
from framework.market import History
from products.notes.payout import ROUNDING
from products.notes.terms import CallDate, CouponDate, NoteTerms
from products.paths import Paths

OUT_OF_REACH = 1e9  # a level that no performance meets


class Observation(NamedTuple):
    """A date to come. Amounts are shares of the notional, and what the past has settled is folded in."""

    day: date
    pay_date: date
    coupon: float | None = None  # what is still at stake, on a coupon date
    coupon_level: float = 0.0
    seen: tuple[date, ...] = ()  # the days to come on which that level counts
    accrued: float = 0.0  # what past closes have earned of an accruing coupon
    repayment: float | None = None  # what a call pays, on a call date
    autocall_level: float = OUT_OF_REACH
    lizard_level: float = 0.0  # which every close to come must hold


class Decided(NamedTuple):
    """A date that has passed. `coupon` is what it paid, and None if it is no coupon date or was not looked up."""

    day: date
    coupon: float | None
    repaid: float | None


class NoteStanding(NamedTuple):
    """Where the observations so far leave a note. It has none `coming` once it has ended."""

    coming: tuple[Observation, ...]
    missed: tuple[float, ...] = ()  # the coupons that memory still owes
    closes: tuple[date, ...] = ()  # to come, as far as a knock-in or a lizard watches them
    knocked_in: date | None = None
    deciding: Observation | None = None  # an issuer's call that is open now
    payments: tuple[Payment, ...] = ()
    past: tuple[Decided, ...] = ()
    called: date | None = None

    @property
    def dates(self) -> tuple[date, ...]:
        return tuple(each.day for each in self.coming)


class Life:
    """Reads only the fixings that can still matter. No bump of spot changes the side of a level."""

    def __init__(self, note: NoteTerms, history: History) -> None:
        self._note, self._history, self._held = note, history, history.held
        self._issuer_may_call = note.has_decisions
        self._coupons, self._calls = note.coupons, note.calls
        self.performances: dict[date, float] = {}  # those that have been read
        for name in ("hit_date", "called_date"):
            if (day := getattr(note, name)) and day > history.today:
                raise InputError(f"{name}: {day} is after the valuation date")

    def standing(self) -> NoteStanding:
        note, history = self._note, self._history
        days = sorted({*self._coupons, *self._calls, note.expiry})
        made = bisect_left(days, True, key=history.is_future)
        passed = (day for day in days[: max(made - 1, 0)] if day in self._calls and day >= history.valuation_date)
        if self._issuer_may_call and any(passed):
            warn("days that pass go beyond a note's call dates, on which its issuer is taken not to call")
        missed: tuple[float, ...] = ()
        past = []
        for day in days[:made]:
            coupon, share = self._coupons.get(day), self._share_earned(day)
            paid = None if coupon is None or share is None else share * (coupon.amount + sum(missed))
            if coupon and note.memory:
                missed = () if share else (*missed, coupon.amount)
            if day in self._calls and self._is_called(day):
                past.append(Decided(day, paid, 1 + self._calls[day].premium))
                return NoteStanding((), payments=self._unpaid(past), past=tuple(past), called=day)
            past.append(Decided(day, paid, self._redemption() if day == note.expiry else None))
        self._read_known_parts()
        coming, hit = tuple(map(self._observation, days[made:])), self._knock_in
        watched = note.expiry if note.monitoring == "Daily" and note.protection_level and not hit else date.min
        watched = max([watched, *(each.day for each in coming if each.lizard_level)])
        closes = self._split(note.watched_after, watched)[1] if watched > date.min else ()
        return NoteStanding(coming, missed, closes, hit, self._deciding(days[:made]), self._unpaid(past), tuple(past))

    # Prices

    def _read_known_parts(self) -> None:
        """Of the initial levels and the average. Where spot stands in for one, the history must come to know it."""
        note, history = self._note, self._history
        for day in (*(note.strike_dates or ()), *(note.averaging_dates or ())):
            for name in () if history.is_future(day) else note.underlyings:
                history.price(name, day)

    @cached_property
    def _bases(self) -> Sequence[float]:
        return self._note.bases(Paths(self._held))

    def performance(self, day: date) -> float:
        if day not in self.performances:
            prices = [self._held.price(name, day) for name in self._note.underlyings]
            self.performances[day] = float(self._note.performance(prices, self._bases))
        return self.performances[day]

    def _holds(self, day: date, level: float) -> bool:
        return not level or self.performance(day) * ROUNDING >= level

    @cached_property
    def _closes(self) -> tuple[date, ...]:
        note = self._note
        return tuple(self._held.calendar(note.underlyings[0]).business_days(note.watched_after, note.expiry))

    def _split(self, after: date, through: date) -> tuple[tuple[date, ...], tuple[date, ...]]:
        """The closes of a period that are past, and those to come."""
        closes = self._closes[bisect_right(self._closes, after) : bisect_right(self._closes, through)]
        made = bisect_left(closes, True, key=self._history.is_future)
        return closes[:made], closes[made:]

    def _has_held(self, level: float, after: date, through: date) -> bool:
        """At each past close of a period. A daily knock-in's `hit_date` may settle it without them."""
        note = self._note
        known = note.monitoring == "Daily" and note.hit_date and after < note.hit_date <= through
        if known and level >= note.protection_level:
            return False
        return all(self._holds(day, level) for day in self._split(after, through)[0])

    # Coupons and calls

    def _period_start(self, day: date) -> date:
        return max([self._note.watched_after, *(each for each in self._coupons if each < day)])

    def _is_paid(self, day: date) -> bool:
        return day < self._history.today and self._history.is_paid(self._note.pay_date(day, self._history))

    def _share_earned(self, day: date) -> float | None:
        note, coupon = self._note, self._coupons.get(day)
        if coupon is None:
            return None
        if note.coupon_monitoring == "Date" or not coupon.level:
            return float(self._holds(day, coupon.level))
        if self._is_paid(day) and not note.memory:
            return None
        if note.coupon_monitoring == "Daily":
            return float(self._has_held(coupon.level, self._period_start(day), day))
        closes = self._split(self._period_start(day), day)[0] or (day,)
        return sum(self._holds(each, coupon.level) for each in closes) / len(closes)

    def _is_called(self, day: date) -> bool:
        note, call = self._note, self._calls[day]
        if call.level is not None and self._holds(day, call.level):
            return True
        return day == note.called_date or bool(call.lizard and self._has_held(call.lizard, note.watched_after, day))

    def _observation(self, day: date) -> Observation:
        observation = Observation(day, self._note.pay_date(day, self._history))
        if day in self._coupons:
            observation = self._with_coupon(observation, self._coupons[day])
        return self._with_call(observation, self._calls[day]) if day in self._calls else observation

    def _with_coupon(self, observation: Observation, coupon: CouponDate) -> Observation:
        day, monitoring = observation.day, self._note.coupon_monitoring
        observation = observation._replace(coupon=coupon.amount, coupon_level=coupon.level, seen=(day,))
        if not coupon.level:
            return observation._replace(seen=())
        if monitoring == "Date":
            return observation
        start = self._period_start(day)
        past, coming = self._split(start, day)
        if monitoring == "Daily":
            held = self._has_held(coupon.level, start, day)
            return observation._replace(seen=coming) if held else observation._replace(coupon_level=OUT_OF_REACH)
        if not (past or coming):
            return observation
        share = coupon.amount / (len(past) + len(coming))
        accrued = share * sum(self._holds(each, coupon.level) for each in past)
        return observation._replace(coupon=share * len(coming), seen=coming, accrued=accrued)

    def _with_call(self, observation: Observation, call: CallDate) -> Observation:
        day, start = observation.day, self._note.watched_after
        level = 0.0 if day == self._note.called_date else OUT_OF_REACH if call.level is None else call.level
        lizard = call.lizard if call.lizard and self._has_held(call.lizard, start, day) else 0.0
        if lizard and not self._split(start, day)[1]:
            level = lizard = 0.0
        return observation._replace(repayment=1 + call.premium, autocall_level=level, lizard_level=lizard)

    def _deciding(self, made: Sequence[date]) -> Observation | None:
        """Today's call. One that a roll in time has passed stays open until the note's next date."""
        history, last = self._history, made[-1] if made else date.min
        if last not in self._calls or last < history.valuation_date or not self._issuer_may_call:
            return None
        pay_date = max(self._note.pay_date(last, history), history.today)
        return Observation(history.today, pay_date, repayment=1 + self._calls[last].premium)

    # The protection, and the end

    @cached_property
    def _knock_in(self) -> date | None:
        note = self._note
        if (
            note.hit_date
            or not (note.protection_level and note.is_struck(self._history))
            or note.monitoring == "Expiry"
        ):
            return note.hit_date
        if note.monitoring == "Continuous":
            return min(self._touches(), default=None)
        closes = self._split(note.watched_after, note.expiry)[0]
        return next((day for day in closes if not self._holds(day, note.protection_level)), None)

    def _touches(self) -> Iterator[date]:
        """As a barrier reads the past: the fixings that are supplied, and spot."""
        note, held = self._note, self._held
        first, last = max(note.watched_after, held.valuation_date), min(held.today, note.expiry)
        for name, base in zip(note.underlyings, self._bases, strict=True):
            seen = [*held.prices(name, note.watched_after + timedelta(1), note.expiry).items()]
            seen += [(first, held.latest(name, last))] if first <= last else []
            yield from (day for day, price in seen if price / base <= note.protection_level * ROUNDING)

    def _redemption(self) -> float:
        note, paths = self._note, Paths(self._history)
        payout = note.payouts()[self._knock_in is not None]
        side = float(note.final_performance(Paths(self._held), self._bases))
        segment = payout.segment_at(side)
        return float(segment.at(note.final_performance(paths, note.bases(paths)) if segment.slope else side))

    def _unpaid(self, past: Sequence[Decided]) -> tuple[Payment, ...]:
        note = self._note
        return tuple(
            Payment(note.pay_date(each.day, self._history), note.notional * amount, kind)
            for each in past
            if not self._is_paid(each.day)
            for kind, amount in (("Coupon", each.coupon), ("Redemption", each.repaid))
            if amount
        )
