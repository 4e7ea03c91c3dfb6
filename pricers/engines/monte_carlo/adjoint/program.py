"""A scenario's payoff as a program from its model's readings to the present value."""

from functools import cached_property

import numpy as np

from framework import PricingError
from framework.numerics import Array, Indices, Mask, Real, ratio
from pricers.engines.monte_carlo.path_model import AdjointModel, Readings
from pricers.engines.monte_carlo.scenario import Scenario
from pricers.engines.monte_carlo.tracing.functions import inputs
from pricers.engines.monte_carlo.tracing.tape import Op, Tape, UntraceableError


class Program:
    """Its inputs are the model's readings, and then `spare` rows for extremes."""

    def __init__(self, scenario: Scenario, spare: int) -> None:
        from pricers.engines.monte_carlo.adjoint.folding import folded

        if not isinstance(model := scenario.model, AdjointModel):
            raise TypeError("only a model with an adjoint is traced")
        self.model, tape = model, Tape()
        rows: Real = inputs(tape, 0, model.size + spare)
        try:
            with np.errstate(all="ignore"):
                values = scenario.values_on(model.tracks(rows[: model.size]), rows[model.size :])[0]
        except (UntraceableError, PricingError):
            raise
        except Exception as error:  # the payoff runs on real arrays, so it needs something of theirs
            raise UntraceableError(f"fails on a traced array ({type(error).__name__}: {error})") from error
        self.code, self._lines = folded(tape.record(rows.numbers(values + 0.0).item()))

    @cached_property
    def steps(self) -> Indices:
        return np.flatnonzero(self.code[:, 0] == Op.STEP)

    @cached_property
    def wanted(self) -> Mask:
        return np.isin(np.arange(self.model.size), self.code[self.code[:, 0] == Op.INPUT, 1])

    @property
    def nested(self) -> Mask:
        """Those of `steps` whose margins depend on other steps."""
        return np.isin(self.code[self.steps, 1], self._plan[0])

    def matches(self, other: "Program") -> bool:
        """Whether the two differ only in their constants and the values in their models' tables."""
        shapes = ([table.shape for table in each.model.tables] for each in (self, other))
        return next(shapes) == next(shapes) and np.array_equal(self.code, other.code)

    def read(self, shocks: Array, spare: Array) -> Readings:
        readings = self.model.read(shocks, self.wanted)
        return readings._replace(rows=np.concatenate((readings.rows, spare))) if spare.size else readings

    def values(self, readings: Readings, widths: Array | None = None) -> Array:
        """With `widths`, one for each of `steps`, the payoff's jumps are softened."""
        return self._run(readings, widths, np.array([len(self.code) - 1]))[0]

    def margins(self, readings: Readings) -> Array:
        """How far past each of `steps` each path is."""
        return self._run(readings, None, self.code[self.steps, 1])

    def sweep(self, readings: Readings, widths: Array, weights: Array, totals: list[Array]) -> Array:
        """The values. Adds to `totals` the derivatives of the softened values' weighted sum by each of `parameters`."""
        from pricers.engines.monte_carlo.adjoint.interpreter import sweep

        rows, by_rows = np.ascontiguousarray(readings.rows), np.empty(readings.rows.shape)
        program = self.code, self._lines, self._scales(widths), self._plan
        values = sweep(*program, rows, weights, by_rows, totals[0], self._lanes)
        readings.pull_back(by_rows[: self.model.size], totals[1:])
        return values

    @property
    def parameters(self) -> tuple[Array, ...]:
        """All through which the market and the terms act on the value."""
        return self._lines, *self.model.tables

    @cached_property
    def _plan(self) -> tuple[Indices, Indices]:
        from pricers.engines.monte_carlo.adjoint.interpreter import plan_sweep

        return plan_sweep(self.code)

    @cached_property
    def _has_late_choices(self) -> bool:
        """Whether a hard step reads what a soft one has changed, as an issuer's choice does a knock-in."""
        return bool(np.isin(self.code[self.code[:, 0] == Op.HARD, 1], self._plan[0]).any())

    @property
    def _lanes(self) -> int:
        """Paths at a time. A long program takes fewer, so that its registers fit the cache."""
        return 256 if len(self.code) < 400 else 128 if len(self.code) < 2_000 else 64

    def _scales(self, widths: Array | None) -> Array:
        scales = np.zeros(len(self.code))
        if widths is not None:
            scales[self.steps] = ratio(1.0, widths)
        return scales

    def _run(self, readings: Readings, widths: Array | None, shown: Indices) -> Array:
        from pricers.engines.monte_carlo.adjoint.interpreter import run

        rows = np.ascontiguousarray(readings.rows)
        late = self._plan[0] if widths is not None and self._has_late_choices else shown[:0]
        return run(self.code, self._lines, self._scales(widths), late, rows, shown, self._lanes)
