"""What options on the path share: a level that it sets, and the highest and lowest price so far."""

from collections.abc import Iterator
from datetime import date
from typing import Literal

from framework import InputError, Payment, Remainder
from framework.inputs import PositivePrice, Price, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.options.base import ExpiringOption, OptionType, sign_of
from products.options.vanilla import VanillaOption
from products.paths import Paths, Window, known_extreme


@terms
class CallOrPut(ExpiringOption):
    """A European call or put on one underlying."""

    underlying: str = term("The share, index or future, by its name in the environment.")
    option_type: OptionType = term("A Call gains as the price rises, and a Put as it falls.")

    @property
    def sign(self) -> float:
        return sign_of(self.option_type)


@terms
class PathOption(CallOrPut):
    """A call or a put on the level at `strike` (Fixed), or on the price at expiry struck at the level (Floating)."""

    strike_type: Literal["Fixed", "Floating"] = term(
        "Fixed pays on the path's level. Floating is struck at it.", default="Fixed"
    )
    strike: Price | None = term("The strike, if strike_type is Fixed.", default=None)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield self.strike_type == "Fixed" and self.strike is None, "strike_type: Fixed needs a strike"
        yield self.strike_type == "Floating" and self.strike is not None, "strike_type: Floating takes no strike"

    def once_known(self, level: float, history: History, status: str) -> Remainder:
        """What is left before expiry when the level can no longer change: a vanilla, or a known payment."""
        if self.strike is None:
            return Remainder(self.recast(VanillaOption, strike=level), status=status)
        amount = max(self.sign * (level - self.strike), 0.0)
        return Remainder(payments=(Payment(self.last_payment(history), amount),), status=status)


@terms
class ExtremeOption(CallOrPut):
    """An option on the highest (`side` 1) or lowest price. The running extremes are those before the valuation date."""

    running_min: PositivePrice | None = term("The lowest price watched before the valuation date.", default=None)
    running_max: PositivePrice | None = term("The highest price watched before the valuation date.", default=None)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        if self.running_min is not None and self.running_max is not None:
            yield self.running_min > self.running_max, "running_min is above running_max"

    @property
    def forgets_past(self) -> bool:
        known = ("start_date", "window_start", "monitoring_dates", "running_min", "running_max")
        return all(getattr(self, name, None) is None for name in known)

    def running(self, history: History, start: date | None, side: float) -> float | None:
        """The running extreme, as the terms give it, of a watch that begins on `start`."""
        name = "running_max" if side > 0 else "running_min"
        if getattr(self, name) is not None and start is not None and start > history.today:
            raise InputError(f"{name}: the watch does not begin until {start}")
        return getattr(self, name)

    def extreme_so_far(self, history: History, window: Window, side: float) -> float | None:
        """The best of the running extreme, the window's fixings and spot, or None if nothing has been seen."""
        return known_extreme(history, self.underlying, window, side, self.running(history, window.start, side))

    def extreme(self, paths: Paths, window: Window, side: float) -> Real:
        """The extreme on each path, the running one included."""
        so_far = self.running(paths.history, window.start, side)
        return (paths.maximum if side > 0 else paths.minimum)(self.underlying, window, so_far)
