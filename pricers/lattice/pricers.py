"""The trees as pricers."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

from framework import Bumps, RefusalError, Request, Valuation
from framework.market import Asset, Market
from framework.numerics import Mask
from pricers.backward.contract import Contract
from pricers.backward.descriptions import contract_of
from pricers.backward.pricer import BackwardPricer
from pricers.backward.reading import Reading
from pricers.backward.timeline import Timeline, event_days, rising

MOST_STEPS = 100_000


class TreePricer(BackwardPricer):
    """With NUMBER_OF_STEPS, one tree. Without, the limit of two trees, of which one has twice the other's steps."""

    binomial: ClassVar[bool]
    coarse_steps: ClassVar[int]
    bumps = Bumps(spot=5e-3, volatility=5e-3, days=0.2, correlation=1e-2)

    def refusals(self, product: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        yield from super().refusals(product, market)
        contract = contract_of(product, market.view(product))
        if barrier := contract.barrier:
            levels = barrier.levels(market.instants(np.array([market.elapsed])))
            several = all(np.isfinite(level).all() for level in levels) or (
                contract.exercise and contract.exercise.sign
            )
            yield bool(several), "a tree puts only one barrier on a layer of nodes; use Black1FFiniteDifference"

    def solve(
        self, product: Any, contract: Contract, asset: Asset, request: Request
    ) -> tuple[Timeline, Reading, Valuation]:
        from pricers.lattice.tree import Tree, equal_steps, landing

        market, dynamics = asset.market, asset.dynamics(contract.horizon)
        variance, dates = partial(self.variance, product, asset), event_days(contract, dynamics, market)
        given = market.parameters["NUMBER_OF_STEPS"]
        plain = self.binomial and given is not None
        counts = (given,) if given else request.plan or self._counts(contract, dates, market.elapsed)

        readings = []
        for steps in counts:
            days = equal_steps(market, dates[-1], steps, variance)
            timeline = Timeline(contract, asset, dynamics, days if plain else landing(days, dates))
            timeline.rows["variance"][1:] = rising(variance(timeline.instants[1:]))
            if self.binomial:  # whose steps all have the same variance, wherever they land
                timeline.rows["variance"] = np.linspace(0.0, timeline.rows["variance"][-1], steps + 1)
            rows = {timeline.row_at(day) for day in dates}
            timeline.rows["is_date"][list(rows)] = True
            tree = Tree(timeline, self.binomial, smooth=not plain)
            readings.append(tree.solve())
        model = {"time_steps": list(counts), "variance": timeline.rows["variance"][-1], "up": math.exp(tree.move)}
        if len(dates) > 1 and (plain or len(rows) < len(dates)):
            model["approximations"] = ["dates are moved to the nearest step"]
        reading = readings[-1] if given else readings[-1].extrapolated(readings[0], 2)
        return timeline, reading, Valuation(0.0, model=model, plan=counts)

    def european_is_a_floor(self, timeline: Timeline) -> bool:
        """A tree of given steps has a European of its own, which its American never falls under."""
        return timeline.market.parameters["NUMBER_OF_STEPS"] is None and super().european_is_a_floor(timeline)

    def _counts(self, contract: Contract, dates: list[float], now: float) -> tuple[int, int]:
        steps = max(self.coarse_steps * (2 if contract.barrier else 1), 16 * len(dates))
        if len(dates) > 1:  # a date that comes soon needs some steps before it
            steps = max(steps, min(round(16 * (dates[-1] - now) / (dates[0] - now)), 8 * self.coarse_steps))
        if 2 * steps > MOST_STEPS:
            raise RefusalError(f"a tree takes up to {MOST_STEPS // 32:,} dates, and the trade has {len(dates):,}")
        return steps, 2 * steps


class Black1FBinomialVanilla(TreePricer):
    """The binomial tree of Cox, Ross and Rubinstein: plain with NUMBER_OF_STEPS, and smoothed without."""

    binomial, coarse_steps = True, 1000


class Black1FTrinomial(TreePricer):
    """A smoothed trinomial tree, whose steps land on every date."""

    binomial, coarse_steps = False, 600
