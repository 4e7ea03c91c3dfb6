"""Realised variance or volatility against a strike."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date, timedelta
from functools import reduce
from typing import Annotated, ClassVar, Literal

import numpy as np

from framework import InputError, Product, Remainder
from framework.dates import Calendar
from framework.inputs import AsWritten, Positive, PositivePrice, Range, term, terms
from framework.market import History
from framework.numerics import Array, Mask, Real
from products.linear.life import until_settled
from products.options.base import SettlementDays
from products.paths import Paths

_LEAST_SHARE = 1e-3  # of a price, that a dividend is taken to leave on a path where it is more


@terms
class VarianceSwap(Product):
    """Pays 100 x vega_notional x (R^2 - K^2) / 2K at expiry, where R is the realised volatility."""

    product = "VarianceSwap"
    subtype: ClassVar[str | None] = "Variance"
    default_subtype = "Variance"
    power: ClassVar[int] = 2  # of R, in the payoff
    sees_drops: ClassVar[bool] = True  # so that a simulation must not spread its cash dividends into a yield

    underlying: str = term("The share, index or future, by its name in the environment.")
    start_date: AsWritten[date] = term("The day whose close begins the first return.")
    expiry: AsWritten[date] = term("The day of the last return.")
    strike: AsWritten[Annotated[float, Range(above=0, percent_from=5)]] = term(
        "The strike K as a volatility: 0.2 is 20%."
    )
    vega_notional: Positive = term("What one volatility point pays at the strike.")
    cap: AsWritten[Annotated[float, Range(least=1, percent_from=101)] | None] = term(
        "The most that realised volatility counts for, as a multiple of K.", default=None
    )
    annualisation: Positive = term("The returns in a year.", default=252.0)
    dividend_adjusted: bool | None = term("Whether a return over an ex-date leaves out the dividend.", default=None)
    settlement_days: SettlementDays = term("Business days from expiry to payment.", default=0)
    corridor_lower: PositivePrice | None = term(
        "A return counts only if the close before is at least this.", default=None
    )
    corridor_upper: PositivePrice | None = term(
        "A return counts only if the close before is at most this.", default=None
    )
    corridor_strike: Literal["Accrued", "Full"] = term(
        "Accrued scales the strike's variance, and the cap's, by the days that count.", default="Accrued"
    )

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield self.expiry <= self.start_date, "expiry is not after start_date"
        lower, upper = self.corridor_lower, self.corridor_upper
        yield bool(lower and upper and lower >= upper), "corridor_lower must be below corridor_upper"
        yield (
            self.corridor_strike == "Full" and not (lower or upper),
            "corridor_strike needs corridor_lower or corridor_upper",
        )

    def smile_strike(self) -> None:
        """Its strike is a volatility, and no price."""

    @property
    def notional(self) -> float:
        """What one unit of R to the `power` pays."""
        return 100 * self.vega_notional / (self.power * self.strike ** (self.power - 1))

    def observation_dates(self, calendar: Calendar) -> tuple[date, ...]:
        """The start, and then the date of each return."""
        return self.start_date, *calendar.business_days(self.start_date + timedelta(1), self.expiry)

    def last_payment(self, history: History) -> date:
        return history.calendar(self.underlying).advance(self.expiry, self.settlement_days)

    def remainder(self, history: History) -> Remainder:
        return until_settled(self, self.expiry, history, settled=history.is_paid(self.last_payment(history)))

    def payoff(self, paths: Paths) -> Real:
        """A price that is known is part of no jump under a bump: the side of a corridor is held."""
        past, coming = paths.remember("returns", lambda: self._dates(paths.history))
        count = len(past) + len(coming) - 1
        squares, counted = paths.remember("realised", lambda: self._realised(paths.history, past))
        if coming:
            days = (*past[-1:], *coming)
            prices = paths.prices(self.underlying, days)
            paid = paths.remember("paid", lambda: self._paid(paths.history, days, self.dividend_adjusted is not False))
            more = self._squares(prices, paid)
            if self.corridor_lower or self.corridor_upper:
                counts = 1.0 * self._is_within(prices[len(past[-1:]) : -1])
                if past:
                    first = float(self._is_within(paths.history.held.price(self.underlying, past[-1])))
                    counts = np.concatenate((np.full((1, paths.count), first), counts))
                more, counted = more * counts, counted + counts.sum(axis=0)
            else:
                counted = count
            squares = squares + more.sum(axis=0)
        fixed = self.strike**2 * (counted / count if self.corridor_strike == "Accrued" else 1.0)
        floating = self.annualisation / count * squares
        floating = np.minimum(floating, self.cap**2 * fixed) if self.cap else floating
        return self.notional * (floating - fixed if self.power == 2 else np.sqrt(floating) - np.sqrt(fixed))

    def _dates(self, history: History) -> tuple[tuple[date, ...], tuple[date, ...]]:
        """Those observed, and those to come."""
        days = self.observation_dates(history.calendar(self.underlying))
        if len(days) < 2:
            raise InputError(f"{self.underlying} has no business day after start_date, up to expiry")
        made = bisect_left(days, True, key=history.is_future)
        return days[:made], days[made:]

    def _realised(self, history: History, days: tuple[date, ...]) -> tuple[float, float]:
        """The sum of the squared returns that count, and their number."""
        if len(days) < 2:
            return 0.0, 0.0
        prices, held = (
            np.array([[each.price(self.underlying, day)] for day in days]) for each in (history, history.held)
        )
        counts = self._is_within(held[:-1]) * np.ones((len(days) - 1, 1))
        return float((self._squares(prices, self._paid(history, days, False)) * counts).sum()), float(counts.sum())

    def _paid(self, history: History, days: tuple[date, ...], coming: bool) -> Array:
        """By return, the dividends that it leaves out: all if they are adjusted for, and else those `coming`."""
        paid = np.zeros((len(days) - 1, 1))
        if self.dividend_adjusted or coming:
            since = days[0] if self.dividend_adjusted else max(days[0], history.today)
            for each in history.dividends(self.underlying, since, days[-1]):
                paid[bisect_left(days, each.ex_date) - 1] += each.amount
        return paid

    def _squares(self, prices: Array, paid: Array) -> Array:
        before = np.maximum(prices[:-1] - paid, _LEAST_SHARE * prices[:-1]) if paid.any() else prices[:-1]
        return np.log(prices[1:] / before) ** 2

    def _is_within(self, prices: Real) -> Mask:
        sides = [prices >= self.corridor_lower] if self.corridor_lower else []
        sides += [prices <= self.corridor_upper] if self.corridor_upper else []
        return reduce(np.logical_and, sides) if sides else True


@terms
class VolatilitySwap(VarianceSwap):
    """Pays 100 x vega_notional x (R - K) at expiry."""

    subtype = "Volatility"
    power = 1

    payoff = VarianceSwap.payoff
