"""Accumulators, decumulators and target redemption forwards."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date
from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from framework import Payment, Remainder
from framework.inputs import AsWritten, Dates, PositivePrice, Range, term, terms
from framework.market import History
from framework.numerics import Array, Mask, Real
from products.notes.payout import ROUNDING
from products.options.path_dependent import CallOrPut
from products.paths import Paths


class _Standing(NamedTuple):
    """Where the observations so far leave it."""

    coming: tuple[date, ...]  # the observations, if it has not ended
    owed: dict[date, float]  # shares that are sure, by the date of their delivery to come
    gained: float  # towards the target
    payments: tuple[Payment, ...]
    status: str


@terms
class Accumulator(CallOrPut):
    """Takes shares at the strike on each date: one if that gains, and more if it loses. A Put sells them."""

    subtype: ClassVar[str | None] = "Accumulator"
    default_smile_model = "LocalVol"
    knows_its_cash = True
    is_on_levels: ClassVar[bool] = True

    strike: PositivePrice = term("The price at which each share is taken.")
    observation_dates: AsWritten[Dates] = term("The days that take shares. The last is expiry.")
    leverage: Annotated[float, Range(least=0, percent_from=20)] = term(
        "The shares that a day takes if the price is on the losing side of the strike.", default=2.0
    )
    knock_out_level: PositivePrice | None = term("It ends on a day when the price is at or past this.", default=None)
    guaranteed_until: AsWritten[date | None] = term(
        "Through this date, each observation takes one share even after a knock-out.", default=None
    )
    delivery_dates: AsWritten[Dates | None] = term(
        "A share pays at the price of the first of these on or after its observation.", default=None
    )
    target: PositivePrice | None = term("It ends once its gains add up to this, for one unit.", default=None)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        first, last = self.observation_dates[0], self.observation_dates[-1]
        yield last != self.expiry, f"observation_dates must end on expiry, {self.expiry}, not on {last}"
        yield first < (self.start_date or date.min), "observation_dates begin before start_date"
        for name in ("delivery_dates", "guaranteed_until"):
            yield bool(self.target and getattr(self, name)), f"target cannot go with {name}"
        yield bool(self.guaranteed_until) and not self.knock_out_level, "guaranteed_until needs a knock_out_level"
        if self.knock_out_level:
            side = "above" if self.sign > 0 else "below"
            wrong = self.sign * (self.knock_out_level - self.strike) < 0
            yield wrong, f"knock_out_level: a {self.option_type}'s is a price {side} the strike, {self.strike:g}"
        if self.delivery_dates:
            yield self.delivery_dates[-1] < self.expiry, "delivery_dates end before expiry, whose shares need one"
            early = self.settlement_date and self.settlement_date < self.last_date()
            yield bool(early), "settlement_date is before the last of delivery_dates"

    def delivery(self, day: date) -> date:
        """The date at whose price the shares of an observation pay."""
        return self.delivery_dates[bisect_left(self.delivery_dates, day)] if self.delivery_dates else day

    def last_date(self) -> date:
        return self.delivery(self.expiry)

    def last_payment(self, history: History) -> date:
        return self._pay_date(self.last_date(), history)

    def _pay_date(self, delivery: date, history: History) -> date:
        if self.settlement_date and delivery == self.last_date():
            return self.settlement_date
        return self.early_settlement(delivery, history.calendar(self.underlying))

    def _is_at(self, price: Real, level: float) -> Mask:
        """Or past it, on the side that gains. A split may have rounded the price."""
        return price >= level / ROUNDING if self.sign > 0 else price <= level * ROUNDING

    def _is_guaranteed(self, day: date) -> bool:
        return day <= (self.guaranteed_until or date.min)

    # The past

    def remainder(self, history: History) -> Remainder:
        if self.last_date() < history.today and history.is_paid(self.last_payment(history)):
            return Remainder(status="expired")
        standing = self._standing(history)
        return Remainder(self if standing.coming or standing.owed else None, standing.payments, standing.status)

    def _standing(self, history: History) -> _Standing:
        """No bump of spot changes the side of a level."""
        held, days = history.held, self.observation_dates
        made = bisect_left(days, True, key=history.is_future)
        shares: dict[date, float] = {}
        gained, status, cut = 0.0, "live", {}

        def is_paid(day: date) -> bool:
            return day < history.today and history.is_paid(self._pay_date(day, history))

        for index, day in enumerate(days[:made]):
            if not (self.knock_out_level or self.target) and is_paid(self.delivery(day)):
                continue
            price = held.price(self.underlying, day)
            if self.knock_out_level and self._is_at(price, self.knock_out_level):
                status = "knocked out"
                for each in map(self.delivery, filter(self._is_guaranteed, days[index:])):
                    shares[each] = shares.get(each, 0.0) + 1
                break
            taken = 1.0 if self._is_at(price, self.strike) else self.leverage
            shares[self.delivery(day)] = shares.get(self.delivery(day), 0.0) + taken
            if self.target:
                if (gained + self._gain(price)) * ROUNDING >= self.target:
                    status, cut = "target reached", {day: self.target - gained}
                    break
                gained += max(self._gain(history.price(self.underlying, day)), 0.0)

        due = (day for day in shares if not (history.is_future(day) or is_paid(day)))
        amounts = {day: cut.get(day) or shares[day] * self._gain(history.price(self.underlying, day)) for day in due}
        payments = tuple(Payment(self._pay_date(day, history), each, "Shares") for day, each in amounts.items() if each)
        owed = {day: count for day, count in shares.items() if history.is_future(day)}
        coming = days[made:] if status == "live" else ()
        if status == "live" and not (coming or owed):
            status = "expires today" if self.last_date() == history.today else "expired, not yet settled"
        return _Standing(coming, owed, gained, payments, status)

    def _gain(self, price: Real) -> Real:
        return self.sign * (price - self.strike)

    # The dates to come

    def payoff(self, paths: Paths) -> Real:
        history = paths.history
        standing = paths.remember("standing", lambda: self._standing(history))
        flows: dict[date, Real] = {}
        shares: dict[date, Real] = dict(standing.owed)
        if days := standing.coming:
            prices = paths.prices(self.underlying, days)
            alive: Real = 1.0
            if self.knock_out_level:
                alive = np.cumprod(1.0 - self._is_at(prices, self.knock_out_level), axis=0)
            guaranteed = paths.remember(
                "guarantee", lambda: np.array([[self._is_guaranteed(day)] for day in days], float)
            )
            sure = (1 - alive) * guaranteed if self.guaranteed_until else 0.0
            if self.delivery_dates:
                taken = alive * (self.leverage + (1 - self.leverage) * self._is_at(prices, self.strike)) + sure
                for day, rows in paths.remember("deliveries", lambda: self._deliveries(days)).items():
                    shares[day] = shares.get(day, 0.0) + taken[rows].sum(axis=0)
            else:
                gains = self._gain(prices)
                paid = alive * self._paid_at_once(gains, standing.gained)
                flows = dict(zip(days, paid + sure * gains if self.guaranteed_until else paid, strict=True))
        flows |= {day: count * self._gain(paths.price(self.underlying, day)) for day, count in shares.items()}
        pay_dates = paths.remember("pay dates", lambda: [self._pay_date(day, history) for day in flows])
        for pay_date, amount in zip(pay_dates, flows.values(), strict=True):
            paths.pay(pay_date, amount, "Shares")
        return 0.0

    def _deliveries(self, days: tuple[date, ...]) -> dict[date, slice]:
        """The rows of the observations that each delivers."""
        deliveries = [self.delivery(day) for day in days]
        return {day: slice(deliveries.index(day), deliveries.index(day) + deliveries.count(day)) for day in deliveries}

    def _paid_at_once(self, gains: Array, gained: float) -> Array:
        """By each date, but for a knock-out. The leverage is then a kink, and only the losses jump at the target."""
        wins, losses = np.maximum(gains, 0.0), self.leverage * np.minimum(gains, 0.0)
        if not self.target:
            return wins + losses
        left = self.target - gained - np.concatenate((0 * wins[:1], np.cumsum(wins[:-1], axis=0)))
        return np.clip(left, 0.0, wins) + losses * (left > 0)
