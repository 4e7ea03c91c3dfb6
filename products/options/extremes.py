"""Options that mix the highest or lowest price with a barrier or with another extreme."""

from collections.abc import Iterator
from datetime import date
from typing import ClassVar, Literal

import numpy as np

from framework import Remainder
from framework.inputs import AsWritten, PositivePrice, Price, replaced, term, terms
from framework.market import History
from framework.numerics import Mask, Real, ratio
from products.options.barrier import BarrierOption
from products.options.lookback import LookbackOption
from products.options.path_dependent import ExtremeOption
from products.options.vanilla import VanillaOption
from products.paths import Paths, Window, continuous, known_extreme


def _short_of(side: float, level: Real) -> tuple[Real, Real]:
    """The `spot_bounds` that keep spot from passing a maximum (`side` 1) or a minimum."""
    return (0.0, level) if side > 0 else (level, np.inf)


@terms
class SoftBarrierOption(ExtremeOption):
    """Knocks in or out by degrees: a call as the minimum falls through the band, a put as the maximum rises."""

    subtype: ClassVar[str | None] = "SoftBarrier"
    columns: ClassVar[tuple[str, ...]] = (
        *VanillaOption.columns,
        *("lower_barrier", "upper_barrier", "running_min", "running_max"),
    )

    strike: Price = term("The price against which the payoff is measured.")
    lower_barrier: PositivePrice = term("The bottom of the band through which it is knocked.")
    upper_barrier: PositivePrice = term("The top of the band through which it is knocked.")
    knock: Literal["In", "Out"] = term("Whether a hit brings the option to life or ends it.")

    @property
    def starts_when_traded(self) -> bool:
        return True

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield self.lower_barrier > self.upper_barrier, "lower_barrier is above upper_barrier"

    @property
    def window(self) -> Window:
        return Window(self.start_date, self.expiry)

    def known(self, history: History) -> Real:
        """Before expiry, the extreme so far, or None if nothing has been seen. A batch has all seen the same prices."""
        side = -self.sign
        seen: Real = known_extreme(history, self.underlying, Window(self.start_date, date.max), side, None)
        running = self.running(history, self.start_date, side)
        return seen if running is None else side * np.maximum(side * seen, side * running)

    def knocked(self, extreme: Real) -> Real:
        """The share of the option that an extreme has knocked."""
        depth = self.upper_barrier - extreme if self.sign > 0 else extreme - self.lower_barrier
        width = self.upper_barrier - self.lower_barrier
        return np.clip(ratio(depth, width, 1.0 * (depth >= 0)), 0.0, 1.0)

    def before_expiry(self, history: History) -> Remainder:
        known = self.known(history)
        if known is not None and self.knocked(known) == 1:
            live = self.recast(VanillaOption) if self.knock == "In" else None
            return Remainder(live, status=f"knocked {self.knock.lower()}")
        if self.lower_barrier == self.upper_barrier:
            hard = self.recast(BarrierOption, **{"upper_barrier" if self.sign > 0 else "lower_barrier": None})
            return hard.remainder(history)
        return Remainder(self)

    def untouched(self, history: History) -> Mask:
        if (known := self.known(history)) is None:
            return False
        return history.is_future(self.expiry) & (self.knocked(known) < 1) & (self.lower_barrier < self.upper_barrier)

    def final_amount(self, history: History) -> float | None:
        """The price at expiry is an observation too, so its fixing is needed unless the option was wholly out."""
        is_out = self.knock == "Out" and self.knocked(self.extreme_so_far(history, self.window, -self.sign)) == 1
        return 0.0 if is_out else None

    def spot_bounds(self, name: str, history: History) -> tuple[Real, Real]:
        if (known := self.known(history)) is None:
            return super().spot_bounds(name, history)
        # The price passes an extreme that is short of the band unremarked.
        level = np.minimum(known, self.upper_barrier) if self.sign > 0 else np.maximum(known, self.lower_barrier)
        return _short_of(-self.sign, level)

    @continuous
    def payoff(self, paths: Paths) -> Real:
        knocked = self.knocked(self.extreme(paths, self.window, -self.sign))
        share = knocked if self.knock == "In" else 1 - knocked
        return share * np.maximum(self.sign * (paths.price(self.underlying, self.expiry) - self.strike), 0.0)


@terms
class LookBarrierOption(ExtremeOption):
    """A barrier until `window_end`, which knocks in or out a fixed-strike lookback from then to expiry.

    The running extremes are those of the period under way on the valuation date.
    """

    subtype: ClassVar[str | None] = "LookBarrier"

    strike: Price = term("The price against which the payoff is measured.")
    lower_barrier: PositivePrice | None = term("A price at or below this level is a hit.", default=None)
    upper_barrier: PositivePrice | None = term("A price at or above this level is a hit.", default=None)
    knock: Literal["In", "Out"] = term("Whether a hit brings the option to life or ends it.")
    window_end: AsWritten[date] = term("The day on which the barrier ends and the lookback begins.")
    hit_date: AsWritten[date | None] = term("The day of a hit that has already happened.", default=None)

    @property
    def starts_when_traded(self) -> bool:
        return True

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield (self.lower_barrier is None) == (self.upper_barrier is None), "give either lower_barrier or upper_barrier"
        self.barrier()  # which checks the order of the dates

    def barrier(self) -> BarrierOption:
        """The option with the same barrier on a vanilla."""
        return self.recast(BarrierOption)

    def lookback(self, history: History) -> LookbackOption:
        """What it is if it is alive."""
        lookback = self.recast(LookbackOption, window_start=self.window_end, window_end=None)
        if history.valuation_date > self.window_end:
            return lookback
        return replaced(lookback, running_min=None, running_max=None)

    def remainder(self, history: History) -> Remainder:
        if self.expiry < history.today and history.is_paid(self.last_payment(history)):
            return Remainder(status="expired")
        hit = self._is_hit(history)
        if not hit and history.is_future(self.window_end):
            return Remainder(self)
        if hit == (self.knock == "Out"):
            return Remainder(status="knocked out" if hit else "never knocked in")
        left = self.lookback(history).remainder(history)
        return left._replace(status="knocked in" if hit else "no longer watched") if left.live else left

    def spot_bounds(self, name: str, history: History) -> tuple[Real, Real]:
        return self.barrier().spot_bounds(name, history)

    def payoff(self, paths: Paths) -> Real:
        history = paths.history
        watch, lookback = paths.remember(self, lambda: (self.barrier().watch(history), self.lookback(history)))
        paths.resembles(self.sign, self.strike, (1.0, self.underlying, (self.expiry,)))
        survival = paths.survival(watch)
        return (survival if self.knock == "Out" else 1 - survival) * lookback.payoff(paths)

    def _is_hit(self, history: History) -> bool:
        barrier = self.barrier()
        if barrier.first_hit(history):
            return True
        if history.valuation_date > self.window_end:
            return False
        running = self.running(history, self.start_date, 1.0 if self.lower_barrier is None else -1.0)
        return running is not None and bool(barrier.is_past(running, history))


@terms
class ExtremeSpreadOption(ExtremeOption):
    """A call or a put on the extreme after `split_date`, struck at the extreme before it.

    A call is on maxima and a put on minima, or the other way if `reverse`. Running extremes are the first period's.
    """

    subtype: ClassVar[str | None] = "ExtremeSpread"

    split_date: AsWritten[date] = term("The day that parts the first period from the second.")
    reverse: bool = term("Whether a call is on minima and a put on maxima.", default=False)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield self.split_date > self.expiry, "split_date is after expiry"
        yield self.split_date < (self.start_date or date.min), "split_date is before start_date"

    @property
    def side(self) -> float:
        """1 if the payoff is on maxima, and -1 if on minima."""
        return -self.sign if self.reverse else self.sign

    @property
    def periods(self) -> tuple[Window, Window]:
        return Window(self.start_date, self.split_date), Window(self.split_date, self.expiry)

    def known(self, history: History) -> tuple[float | None, float | None, float | None]:
        """The extremes so far of the first period, the second and both. None where nothing has been seen."""
        before, after = self.periods
        first = self.extreme_so_far(history, before, self.side)
        second = known_extreme(history, self.underlying, after, self.side, None)
        return first, second, (max if self.side > 0 else min)(filter(None, (first, second)), default=None)

    def before_expiry(self, history: History) -> Remainder:
        _, second, whole = self.known(history)
        if self.reverse and second is not None and second == whole:
            return Remainder(status="the first extreme has been reached")
        return Remainder(self)

    def spot_bounds(self, name: str, history: History) -> tuple[Real, Real]:
        _, second, whole = self.known(history)
        level = second if self.reverse and second is not None else whole
        return super().spot_bounds(name, history) if level is None else _short_of(self.side, level)

    @continuous
    def payoff(self, paths: Paths) -> Real:
        before, after = self.periods
        second = (paths.maximum if self.side > 0 else paths.minimum)(self.underlying, after)
        return np.maximum(self.sign * (second - self.extreme(paths, before, self.side)), 0.0)
