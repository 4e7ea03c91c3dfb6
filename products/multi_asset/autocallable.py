"""Notes that pay coupons, and end early, on the worst performance of their assets."""

from collections.abc import Iterator
from datetime import date
from functools import reduce
from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from framework import Payment, Remainder
from framework.inputs import AsWritten, Dates, NonNegative, Positive, PositivePrice, Range, term, terms
from framework.market import History
from framework.numerics import Array, Mask, Real
from products.multi_asset.base import OnSeveral
from products.options.base import Ratio
from products.paths import Paths

# A fixing of exactly 85% of its initial level is at a level of 0.85, however the quotient rounds.
_ROUNDING = 1 + 1e-14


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
    is_on_levels: ClassVar[bool] = True

    initial_levels: AsWritten[tuple[PositivePrice, ...]] = term("The price of each underlying that counts as 1.")
    observation_dates: AsWritten[Dates] = term("The days of coupons and calls. The last is expiry.")
    autocall_level: NonNegative = term(
        "The worst performance at or above which it is called; out of reach for no call."
    )
    coupon: AsWritten[Annotated[float, Range(least=0, percent_from=1)]] = term(
        "What one date pays, as a share of the notional."
    )
    coupon_level: AsWritten[Ratio] = term("The worst performance at or above which a coupon is paid.")
    memory: bool = term("Whether a coupon that is paid also pays those missed.", default=False)
    protection_level: AsWritten[Ratio] = term("Below this at expiry, it repays only the worst performance.")
    notional: Positive = term("The amount that is repaid at par.", default=1.0)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        first, last = self.observation_dates[0], self.observation_dates[-1]
        yield last != self.expiry, f"observation_dates must end on expiry, {self.expiry}, not on {last}"
        yield first < (self.start_date or date.min), "observation_dates begin before start_date"

    def remainder(self, history: History) -> Remainder:
        if self.expiry < history.today and history.is_paid(self.last_payment(history)):
            return Remainder(status="expired")
        standing = self.standing(history)
        if standing.dates:
            return Remainder(self, standing.payments)
        ended = "expires today" if self.expiry == history.today else "expired, not yet settled"
        return Remainder(payments=standing.payments, status="called" if standing.called else ended)

    def standing(self, history: History) -> Standing:
        """Go through the observations that are made. No bump of spot changes the side of a level."""
        held, missed = history.held, 0
        payments: list[Payment] = []
        for index, day in enumerate(self.observation_dates):
            if history.is_future(day):
                return Standing(self.observation_dates[index:], missed, tuple(payments))
            worst, amounts = self._worst(held, day) * _ROUNDING, {}
            if worst >= self.coupon_level:
                amounts["Coupon"], missed = self.coupon * (1 + missed), 0
            else:
                missed += self.memory
            called = worst >= self.autocall_level
            if called or day == self.expiry:
                amounts["Redemption"] = 1.0 if called or worst >= self.protection_level else self._worst(history, day)
            pay_date = self.pay_date(day, history)
            if day == history.today or not history.is_paid(pay_date):
                payments += [Payment(pay_date, self.notional * part, kind) for kind, part in amounts.items() if part]
            if called:
                return Standing((), 0, tuple(payments), day < self.expiry)
        return Standing((), 0, tuple(payments))

    def pay_date(self, day: date, history: History) -> date:
        """When what an observation decides is paid."""
        if day == self.expiry:
            return self.last_payment(history)
        return self.early_settlement(day, history.calendar(self.underlyings[0]))

    def _worst(self, history: History, day: date) -> float:
        return min(history.price(name, day) / base for name, base in self._bases)

    @property
    def _bases(self) -> Iterator[tuple[str, float]]:
        return zip(self.underlyings, self.initial_levels, strict=True)

    def fate(self, paths: Paths, standing: Standing) -> Fate:
        worst = reduce(np.minimum, (paths.prices(name, standing.dates) / base for name, base in self._bases))
        called, coupons = np.empty_like(worst), np.empty_like(worst)
        alive, owed = np.ones(paths.count), np.full(paths.count, float(standing.missed))
        for index, performance in enumerate(worst * _ROUNDING):
            earned = performance >= self.coupon_level
            coupons[index] = alive * earned * (1 + owed)
            if self.memory:
                owed = (1 + owed) * ~earned
            called[index] = alive * (performance >= self.autocall_level)
            alive -= called[index]
        lost = alive * (worst[-1] * _ROUNDING < self.protection_level)
        return Fate(called, coupons, lost, lost * worst[-1])

    def payoff(self, paths: Paths) -> Real:
        history = paths.history
        standing = paths.remember("standing", lambda: self.standing(history))
        dates = standing.dates
        pay_dates = paths.remember("pay dates", lambda: [self.pay_date(day, history) for day in dates])
        years = paths.remember("years", lambda: -history.years_since(list(dates)))

        fate = self.fate(paths, standing)
        early = fate.called[:-1]
        matured = 1 - early.sum(axis=0)
        for index, pay_date in enumerate(pay_dates):
            paths.pay(pay_date, self.notional * self.coupon * fate.coupons[index], "Coupon")
            repaid = early[index] if index < len(early) else matured - fate.lost + fate.recovered
            paths.pay(pay_date, self.notional * repaid, "Redemption")
        paths.report("call_probability", fate.called, by=dates)
        paths.report("loss_probability", fate.lost)
        paths.report("expected_life", np.einsum("d,dp->p", years[:-1], early) + years[-1] * matured)
        return 0.0
