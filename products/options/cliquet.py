"""Notes that pay a bounded sum of bounded returns."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, ClassVar, TypeAlias

import numpy as np

from framework import Payment, Remainder
from framework.inputs import AsWritten, Dates, Positive, Range, term, terms
from framework.market import History
from framework.numerics import Array, Mask, Real
from products.options.base import ExpiringOption
from products.paths import Paths, continuous

_Return: TypeAlias = Annotated[float, Range(percent_from=2)]


@terms
class CliquetOption(ExpiringOption):
    """Pays at expiry the sum of the returns between reset dates, each within local bounds, within global bounds."""

    subtype: ClassVar[str | None] = "Cliquet"
    prefers_model: ClassVar[bool] = True  # its price hangs on the forward smile

    underlying: str = term("The share, index or future, by its name in the environment.")
    reset_dates: AsWritten[Dates] = term("The start, and then the end of each period.")
    local_floor: AsWritten[_Return | None] = term("The least that one period's return counts for.", default=None)
    local_cap: AsWritten[_Return | None] = term("The most that one period's return counts for.", default=None)
    global_floor: AsWritten[_Return | None] = term("The least that the sum of returns counts for.", default=None)
    global_cap: AsWritten[_Return | None] = term("The most that the sum of returns counts for.", default=None)
    notional: Positive = term("The amount that the sum of returns multiplies.", default=1.0)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield len(self.reset_dates) < 2, "reset_dates need the start and the end of at least one period"
        yield self.reset_dates[-1] > self.expiry, "reset_dates go on after expiry"
        yield self.reset_dates[0] < (self.start_date or date.min), "reset_dates begin before start_date"
        for scope, floor, cap in (
            ("local", self.local_floor, self.local_cap),
            ("global", self.global_floor, self.global_cap),
        ):
            yield floor is not None and cap is not None and floor > cap, f"{scope}_floor is above {scope}_cap"

    def before_expiry(self, history: History) -> Remainder:
        past = Paths(history)
        past.prices(self.underlying, [day for day in self.reset_dates if not history.is_future(day)])
        if history.is_future(self.reset_dates[-1]):
            return Remainder(self)
        payment = Payment(self.last_payment(history), self.payoff(past).item())
        return Remainder(payments=(payment,), status="every return is fixed")

    @continuous
    def payoff(self, paths: Paths) -> Real:
        prices = paths.prices(self.underlying, self.reset_dates)
        returns = _bounded(prices[1:] / prices[:-1] - 1, self.local_floor, self.local_cap)
        paths.report("period_returns", returns, by=self.reset_dates[1:])
        return self.notional * _bounded(returns.sum(axis=0), self.global_floor, self.global_cap)


def _bounded(values: Array, floor: float | None, cap: float | None) -> Array:
    return np.clip(values, -np.inf if floor is None else floor, np.inf if cap is None else cap)
