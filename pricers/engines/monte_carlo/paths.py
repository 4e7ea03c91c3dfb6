"""A payoff's view of one block of simulated paths."""

import copy
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any, Self

import numpy as np

from framework import CalculationError, Product, currency_of
from framework.dates import When
from framework.market import History
from framework.numerics import Array, Mask, Real
from pricers.engines.monte_carlo.barriers import OnDates, Throughout, hit_discounts
from pricers.engines.monte_carlo.crossing import bridge_extreme
from pricers.engines.monte_carlo.longstaff_schwartz import MOST_STATES, Offer, Rule
from pricers.engines.monte_carlo.path_model import PathModel, Track
from products import Paths, Watch, Window


class SimulatedPaths(Paths):
    """Made once for a market. `on` gives a copy for each block, which shares what does not depend on the paths.

    `draws` says which spare rows serve each extreme, given as its name, window and side, and each barrier whose
    hit is drawn, given as its asset and end.
    """

    _rule: Rule

    def __init__(self, product: Product, model: PathModel, draws: Mapping[Any, slice]) -> None:
        market = model.grid.market
        super().__init__(History(market, product.conversion()))
        self.model, self._grid, self._draws = model, model.grid, draws
        self._discounting = market.discounting(currency_of(product, market))

    def on(self, tracks: Mapping[str, Track], spare: Array, rule: Rule, reporting: bool = False) -> Self:
        paths = copy.copy(self)
        paths._rule, paths.reporting = rule, reporting
        paths._start(tracks, spare)
        return paths

    def _start(self, tracks: Mapping[str, Track], spare: Array) -> None:
        self._tracks, self._spare, self.count = tracks, spare, spare.shape[1]
        self._alive: Real = None  # 1 on the paths that no choice has ended, once there has been one
        self._offered: list[date] = []
        self._barriers: dict[Watch, Any] = {}
        self.flows: dict[tuple[date | None, str], Real] = {}  # present values, by date and kind
        self.reports: dict[tuple[str, tuple[Any, ...] | None], Real] = {}

    def discount(self, day: date) -> float:
        return self.remember(("discount", day), lambda: float(self._discounting.discount(day)))

    def report(self, label: str, values: Real, by: Sequence[Any] | None = None) -> None:
        if not self.reporting:
            return
        if isinstance(values, list):
            values = np.array([np.broadcast_to(row, self.count) for row in values]).reshape(-1, self.count)
        self.reports[label, None if by is None else tuple(by)] = values

    def survival(self, watch: Watch) -> Real:
        return 1.0 if self._is_over(watch) else self._barrier(watch).survival

    def unhit(self, watch: Watch, days: Sequence[date]) -> Array:
        if self._is_over(watch):
            return super().unhit(watch, days)
        chances = self._barrier(watch).survival_to(self._nodes(tuple(days)))
        if watch.dates is not None:
            return chances
        return 1.0 * (np.exp(self._spare[self._draws[watch.asset, watch.end]]) < chances)

    def may_end(
        self,
        day: date,
        amount: Real,
        states: Sequence[Real],
        *,
        pay_date: date | None = None,
        issuer: bool = False,
        where: Mask = True,
        if_positive: bool = False,
    ) -> Real:
        if day < self.history.today:
            return 0.0
        key, pay_date = (day, self._offered.count(day)), pay_date or day
        self._offered.append(day)
        node = int(self._nodes((day,))[0])
        hidden = [state for track in self._tracks.values() for state in self.model.states(track, node)]
        seen = [*states[:1], *hidden, *states[1:]][:MOST_STATES]
        states = [np.full(self.count, each) if np.ndim(each) == 0 else each for each in seen]
        value, now = amount * self.discount(pay_date), not self.history.is_future(day)
        ends = self._rule.ends(
            Offer(
                key,
                now,
                -1.0 if issuer else 1.0,
                value,
                states,
                where,
                amount > 0 if if_positive else True,
                self.total,
                partial(self.martingales, node),
            )
        )
        if isinstance(ends, float) and not ends:
            return 0.0
        self._add(pay_date, "Call" if issuer else "Exercise", ends * value)
        alive = 1.0 if self._alive is None else self._alive
        ended = alive * ends
        self._alive = alive - ended
        return ended

    def martingales(self, node: int) -> list[Array]:
        """The random part of each price that keeps its mean, over that mean."""
        tracks = (each for each in self._tracks.values() if self.model.keeps_forward and not each.carry.drops.any())
        return [(track.prices([node])[0] - track.carry.escrow[node]) / track.carry.means[node] for track in tracks]

    def total(self) -> Array:
        """The present value of the flows so far."""
        return sum(self.flows.values(), np.zeros(self.count))

    def pay_at_hit(self, watch: Watch, cash: float, shares: float, settle: Callable[[When], When]) -> None:
        if self._is_over(watch):
            return
        key = "hit", settle(self.history.today)  # the function itself may be new for each block
        discounts = self.remember(key, lambda: hit_discounts(self._grid, self._discounting.discount, settle))
        self._add(
            None, "At hit", self._barrier(watch).value_at_hit(cash, shares, *discounts[: 1 if watch.dates else 2])
        )

    def _is_over(self, watch: Watch) -> bool:
        return not self._coming(Window(watch.start, watch.end) if watch.dates is None else watch.dates)

    def _barrier(self, watch: Watch) -> Any:
        if watch not in self._barriers:
            track = self.track(watch.asset)
            volatility = self.model.volatility(watch.asset) if watch.shift else 0.0
            self._barriers[watch] = (
                Throughout(watch, track, self._grid, volatility)
                if watch.dates is None
                else OnDates(watch, track, self._grid, self._nodes(watch.dates))
            )
        return self._barriers[watch]

    def _pay(self, day: date, amount: Real, kind: str) -> None:
        if not isinstance(amount, float) or amount:
            self._add(day, kind, amount * self.discount(day))

    def _add(self, day: date | None, kind: str, value: Real) -> None:
        value = value if self._alive is None else self._alive * value
        self.flows[day, kind] = self.flows[day, kind] + value if (day, kind) in self.flows else value

    def track(self, name: str) -> Track:
        if name not in self._tracks:
            raise CalculationError(f"the payoff asks for {name} on some paths and not on others")
        return self._tracks[name]

    def _nodes(self, days: tuple[date, ...]) -> Any:
        return self.remember(("nodes", days), lambda: self._grid.nodes(days))

    def _prices(self, name: str, days: tuple[date, ...]) -> Array:
        return self.track(name).prices(self._nodes(days))

    def _mean(self, name: str, seen: tuple[date, ...] | Window, logarithm: bool) -> Real:
        track, scale = self.track(name), np.log if logarithm else lambda prices: prices
        if not isinstance(seen, Window):
            return scale(self._prices(name, seen)).mean(axis=0)
        first, last = self._grid.span(seen)
        lengths = np.diff(self._grid.years[first : last + 1])
        if not lengths.sum():
            return scale(track.all_prices[last])
        ends = np.exp(track.before[first:last]) + track.carry.escrow_before[first:last, None]
        return np.einsum("s,sp->p", lengths / (2 * lengths.sum()), scale(track.all_prices[first:last]) + scale(ends))

    def _extreme(self, name: str, window: Window, side: float) -> Real:
        track, (first, last) = self.track(name), self._grid.span(window)
        carry, steps, best = track.carry, slice(first, last), np.max if side > 0 else np.min
        draws = self._spare[self._draws[name, window, side]]
        draws = draws[len(draws) - (last - first) :]  # in a rolled market the first steps may have passed
        logs = bridge_extreme(track.logs[steps], track.before[steps], track.variances[steps], draws, side)
        if track.skewed:
            variances = track.variances_towards(steps, logs)
            logs = bridge_extreme(track.logs[steps], track.before[steps], variances, draws, side)
        # The escrow grows a little over a step. The extreme is nearer in time to the end that is nearer in price.
        escrow = carry.escrow[steps, None]
        if escrow.any():
            out, back = np.abs(logs - track.logs[steps]), np.abs(logs - track.before[steps])
            escrow = escrow + (carry.escrow_before[steps, None] - escrow) * out / (out + back + 1e-300)
        return best(np.concatenate((np.exp(logs) + escrow, track.prices([last]))), axis=0)

    def _option_value(self, name: str, day: date, sign: float, strike: float, expiry: date, settlement: date) -> Real:
        terms = name, int(self._nodes((day,))[0]), sign, strike, expiry, settlement
        return self.remember(("option", terms), lambda: self.model.option_value(*terms))(self.track(name))
