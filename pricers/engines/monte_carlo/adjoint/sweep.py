"""The changes of one trade's simulated price under bumps, from its traced payoff."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from framework import CalculationError
from framework.numerics import Array
from pricers.engines.monte_carlo.adjoint.program import Program
from pricers.engines.monte_carlo.adjoint.softening import widths_for
from pricers.engines.monte_carlo.estimator import Experiment
from pricers.engines.monte_carlo.randoms import REPLICATES
from pricers.engines.monte_carlo.sampling import Draw
from pricers.engines.monte_carlo.scenario import Scenario
from pricers.engines.monte_carlo.tracing.tape import UntraceableError

_MANY_PATHS = 2**19  # so many are for the sweep's sake, and half serve a Greek that reruns them


class Sweep:
    """Raises `UntraceableError` unless the trace gives the payoff's own values on the evenly weighted `trial`.

    Changes come as one for each replicate if they are wanted `apart`, and otherwise as one for all. Paths are
    `plentiful` if a softened payoff gets more of them.
    """

    def __init__(self, scenario: Scenario, trial: Draw, jumps: bool, apart: bool, plentiful: bool) -> None:
        self._plentiful = plentiful
        self._scenario, self._spare, self._apart = scenario, len(trial.spare), apart
        self._program = program = Program(scenario, self._spare)
        outcome = scenario.run(trial)
        readings = program.read(outcome.shocks, trial.spare)
        values, size = program.values(readings), np.abs(outcome.values).mean()
        if not np.allclose(values, outcome.values, 1e-9, 1e-9 * size):
            raise UntraceableError("gives other values when it is traced")
        self._widths = np.zeros(program.steps.size)
        if jumps and program.steps.size:
            self._widths = widths_for(program.margins(readings), program.nested, scenario.model.motions)
            gaps = program.values(readings, self._widths) - values
            allowed = 5 * gaps.std() / np.sqrt(gaps.size) + 0.002 * values.std() + 1e-12 * size
            # A softened step also takes each branch a little past its own side, where it may run off to infinity.
            tame = not np.ptp(values) or np.abs(gaps).max() <= 1.5 * np.ptp(values)
            if not (tame and abs(gaps.mean()) <= allowed):
                raise UntraceableError("has jumps that cannot be softened without changing its value")
        self._softened: Array | None = None  # the mean of each replicate
        self._gradient: Array | None = None  # by the program's parameters; and then each replicate's, if `apart`

    @property
    def softens(self) -> bool:
        return bool(self._widths.any())

    def replicate(self, differentiates: bool) -> "Replicate":
        return Replicate(self, self._scenario, self._program, self._widths if differentiates else None)

    def add(self, replicate: int, gradient: Array) -> None:
        """Replicates must come in their order, so that no thread changes the sum."""
        if self._gradient is None:
            self._gradient = np.zeros((1 + REPLICATES * self._apart, gradient.size))
        self._gradient[0] += gradient
        if self._apart:
            self._gradient[1 + replicate] += REPLICATES * gradient

    def changes(self, experiment: Experiment, scenarios: Sequence[Scenario]) -> Array | None:
        """By scenario and replicate, on the softened payoff. None if a scenario's payoff has other jumps."""
        with suppress(UntraceableError):
            programs = [Program(each, self._spare) for each in scenarios]
            if all(each.steps.size == self._widths.size for each in programs):
                return self._changes(experiment, list(zip(scenarios, programs, strict=True)))
        return None

    def _changes(self, experiment: Experiment, runs: list[tuple[Scenario, Program]]) -> Array:
        own = self._scenario
        runs += [(own, self._program)] * (self._softened is None)

        def values(draw: Draw) -> list[Array]:
            shocks, found = own.shocks(draw), []
            for scenario, program in runs:
                rolled = scenario.model.grid.days[0] != own.model.grid.days[0]
                readings = program.read(scenario.shocks(draw) if rolled else shocks, draw.spare)
                found.append(program.values(readings, self._widths))
            return found

        halved = self._plentiful and self.softens and experiment.paths >= _MANY_PATHS
        means = experiment.repeat(values, halved)
        if self._softened is None:
            means, self._softened = means[:-1], means[-1]
        return means - self._softened

    def tangent(self, experiment: Experiment, scenario: Scenario) -> Array:
        """The change to first order, which takes no paths once the sweep is made. Then each replicate's, if `apart`."""
        program = Program(scenario, self._spare)
        if not program.matches(self._program):  # as where a bump brings a dividend or a payment into being
            if (changes := self.changes(experiment, [scenario])) is None:
                raise CalculationError("a bump changes the form of the payoff; use GREEK_METHOD Bump")
            return np.append(changes.mean(), changes)
        if self._gradient is None:
            experiment.again(partial(self.replicate, True))
        assert self._gradient is not None
        total, start = np.zeros(len(self._gradient)), 0
        for moved, first in zip(program.parameters, self._program.parameters, strict=True):
            if moved is not first:
                change = np.subtract(moved, first, out=np.zeros(first.shape), where=moved != first).ravel()
                total += np.einsum("rk,k->r", self._gradient[:, start : start + first.size], change)
            start += first.size
        if not np.isfinite(total).all():
            raise CalculationError("the payoff has no finite derivative on some paths; use GREEK_METHOD Bump")
        return total / experiment.paths


class Replicate:
    """Runs one replicate's blocks. With `widths` it sweeps back over each while it is still in the cache."""

    def __init__(self, sweep: Sweep, scenario: Scenario, program: Program, widths: Array | None) -> None:
        self._sweep, self._scenario, self._program, self._widths = sweep, scenario, program, widths
        self._totals = [] if widths is None else [np.zeros(each.shape) for each in program.parameters]

    def values(self, draw: Draw) -> Array:
        """The payoff's own, with its jumps."""
        readings = self._program.read(self._scenario.shocks(draw), draw.spare)
        if self._widths is None:
            return self._program.values(readings)
        return self._program.sweep(readings, self._widths, np.full(draw.spare.shape[1], draw.weights), self._totals)

    def close(self, replicate: int) -> None:
        if self._totals:
            self._sweep.add(replicate, np.concatenate([each.ravel() for each in self._totals]))
