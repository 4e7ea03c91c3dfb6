"""What a payoff observes, learnt by running it once on made-up prices."""

from collections.abc import Callable, Sequence
from datetime import date
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from framework import Product
from framework.dates import When
from framework.market import History, Market
from framework.numerics import Array, Real
from products import Paths, Watch, Window


class Likeness(NamedTuple):
    """A call or put on a weighted sum of prices to come. Each leg is a name, its dates, and the weight of each."""

    sign: float
    strike: float
    legs: list[tuple[str, tuple[date, ...], float]]


def run_payoff(product: Any, paths: Paths) -> Real:
    """With any early exercise."""
    if product.has_decisions and getattr(product.payoff, "is_exercisable", False):
        product.offer_exercise(paths)
    return product.payoff(paths)


class Needs(Paths):
    """The record of a payoff's questions."""

    count = 2

    def __init__(self, product: Product, market: Market) -> None:
        super().__init__(History(market, product.conversion()))
        self._market, self._product = market, product
        self._names: set[str] = set()
        self.dates: set[date] = set()
        self.horizon = product.last_date() or market.today  # up to which cash dividends are escrowed
        self.windows: set[Window] = set()  # watched at every instant
        self.averaged: set[Window] = set()
        self.extremes: list[tuple[str, Window, float]] = []
        self.watches: list[Watch] = []
        self.has_average = self.pays_at_hit = self.pays_now = False
        self.likeness: Likeness | None = None
        self.drawn: list[Watch] = []  # barriers whose hit is drawn, by one uniform each
        self.offers: list[bool] = []  # for each choice to end, whether it is the issuer's
        self.flow_count = 0
        self.key_dates: set[date] = set()
        with np.errstate(all="ignore"):
            run_payoff(product, self)
        self.horizon = max([self.horizon, *self.dates, *(window.end for window in self.windows | self.averaged)])

    @property
    def names(self) -> tuple[str, ...]:
        """The assets to simulate, in the product's order."""
        own = self._product.assets()
        return (*dict.fromkeys(name for name in own if name in self._names), *sorted(self._names - set(own))) or own[:1]

    @property
    def entangled(self) -> bool:
        """Whether two extremes or barriers share a stretch of time. Within a step they are taken as independent."""
        spans = [window for _, window, _ in self.extremes]
        spans += [Window(watch.start, watch.end) for watch in self.watches if watch.dates is None]
        return any(
            max(one.start or date.min, other.start or date.min) < min(one.end, other.end)
            for one, other in combinations(spans, 2)
        )

    def survival(self, watch: Watch) -> Real:
        if watch not in self.watches:
            self.watches.append(watch)
        self._names.add(watch.asset)
        if watch.dates is not None:
            self.dates.update(watch.dates)
        elif self.history.is_future(watch.end):
            self.windows.add(Window(watch.start, watch.end))
        return np.full(self.count, 0.5)

    def pay_at_hit(self, watch: Watch, cash: float, shares: float, settle: Callable[[When], When]) -> None:
        self.survival(watch)
        self.pays_at_hit |= watch.dates is None

    def unhit(self, watch: Watch, days: Sequence[date]) -> Array:
        self.survival(watch)
        self.drawn += [watch] * (watch.dates is None and watch not in self.drawn)
        self.dates.update(day for day in days if self.history.is_future(day))
        return np.ones((len(days), self.count))

    def may_end(self, day: date, amount: Real, states: Sequence[Real], *, issuer: bool = False, **more: Any) -> Real:
        if day >= self.history.today:
            self.offers.append(issuer)
            self.dates.update([day] if self.history.is_future(day) else [])
        return 0.0

    def turns_on(self, days: Sequence[date]) -> None:
        self.key_dates.update(day for day in days if self.history.is_future(day))

    def discount(self, day: date) -> float:
        return 1.0

    def resembles(self, sign: float, strike: float, *legs: tuple[float, str, Sequence[date]]) -> None:
        coming = []
        for weight, name, days in legs:
            past, future = self._split(name, days)
            strike -= weight * float(past.sum()) / len(days)
            if future:
                self._prices(name, future)
                coming.append((name, future, weight / len(days)))
        self.likeness = Likeness(sign, strike, coming) if coming else None

    def _pay(self, day: date, amount: Real, kind: str) -> None:
        self.flow_count += 1
        self.pays_now |= not self.history.is_future(day)

    def _prices(self, name: str, days: tuple[date, ...]) -> Array:
        self._names.add(name)
        self.dates.update(days)
        return np.full((len(days), self.count), self._market.view(self._product, name).spot)

    def _mean(self, name: str, seen: Any, logarithm: bool) -> Real:
        self.has_average = True
        if isinstance(seen, Window):
            self.averaged.add(seen)
        level = self._prices(name, (seen.end,) if isinstance(seen, Window) else seen)[0]
        return np.log(level) if logarithm else level

    def _extreme(self, name: str, window: Window, side: float) -> Real:
        self.windows.add(window)
        if (name, window, side) not in self.extremes:
            self.extremes.append((name, window, side))
        return self._prices(name, (window.end,))[0]

    def _option_value(self, name: str, day: date, sign: float, strike: float, expiry: date, settlement: date) -> Real:
        self.horizon = max(self.horizon, expiry)
        return self._prices(name, (day,))[0]
