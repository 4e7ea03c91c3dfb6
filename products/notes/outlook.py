"""A note's dates to come, on a block of paths."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from framework.numerics import Array, Real
from products.notes.life import OUT_OF_REACH, NoteStanding, Observation
from products.notes.payout import ROUNDING, Payout
from products.notes.terms import NoteTerms
from products.paths import Paths, Window, ranked
from products.watch import Watch


class Course(NamedTuple):
    """What happens on each path if the issuer does not call, for a notional of 1."""

    called: dict[date, Real]  # the chance of an automatic call on each date
    coupons: dict[date, Real]
    redeemed: Real  # at expiry, if it is not called
    lost: Real  # the chance that this is under par


class Outlook:
    """It works in chances, which are 0 or 1 on a plain path.

    A model that leaves part of the randomness to a formula overrides the methods from `under` to `expected`.
    """

    def __init__(self, note: NoteTerms, paths: Paths, standing: NoteStanding) -> None:
        self.note, self.paths, self.standing = note, paths, standing
        self._bases = note.bases(paths)
        self._days = paths.remember("days", self._days_seen)
        self._owed: dict[date, Real] = {}

    def course(self) -> Course:
        coming = self.standing.coming
        calls = [each for each in coming if each.autocall_level < OUT_OF_REACH or each.lizard_level]
        stays = dict(zip((each.day for each in calls), self.not_called(calls) if calls else (), strict=True))
        alive: Real = 1.0
        reaches: dict[date, Real] = {}
        called: dict[date, Real] = {}
        for each in coming:
            reaches[each.day] = alive
            if each.day in stays:
                alive = self.both(alive, stays[each.day]) if called else stays[each.day]
                called[each.day] = reaches[each.day] - alive
        clear, knocked = self.paths.remember("payouts", self.note.payouts)
        redeemed, lost = (self._at_expiry(alive, *pair) for pair in ((clear, knocked), (clear.losses, knocked.losses)))
        return Course(called, self._coupons(reaches), redeemed, lost)

    def states(self, day: date) -> list[Real]:
        """What the rest of the note's value depends on, after a date's coupon. `course` comes first."""
        row, note = self._rows((day,))[0], self.note
        each = [prices[row] / base for prices, base in zip(self._prices, self._bases, strict=True)]
        # Which there are hangs on the terms alone, so that one rule serves every market.
        states = [self._performances[row]]
        if note.averaging_dates:
            so_far = [when for when in note.averaging_dates if when <= day]
            means = [self.paths.average(name, so_far or [day]) for name in note.underlyings]
            states.append(note.performance(means, self._bases))
        if note.protection_level and note.monitoring != "Expiry":
            states.append(self._knocked_in(day))
        if note.coupon_monitoring != "Date":
            states.append(self._period_so_far(day))
        if note.memory:
            states.append([sum(self.standing.missed), *(owed for when, owed in self._owed.items() if when <= day)][-1])
        return states + (each[1:] if note.weights else ranked(each)[1:])

    def _period_so_far(self, day: date) -> Real:
        """For a date within a period: what has accrued, or whether a daily coupon is lost."""
        period = next((each for each in self.standing.coming if each.coupon is not None and each.day > day), None)
        if period is None:
            return 0.0
        seen, accrues = [each for each in period.seen if each <= day], self.note.coupon_monitoring == "Accrual"
        if not seen:
            return period.accrued if accrues else float(period.coupon_level == OUT_OF_REACH)
        missed = self._missed(seen, period.coupon_level)
        return (
            period.accrued + (period.coupon or 0.0) * len(seen) / len(period.seen) * (1 - missed) if accrues else missed
        )

    # What a model may override

    def under(self, days: Sequence[date], levels: Sequence[float]) -> Array:
        """The chance that the performance on each date is under its level."""
        return 1.0 * (self._performances[self._rows(days)] < np.array(levels)[:, None] / ROUNDING)

    def not_called(self, calls: Sequence[Observation]) -> Sequence[Real]:
        """The chance that each date, if it is reached, makes no automatic call."""
        rows = self.under([each.day for each in calls], [each.autocall_level for each in calls])
        return [
            row * (self._lowest[each.day] < each.lizard_level / ROUNDING) if each.lizard_level else row
            for each, row in zip(calls, rows, strict=True)
        ]

    def both(self, one: Real, other: Real) -> Real:
        """The chance of two things, each of which is that performances are under levels."""
        return one * other

    def with_memory(self, dates: Sequence[Observation], reaches: Sequence[Real], misses: Sequence[Real]) -> list[Real]:
        """What each coupon date pays, given the chances of reaching it and of missing its level."""
        owed: Real = sum(self.standing.missed)
        paid = []
        for each, alive, missed in zip(dates, reaches, misses, strict=True):
            due = owed + each.coupon
            owed = self._owed[each.day] = due * missed
            paid.append(alive * (due - owed))
        return paid

    def expected(self, payout: Payout, alive: Real) -> Real:
        """The payout at expiry, times the chance of coming to it."""
        return alive * payout(self._final)

    # Prices

    def _days_seen(self) -> tuple[date, ...]:
        coming = self.standing.coming
        return tuple(
            sorted({*self.standing.dates, *self.standing.closes, *(day for each in coming for day in each.seen)})
        )

    def _rows(self, days: Sequence[date]) -> Any:
        return self.paths.remember(
            ("rows", *days), lambda: np.array([bisect_right(self._days, day) - 1 for day in days])
        )

    @cached_property
    def _prices(self) -> list[Array]:
        return [self.paths.prices(name, self._days) for name in self.note.underlyings]

    @cached_property
    def _performances(self) -> Array:
        return self.note.performance(self._prices, self._bases)

    @cached_property
    def _final(self) -> Real:
        note = self.note
        return note.final_performance(self.paths, self._bases) if note.averaging_dates else self._performances[-1]

    @cached_property
    def _lowest(self) -> dict[date, Array]:
        """The lowest close to come through each date, once there is one."""
        closes, done = self.standing.closes, 0
        lowest: dict[date, Array] = {}
        for day in self.standing.dates:
            count = bisect_right(closes, day)
            parts = [self._performances[self._rows(closes[done:count])].min(axis=0)] if count > done else []
            if parts := parts + list(lowest.values())[-1:]:
                lowest[day], done = reduce(np.minimum, parts), count
        return lowest

    # Calls and coupons

    def _coupons(self, reaches: dict[date, Real]) -> dict[date, Real]:
        dates = [each for each in self.standing.coming if each.coupon is not None]
        alive, misses = [reaches[each.day] for each in dates], self._misses(dates)
        if self.note.memory:
            paid = self.with_memory(dates, alive, misses)
        else:
            paid = [
                (each.accrued + (each.coupon or 0.0)) * there - (each.coupon or 0.0) * self.both(there, missed)
                for each, there, missed in zip(dates, alive, misses, strict=True)
            ]
        return dict(zip((each.day for each in dates), paid, strict=True))

    def _misses(self, dates: Sequence[Observation]) -> list[Real]:
        """The share of each coupon that is not earned."""
        single = [each for each in dates if len(each.seen) == 1]
        rows = self.under([each.seen[0] for each in single], [each.coupon_level for each in single]) if single else ()
        misses: dict[date, Real] = dict(zip((each.day for each in single), rows, strict=True))
        misses |= {each.day: self._missed(each.seen, each.coupon_level) for each in dates if len(each.seen) > 1}
        return [misses.get(each.day, 0.0) for each in dates]

    def _missed(self, closes: Sequence[date], level: float) -> Array:
        seen = self._performances[self._rows(closes)]
        if self.note.coupon_monitoring == "Accrual":
            return (seen < level / ROUNDING).mean(axis=0)
        return 1.0 * (seen.min(axis=0) < level / ROUNDING)

    # The protection

    def _at_expiry(self, alive: Real, clear: Payout, knocked: Payout) -> Real:
        chance = self._knocked_in_at_expiry
        if isinstance(chance, float):
            return self.expected(knocked if chance else clear, alive)
        return self.expected(clear, alive * (1 - chance)) + self.expected(knocked, alive * chance)

    @cached_property
    def _knocked_in_at_expiry(self) -> Real:
        return self._knocked_in(self.note.expiry)

    def _knocked_in(self, day: date) -> Real:
        """The chance that it is by one of the note's dates. Under monitoring at expiry, the payout sees to that."""
        note, level = self.note, self.note.protection_level
        if self.standing.knocked_in or not level or note.monitoring == "Expiry":
            return float(self.standing.knocked_in is not None)
        if note.monitoring == "Daily":
            return 1.0 * (self._lowest[day] < level / ROUNDING) if day in self._lowest else 0.0
        if not isinstance(self._bases[0], float):  # the barrier differs from path to path
            window = Window(note.watched_after, day)
            return 1.0 * (
                note.performance([self.paths.minimum(name, window) for name in note.underlyings], self._bases) <= level
            )
        if note.issuer_call:  # who sees a hit, and not just its chance
            return 1 - self._unhit[self.standing.dates.index(day)]
        return 1 - reduce(np.multiply, map(self.paths.survival, self._watches))

    @property
    def _watches(self) -> list[Watch]:
        note = self.note
        when = note.watched_after, note.expiry, note.watched_after <= self.paths.history.today, None
        bases = zip(note.underlyings, self._bases, strict=True)
        return [Watch(name, note.protection_level * base, None, 0.0, 0.0, 0.0, *when) for name, base in bases]

    @cached_property
    def _unhit(self) -> Array:
        return reduce(np.multiply, (self.paths.unhit(watch, self.standing.dates) for watch in self._watches))
