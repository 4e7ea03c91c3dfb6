"""Black's model on the one-factor solver."""

import math
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from framework import Bumps, Request, Valuation
from framework.dates import When
from framework.market import Asset, Dynamics
from framework.numerics import Array, Real
from pricers.backward.contract import Contract
from pricers.backward.pricer import BackwardPricer
from pricers.backward.reading import Reading
from pricers.backward.timeline import Timeline, rising
from pricers.pde.grid import Times, deviation_of_first_period, lay_times, leave_barrier, place_nodes

if TYPE_CHECKING:
    from pricers.pde.solver import GridSolver

_MOST_DRIFT = 5.0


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

    cost = 0.6
    bumps = Bumps(spot=5e-3, volatility=5e-3, days=0.02, correlation=1e-2)

    def step_variances(self, product: Any, timeline: Timeline, nodes: Array) -> Array:
        """The variance of the lognormal part's logarithm over each step: (steps, 1), or (steps, nodes).

        At row i of `timeline.rows`, that part is `nodes` x `frame`, and the price is `escrow` more.
        """
        total = timeline.rows["variance"]
        return (total[1:] - total[:-1])[:, None]

    def times(self, contract: Contract, asset: Asset, dynamics: Dynamics, variance: Callable[[When], Real]) -> Times:
        return lay_times(contract, asset, dynamics, variance)

    def most_drift(self, asset: Asset) -> float:
        """In deviations over the whole life. The nodes move with the rest."""
        return _MOST_DRIFT

    def nodes(self, timeline: Timeline, drift: tuple[float, float, float]) -> Array:
        """`drift` is as `mesh.move_frame` returns it."""
        return place_nodes(timeline, *drift)

    def solvers(self, product: Any, timeline: Timeline, nodes: Array) -> tuple["GridSolver", "GridSolver"]:
        """On the fine grid, and on every other time and node of it."""
        from pricers.pde.solver import GridSolver, coarsened

        scheme = timeline.market.parameters["FD_SCHEME"]
        variances = np.ascontiguousarray(self.step_variances(product, timeline, nodes), float)
        return GridSolver(timeline, nodes, variances, scheme), GridSolver(
            timeline, nodes, coarsened(variances), scheme, 2
        )

    def solve(
        self, product: Any, contract: Contract, asset: Asset, request: Request
    ) -> tuple[Timeline, Reading, Valuation]:
        from pricers.pde.mesh import move_frame

        market, dynamics, variance = (
            asset.market,
            asset.dynamics(contract.horizon),
            partial(self.variance, product, asset),
        )
        grid = request.plan if request.plan and request.plan.serves(market.today, dynamics.start) else None
        times = grid.times.starting(market.elapsed) if grid else self.times(contract, asset, dynamics, variance)
        timeline = Timeline(contract, asset, dynamics, times.days)
        timeline.rows["is_date"][times.dates] = True
        timeline.rows["variance"][1:] = rising(variance(timeline.instants[1:]))
        drift = move_frame(timeline.rows, dynamics.start, self.most_drift(asset))
        if contract.barrier:
            leave_barrier(timeline)
        grid = grid or Grid(market.today, dynamics.start, times, self.nodes(timeline, drift))

        fine, coarse = self.solvers(product, timeline, grid.nodes)
        explain = "MODEL" in request.measures
        if explain:
            fine.note_exercise()
        best, rough = fine.solve(), coarse.solve()
        model: dict[str, Any] = {}
        if explain:
            model = {
                "scheme": market.parameters["FD_SCHEME"],
                "nodes": len(grid.nodes),
                "time_steps": len(times.days) - 1,
                "variance": timeline.rows["variance"][-1],
                "price_on_fine_grid": best.price,
                "price_on_coarse_grid": rough.price,
            }
            model |= fine.describe()
            if contract.exercise and not contract.exercise.sign:
                model["exercise_boundary"] = fine.exercise_boundary()
        # A date that is near bends the value over a short way, which a bump of spot must stay within.
        step = min(max(0.1 * deviation_of_first_period(timeline), 1e-3), self.bumps.spot)
        valuation = Valuation(0.0, model=model, plan=grid, bumps=self.bumps._replace(spot=step))
        return timeline, best.extrapolated(rough, 4), valuation
