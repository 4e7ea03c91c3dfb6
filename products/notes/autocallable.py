"""The short spelling of a note whose coupons and calls share their dates."""

import math
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from framework import Payment, Remainder, Section, warn
from framework.inputs import AsWritten, Dates, NonNegative, Positive, PositivePrice, term, terms, with_values
from framework.market import History
from framework.numerics import Array, Mask, Real
from products.multi_asset.base import OnSeveral
from products.notes.note import Note
from products.notes.outlook import Course, Outlook
from products.notes.terms import Coupon
from products.options.base import Ratio
from products.paths import Paths

_SLIPS = 50, 200  # levels that were meant in percent; a higher one is meant to be out of reach


class Standing(NamedTuple):
    """Where the observations so far leave a note. `dates` are those to come, and none once it has ended."""

    dates: tuple[date, ...]
    missed: int  # coupons that memory still owes
    payments: tuple[Payment, ...]
    called: bool = False


class Fate(NamedTuple):
    """What happens on each path, for a notional of 1. The first two have a row for each date to come."""

    called: Array  # the chance of a call on the date
    coupons: Array  # how many are paid on it
    lost: Array  # the chance of reaching expiry below the protection
    recovered: Array  # what is then repaid, times that chance


@terms
class Autocallable(OnSeveral):
    """A note on the worst of price / initial level, which is compared with three levels on each observation date."""

    subtype: ClassVar[str | None] = "Autocallable"
    per_underlying = ("initial_levels",)
    knows_its_cash = True
    is_on_levels: ClassVar[bool] = True

    initial_levels: AsWritten[tuple[PositivePrice, ...]] = term("The price of each underlying that counts as 1.")
    observation_dates: AsWritten[Dates] = term("The days of coupons and calls. The last is expiry.")
    autocall_level: NonNegative = term(
        "The worst performance at or above which it is called; out of reach for no call."
    )
    coupon: AsWritten[Coupon] = term("What one date pays, as a share of the notional.")
    coupon_level: AsWritten[Ratio] = term("The worst performance at or above which a coupon is paid.")
    memory: bool = term("Whether a coupon that is paid also pays those missed.", default=False)
    protection_level: AsWritten[Ratio] = term("Below this at expiry, it repays only the worst performance.")
    notional: Positive = term("The amount that is repaid at par.", default=1.0)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        first, last = self.observation_dates[0], self.observation_dates[-1]
        yield last != self.expiry, f"observation_dates must end on expiry, {self.expiry}, not on {last}"
        yield first < (self.start_date or date.min), "observation_dates begin before start_date"

    @cached_property
    def as_note(self) -> Note:
        """The same contract. Unlike a Note's, its levels may be 10 or more, and a date may be `start_date`."""
        days, levels = self.observation_dates, ("autocall_level", "coupon_level", "protection_level")
        schedule = {"start_date": days[0] - timedelta(1), "coupon_dates": days, "call_dates": days}
        table = [{"from": 0, "slope": 1}] if self.protection_level else None
        note = self.recast(Note, **schedule, **dict.fromkeys(levels, 1), knock_in_redemption=table)
        return with_values(note, **{name: getattr(self, name) for name in levels})

    def remainder(self, history: History) -> Remainder:
        if _SLIPS[0] <= (level := self.autocall_level) <= _SLIPS[1]:
            warn(f"an Autocallable's autocall_level is {level:g} times its initial level; was {level / 100:g} meant?")
        left = self.as_note.remainder(history)
        if left.live:
            return left._replace(live=self)
        if left.status != "expired":
            self._question_call(history.held)
        return left

    def _question_call(self, history: History) -> None:
        day = self.as_note.standing(history).called
        if day is None or day > history.valuation_date:
            return
        bases = zip(self.underlyings, self.initial_levels, strict=True)
        if day == self.start_date or all(math.isclose(history.price(name, day), base) for name, base in bases):
            cause = "its start_date" if day == self.start_date else "with every price at its initial level"
            warn(f"an Autocallable is called on {day}, {cause}; leave the day of the strike out of observation_dates")

    def standing(self, history: History) -> Standing:
        """Go through the observations that are made. No bump of spot changes the side of a level."""
        own = self.as_note.standing(history)
        return Standing(own.dates, len(own.missed), own.payments, (own.called or date.max) < self.expiry)

    def pay_date(self, day: date, history: History) -> date:
        """When what an observation decides is paid."""
        return self.as_note.pay_date(day, history)

    def fate(self, paths: Paths, standing: Standing) -> Fate:
        """A subclass may override it to change what `payoff` pays."""
        note = with_values(self.as_note, coupon=1.0)
        own = note.standing(paths.history)._replace(missed=(1.0,) * standing.missed)
        called, coupons, redeemed, lost = Outlook(note, paths, own).course()
        calls = np.stack([called.get(day, 0 * lost) for day in standing.dates])
        paid = np.stack([coupons[day] + 0 * lost for day in standing.dates])
        return Fate(calls, paid, lost, redeemed - (1 - calls.sum(axis=0) - lost))

    def payoff(self, paths: Paths) -> Real:
        note = self.as_note
        if type(self).fate is Autocallable.fate:
            return note.payoff(paths)
        standing = self.standing(paths.history)
        called, coupons, lost, recovered = self.fate(paths, standing)
        by_date = (dict(zip(standing.dates, rows, strict=True)) for rows in (called, self.coupon * coupons))
        course = Course(next(by_date), next(by_date), 1 - called.sum(axis=0) - lost + recovered, lost)
        note.pay_out(Outlook(note, paths, note.standing(paths.history)), course)
        return 0.0

    def term_sheet(self, history: History, model: Mapping[str, Any]) -> Iterator[Section]:
        return self.as_note.term_sheet(history, model)

    def diagram(self) -> dict[str, list[tuple[float, float]]]:
        return self.as_note.diagram()
