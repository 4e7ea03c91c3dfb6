"""Black's model on the one-factor solver."""

import math
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from framework import Bumps, Request, Valuation
from framework.market import Asset
from framework.numerics import Array
from pricers.backward.contract import Contract
from pricers.backward.pricer import BackwardPricer
from pricers.backward.reading import Reading
from pricers.backward.timeline import Timeline, rising
from pricers.pde.grid import Times, lay_times, place_nodes

_MOST_DRIFT = 5.0  # deviations over the whole life


class Grid(NamedTuple):
    """What stays the same under a bump."""

    today: date
    start: float
    times: Times
    nodes: Array

    def serves(self, today: date, start: float) -> bool:
        room = min(math.log(self.start / self.nodes[0]), math.log(self.nodes[-1] / self.start))
        return today == self.today and abs(math.log(start / self.start)) < 0.3 * room


class Black1FFiniteDifference(BackwardPricer):
    """Finite differences on two grids, extrapolated: early exercise, barriers, cash dividends and term structures.

    Another one-factor model is a subclass that sets `has_smile` and overrides `step_variances` and `short_variance`.
    Its `variance` then only sizes the grid.
    """

    bumps = Bumps(spot=5e-3, volatility=5e-3, days=0.02, correlation=1e-2)

    def step_variances(self, product: Any, timeline: Timeline, nodes: Array) -> Array:
        """The variance of the lognormal part's logarithm over each step: (steps, 1), or (steps, nodes).

        At row i of `timeline.rows`, that part is `nodes` x `frame`, and the price is `escrow` more.
        """
        total = timeline.rows["variance"]
        return (total[1:] - total[:-1])[:, None]

    def solve(
        self, product: Any, contract: Contract, asset: Asset, request: Request
    ) -> tuple[Timeline, Reading, Valuation]:
        from pricers.pde.mesh import move_frame
        from pricers.pde.solver import GridSolver

        market, dynamics, variance = (
            asset.market,
            asset.dynamics(contract.horizon),
            partial(self.variance, product, asset),
        )
        grid = request.plan if request.plan and request.plan.serves(market.today, dynamics.start) else None
        times = grid.times.starting(market.elapsed) if grid else lay_times(contract, asset, dynamics, variance)
        timeline = Timeline(contract, asset, dynamics, times.days)
        timeline.rows["is_date"][times.dates] = True
        timeline.rows["variance"][1:] = rising(variance(timeline.instants[1:]))
        drift = move_frame(timeline.rows, dynamics.start, _MOST_DRIFT)
        grid = grid or Grid(market.today, dynamics.start, times, place_nodes(timeline, *drift))

        scheme = market.parameters["FD_SCHEME"]
        variances = np.ascontiguousarray(self.step_variances(product, timeline, grid.nodes), float)
        fine, coarse = (GridSolver(timeline, grid.nodes, variances, scheme, stride) for stride in (1, 2))
        explain = "MODEL" in request.measures
        if explain:
            fine.note_exercise()
        best, rough = fine.solve(), coarse.solve()
        model: dict[str, Any] = {}
        if explain:
            model = {
                "scheme": scheme,
                "nodes": len(grid.nodes),
                "time_steps": len(times.days) - 1,
                "variance": timeline.rows["variance"][-1],
                "price_on_fine_grid": best.price,
                "price_on_coarse_grid": rough.price,
            }
            if contract.exercise and not contract.exercise.sign:
                model["exercise_boundary"] = fine.exercise_boundary()
        return timeline, best.extrapolated(rough, 4), Valuation(0.0, model=model, plan=grid)
