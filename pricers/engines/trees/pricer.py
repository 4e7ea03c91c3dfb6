"""The base of the pricers on a tree."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np

from framework import Bumps, RefusalError, Request, Valuation
from framework.dates import When
from framework.market import Market
from framework.numerics import Mask, Real
from pricers.engines.backward.descriptions import contract_of
from pricers.engines.backward.pricer import BackwardPricer, Solution, Task
from pricers.engines.backward.timeline import Timeline, event_days, rising

MOST_STEPS = 100_000

_STEPS = 2_000  # of the coarser tree
_STEPS_A_DATE = 16


def _counts(dates: list[float], market: Market, variance: Callable[[When], Real]) -> tuple[int, int]:
    """Steps enough for every date, and among those the number that puts the dates nearest to even steps."""
    steps = max(_STEPS, _STEPS_A_DATE * len(dates))
    if 2.2 * steps > MOST_STEPS:
        most = int(MOST_STEPS / (2.2 * _STEPS_A_DATE))
        raise RefusalError(f"a tree takes up to {most:,} dates, and the trade has {len(dates):,}")
    totals = variance(market.instants(np.array(dates)))
    if len(dates) > 1 and totals[0] > 0 and totals[-1] > 0:
        steps = max(steps, round(min(_STEPS_A_DATE * totals[-1] / totals[0], 4 * _STEPS)))
        places = np.outer(np.arange(steps, steps + _STEPS // 10), totals / (2 * totals[-1]))
        steps += int(np.abs(places - np.rint(places)).sum(axis=1).round(6).argmin())
    return steps, 2 * steps


def barrier_over_fraction(product: Any, market: Market) -> tuple[Mask, str]:
    """An approximation of every tree."""
    asset = market.view(product)
    contract = contract_of(product, asset) if asset.fractions else None
    applies = bool(contract and (contract.barrier or (contract.exercise and contract.exercise.sign)))
    applies = applies and asset.fraction_days(product.last_date()).size > 0
    return applies, "a layer of nodes does not follow a barrier over a dividend that is a fraction of the price"


class TreePricer(BackwardPricer):
    """With NUMBER_OF_STEPS, one tree. Without, the limit of two trees, of which one has twice the other's steps."""

    binomial: ClassVar[bool]
    cost = 5.0
    barrier_vega_step = 0.04
    bumps = Bumps(spot=1e-2, volatility=5e-3, days=0.2, correlation=1e-2)

    def refusals(self, product: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        yield from super().refusals(product, market)
        contract = contract_of(product, market.view(product))
        if barrier := contract.barrier:
            levels = barrier.levels(market.instants(np.array([market.elapsed])))
            several = all(np.isfinite(level).all() for level in levels) or (
                contract.exercise and contract.exercise.sign
            )
            yield bool(several), "a tree puts only one barrier on a layer of nodes; use Black1FFiniteDifference"

    def approximations(self, product: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        yield from super().approximations(product, market)
        yield barrier_over_fraction(product, market)

    def solve(self, tasks: Sequence[Task]) -> list[Solution]:
        return [self._roll_back(*task) for task in tasks]

    def _roll_back(self, product: Any, market: Market, request: Request) -> Solution:
        from pricers.engines.trees.tree import Tree, equal_steps, landing

        asset = market.view(product)
        contract = contract_of(product, asset)
        dynamics = asset.dynamics(contract.horizon)
        variance, dates = partial(self.variance, product, asset), event_days(contract, dynamics, market)
        given = market.parameters["NUMBER_OF_STEPS"]
        plain = self.binomial and given is not None
        plan = request.plan or ((given,) if given else _counts(dates, market, variance), dynamics.start)
        counts, centre = plan

        readings = []
        for steps in counts:
            days = equal_steps(market, dates[-1], steps, variance)
            timeline = Timeline(contract, asset, dynamics, days if plain else landing(days, dates))
            timeline.rows["variance"][1:] = rising(variance(timeline.instants[1:]))
            if self.binomial:  # whose steps all have the same variance, wherever they land
                timeline.rows["variance"] = np.linspace(0.0, timeline.rows["variance"][-1], steps + 1)
            rows = {timeline.row_at(day) for day in dates}
            timeline.rows["is_date"][list(rows)] = True
            tree = Tree(timeline, centre, self.binomial, smooth=not plain)
            readings.append(tree.solve())
        model = {"time_steps": list(counts), "variance": timeline.rows["variance"][-1], "up": math.exp(tree.move)}
        distinct = len({round(day, 3) for day in dates})  # the two ends of a dividend's fall are one date
        if distinct > 1 and (plain or len(rows) < distinct):
            model["approximations"] = ["dates are moved to the nearest step"]
        reading = readings[-1] if given else readings[-1].extrapolated(readings[0], 2)
        return Solution(timeline, reading, Valuation(0.0, model=model, plan=plan))
