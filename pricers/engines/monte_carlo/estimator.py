"""Sums over blocks of paths, and the price and standard error that follow from them."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from framework import CalculationError
from framework.numerics import Array, spread
from pricers.engines.monte_carlo.path_model import Control, Track
from pricers.engines.monte_carlo.randoms import REPLICATES
from pricers.engines.monte_carlo.sampling import Block, Draw, Sampling
from pricers.engines.monte_carlo.scenario import Scenario

_KEPT_NUMBERS = 2**23  # 64 MB of normals may be kept for the next bump
_DETAILED_POINTS = 2**11  # of each replicate
_PATHS = "paths", None  # the key of the number that gave details
_LARGE_ARRAY = 3 * 2**20
_UNSEEN_MISSES = 3.0  # the rule of three: so many may be due where none is seen


class Estimate(NamedTuple):
    price: float
    error: float
    plain: float  # the price without control variates
    deviation: float  # of one point's value


class Runner(Protocol):
    """Takes one replicate's blocks, on any thread. It is then closed on the caller's, in the order of replicates."""

    def values(self, draw: Draw) -> Array: ...

    def close(self, replicate: int) -> None: ...


class Sums(NamedTuple):
    """Over one replicate's points: the payoff and each control, their products, and the flows and reports."""

    totals: Array
    products: Array
    extras: dict[Any, Any]
    runner: Runner | None


def forward_control(name: str, track: Track) -> Control:
    """The random part of the last price."""
    return Control(lambda shocks, tracks: np.exp(tracks[name].logs[-1]), track.carry.means[-1])


class Experiment:
    """One scenario's sums, which grow as more points are run. They are added in an order that no thread changes."""

    def __init__(
        self,
        sampling: Sampling,
        scenario: Scenario,
        controls: Sequence[Control],
        level: float,
        detailed: bool,
        fused: Callable[[], Runner] | None = None,
    ) -> None:
        self.sampling, self._scenario, self._controls, self._detailed = sampling, scenario, controls, detailed
        self._fused = fused  # makes a quicker way to the values, where no control needs the paths
        self._level = level  # taken off every value, so that sums of squares do not cancel
        self.stages: list[tuple[int, int]] = []
        self._totals = np.zeros((REPLICATES, 1 + len(controls)))
        self._products = np.zeros((1 + len(controls),) * 2)
        self._extras: dict[Any, Any] = {}
        self._kept: dict[Block, Draw] = {}
        # Once glibc has freed an array this large, it keeps the memory of smaller ones instead of asking the system
        # for new pages in every block, which would take a third of the time. No page of this one is touched.
        np.empty(_LARGE_ARRAY)

    @property
    def points(self) -> int:
        """In each replicate."""
        return self.stages[-1][1] if self.stages else 0

    @property
    def paths(self) -> int:
        return self.points * self.sampling.paths_per_point

    @property
    def plain(self) -> Array:
        """Each replicate's price without control variates."""
        return self._level + self._totals[:, 0] / self.points

    def extend(self, points: int) -> Estimate:
        """Run up to so many points in each replicate."""
        stage = self.points, points
        for replicate, sums in enumerate(spread(lambda each: self._sums(each, *stage), range(REPLICATES))):
            self._totals[replicate] += sums.totals
            self._products += sums.products
            if sums.runner:
                sums.runner.close(replicate)
            for key, total in sums.extras.items():
                self._extras[key] = self._extras.get(key, 0.0) + total
        self.stages.append(stage)
        return self._estimate()

    def means(self, group: str) -> dict[Any, Any]:
        """Of the payoff's `flows` or `reports`, without control variates."""
        return {key: total / self._extras[_PATHS] for (kind, key), total in self._extras.items() if kind == group}

    def again(self, make: Callable[[], Runner]) -> None:
        """Give every block so far to runners, just as `extend` would have."""

        def run(stage: tuple[int, int], replicate: int) -> Runner:
            runner = make()
            for draw in self._draws(replicate, [stage]):
                runner.values(draw)
            return runner

        for stage in self.stages:
            for replicate, runner in enumerate(spread(partial(run, stage), range(REPLICATES))):
                runner.close(replicate)

    def _draws(self, replicate: int, stages: Sequence[tuple[int, int]]) -> Iterator[Draw]:
        keep = self.paths * self.sampling.generator.dimensions <= _KEPT_NUMBERS
        for block in (block for stage in stages for block in self.sampling.blocks(replicate, *stage)):
            draw = self._kept.get(block) or self.sampling.draw(block)
            if keep:
                self._kept[block] = draw
            yield draw

    def repeat(self, values: Callable[[Draw], Sequence[Array]], halved: bool = False) -> Array:
        """The plain means of other values on the same normals, with a column for each replicate.

        If `halved`, on the first half of each replicate's points.
        """
        stages = [(0, self.points // 2)] if halved else self.stages
        paths = stages[-1][1] * self.sampling.paths_per_point

        def totals(replicate: int) -> Any:
            sums = (
                [np.sum(self._weighted(each, draw, self._level)) for each in values(draw)]
                for draw in self._draws(replicate, stages)
            )
            return sum(map(np.array, sums))

        return _finite(self._level + np.transpose(list(spread(totals, range(REPLICATES)))) * REPLICATES / paths)

    def _weighted(self, values: Array, draw: Draw, mean: float) -> Array:
        return (values - mean) * draw.weights if self.sampling.centred else values * draw.weights - mean

    def _sums(self, replicate: int, start: int, end: int) -> Sums:
        sums = Sums(np.zeros_like(self._totals[0]), np.zeros_like(self._products), {}, self._fused and self._fused())
        for block in self.sampling.blocks(replicate, start, end):
            draw = self.sampling.draw(block)
            # Beside a runner the details cost a second walk, for which some of the paths do.
            detailed = self._detailed and not (sums.runner and block.start >= max(_DETAILED_POINTS, end // 8))
            if detailed or not sums.runner:
                outcome = self._scenario.run(draw, detailed)
            values = sums.runner.values(draw) if sums.runner else outcome.values
            pairs = [(values, self._level)]
            pairs += [(each.values(outcome.shocks, outcome.tracks), each.mean) for each in self._controls]
            rows = np.array([self._weighted(values, draw, mean) for values, mean in pairs])
            if self.sampling.antithetic:
                rows = (rows[:, : block.count] + rows[:, block.count :]) / 2
            sums.totals[:] += rows.sum(axis=1)
            sums.products[:] += np.einsum("ip,jp->ij", rows, rows)
            if detailed:
                weights = np.broadcast_to(draw.weights, outcome.values.shape)
                count = weights.sum() if self.sampling.centred else weights.size
                sums.extras[_PATHS] = sums.extras.get(_PATHS, 0) + count
                for group in ("flows", "reports"):
                    for key, values in getattr(outcome.paths, group).items():
                        total = np.sum(np.asarray(values) * weights, axis=-1)
                        sums.extras[group, key] = sums.extras.get((group, key), 0.0) + total
        return sums

    def _estimate(self) -> Estimate:
        count = self.points * REPLICATES
        means = _finite(self._totals.sum(axis=0) / count)
        covariance = _finite(self._products / count - np.outer(means, means))
        mix = np.append(1.0, -_regression(covariance, np.diag(self._products) / count))
        if self.sampling.independent:
            variance = mix @ covariance @ mix / (count - mix.size)
        else:
            variance = np.var(self._totals @ mix / self.points, ddof=1) / REPLICATES
        variance += sum((share * self._unseen(each)) ** 2 for share, each in zip(mix[1:], self._controls, strict=True))
        deviations = (math.sqrt(max(each, 0.0)) for each in (variance, covariance[0, 0]))
        return Estimate(
            float(self._level + means @ mix), next(deviations), float(self._level + means[0]), next(deviations)
        )

    def _unseen(self, control: Control) -> float:
        """The error from misses of the control that the paths happen not to hold, and so cannot show in their spread.

        It fades beside the measured error once the paths hold some tens of misses.
        """
        shifted = self.sampling.shift is not None  # the paths then crowd about the strike, with small weights
        weight, crowding = (control.density, 1.0) if shifted else (1.0, control.density)
        due = self.paths * crowding * control.chance
        return min(_UNSEEN_MISSES, 1.5 * math.sqrt(due)) * weight * control.miss / self.paths


def _regression(covariance: Array, squares: Array) -> Array:
    """The payoff's coefficients on the controls.

    A control is left out if its sample mean is as far from the truth as its deviation: it is constant but for
    rounding, or the paths have missed where its mean comes from.
    """
    variances = np.diag(covariance)[1:]
    coefficients = np.zeros(variances.size)
    used = np.flatnonzero((variances > 0.5 * squares[1:]) & (variances > 1e-24 * max(covariance[0, 0], 1e-200)))
    if used.size:
        scale = np.sqrt(variances[used])
        correlations = covariance[np.ix_(used + 1, used + 1)] / np.outer(scale, scale)
        coefficients[used] = np.linalg.lstsq(correlations, covariance[used + 1, 0] / scale, rcond=1e-10)[0] / scale
    return coefficients


def _finite(values: Any) -> Array:
    if not np.isfinite(values).all():
        raise CalculationError("the payoff is not finite on every path")
    return values


def run_until(
    experiment: Experiment, first: int, most: int, target: Callable[[Estimate], float], gradual: bool = False
) -> Estimate:
    """Double the points, from `first`, until the error meets the target or there are `most`.

    If `gradual`, for a payoff on which a power of two gains little, only half as many more where those should do.
    """
    estimate = experiment.extend(min(first, most))
    while estimate.error > target(estimate) and experiment.points < most:
        points = experiment.points
        near = gradual and points.bit_count() == 1 and estimate.error < 1.25 * target(estimate)
        estimate = experiment.extend(min(points + points // 2 if near else 1 << points.bit_length(), most))
    return estimate
