"""When to end a trade early, by regression on paths of the rule's own (Longstaff and Schwartz, 2001).

What is regressed is the gain from ending: the amount less the later flows, under the rule that the later dates have.
Each asset's move up to the end, whose mean is zero, is among the regressors and takes up much of the noise.
A fitted rule can only be worse than the best, so a price on other paths is biased against whoever chooses.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from framework.numerics import Array, Mask, Real

MOST_STATES = 7
_KNOTS = np.array([0.02, 0.1, 0.22, 0.36, 0.5, 0.64, 0.78, 0.9, 0.98])  # quantiles of the first state
_PATHS_FOR_EACH = 20  # coefficient
_RIDGE = 1e-9
_SAMPLE = 4096  # of paths, for the knots
_MOST_HEDGED = 8  # assets


class Offer(NamedTuple):
    """One chance to end, on a block of paths. `key` tells it from the payoff's others, in any market."""

    key: tuple[date, int]
    now: bool
    side: float  # 1 if the holder chooses, and -1 if the issuer does
    value: Real  # present, of ending
    states: Sequence[Real]
    where: Mask  # it is allowed
    worth_asking: Mask  # across which the value does not jump
    earlier: Callable[[], Real]  # the present value of the flows that ending would leave
    martingales: Callable[[], list[Array]]  # each asset's price over its mean


class Regression(NamedTuple):
    """A linear spline in the first state, whose every part is linear in the others, and their products."""

    used: list[int]  # the states that vary
    lowest: Array
    highest: Array
    knots: Array
    coefficients: Array  # by 1 and each further state, and by row of `basis`

    def scaled(self, states: Sequence[Real]) -> list[Array]:
        """From -1 to 1. Beyond the paths that were seen, the decision stays as it is at their edge."""
        bounds = zip(self.used, self.lowest, self.highest, strict=True)
        return [np.clip((2 * states[i] - (low + high)) / (high - low), -1.0, 1.0) for i, low, high in bounds]

    def basis(self, scaled: Sequence[Array]) -> Array:
        first = scaled[0]
        return np.concatenate((np.stack([1 + 0 * first, *scaled]), np.maximum(first - self.knots[:, None], 0.0)))

    def gain(self, states: Sequence[Real]) -> Real:
        if not self.used:
            return float(self.coefficients[0, 0])
        scaled = self.scaled(states)
        rows = np.einsum("kb,bp->kp", self.coefficients, self.basis(scaled))
        return rows[0] + (rows[1:] * np.stack(scaled[1:])).sum(axis=0) if len(scaled) > 1 else rows[0]


class Rule:
    """Without `regressions` it never ends. A choice that is open at the present is made by `now`."""

    def __init__(self, regressions: Mapping[Hashable, Regression] | None = None, now: bool = False) -> None:
        self.regressions, self.now = regressions or {}, now

    def ends(self, offer: Offer) -> Real:
        """1 on the paths where the offer is taken."""
        regression = self.regressions.get(offer.key)
        if offer.now:
            return 1.0 * (offer.where & offer.worth_asking) if self.now else 0.0
        if regression is None:
            return 0.0
        from pricers.engines.monte_carlo.tracing.traced import guarded

        ends = 1.0 * guarded((regression.gain(offer.states) > 0) & offer.worth_asking)
        return ends if offer.where is True else ends * offer.where


NEVER = Rule()


class Recorder(Rule):
    """Never ends, and keeps what a fit needs of each offer on one block of paths."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self.offers: list[tuple[Hashable, bool, float]] = []  # as the first fields of an `Offer`
        self.rows: list[Array] = []  # `where`, the value of the whole trade if it ends, and the states
        self.martingales: list[Array] = []
        self._count = count

    def ends(self, offer: Offer) -> Real:
        self.offers.append(offer[:3])
        self.rows.append(
            self._stacked([offer.where & offer.worth_asking, offer.value + offer.earlier(), *offer.states])
        )
        self.martingales.append(self._stacked(offer.martingales()[:_MOST_HEDGED]))
        return 0.0

    def close(self, values: Array, martingales: list[Array]) -> None:
        """With the values if nothing ends, and the last of the martingales."""
        self.rows.append(values)
        self.martingales.append(self._stacked(martingales[:_MOST_HEDGED]))

    def _stacked(self, rows: Sequence[Real]) -> Array:
        stack = np.empty((len(rows), self._count))
        for row, values in zip(stack, rows, strict=True):
            row[:] = values
        return stack


class Fit(NamedTuple):
    rule: Rule
    paths: int
    now: tuple[float, float] | None  # the side of a choice that is open now, and the price if it is taken


def fit(blocks: Sequence[Recorder]) -> Fit:
    def popped() -> tuple[Array, Array]:
        rows, martingales = zip(*((each.rows.pop(), each.martingales.pop()) for each in blocks), strict=True)
        return np.concatenate(rows, axis=-1), np.concatenate(martingales, axis=-1)

    totals, at_end = popped()
    regressions: dict[Hashable, Regression] = {}
    now = None
    for key, is_now, side in reversed(blocks[0].offers):
        rows, martingales = popped()
        chosen, ended = np.flatnonzero(rows[0]), rows[1]
        if is_now:
            now = (side, float(ended.mean())) if chosen.size else None
        elif chosen.size >= _PATHS_FOR_EACH:
            seen, moves = (each.take(chosen, axis=1) for each in (martingales, at_end - martingales))
            regressions[key], gains = _regressed(
                rows[2:].take(chosen, axis=1), side * (ended - totals)[chosen], seen, moves
            )
            taken = chosen[gains > 0]
            totals[taken], at_end[:, taken] = ended[taken], martingales[:, taken]
    return Fit(Rule(regressions), totals.size, now)


def _regressed(states: Array, gains: Array, martingales: Array, moves: Array) -> tuple[Regression, Array]:
    """With its values. On few paths it takes fewer states and knots."""
    lowest, highest = states.min(axis=1), states.max(axis=1)
    used = np.flatnonzero(highest - lowest > 1e-11 * np.abs(highest)).tolist()
    room, quantiles = gains.size // _PATHS_FOR_EACH, _KNOTS
    while used and len(used) * (1 + len(used) + quantiles.size) > room:
        if quantiles.size > 1:
            quantiles = quantiles[1::2]
        else:
            used.pop()
    regression = Regression(used, lowest[used], highest[used], np.zeros(0), np.full((1, 1), gains.mean()))
    if not used:
        return regression, np.full(gains.size, gains.mean())
    scaled = regression.scaled(list(states))
    regression = regression._replace(knots=np.quantile(scaled[0][:_SAMPLE], quantiles))
    basis = regression.basis(scaled)
    count = len(basis) * len(used)
    hedges = _hedges(basis, martingales, moves) if room > 3 * count else []
    design = np.concatenate([basis, *(basis * each for each in scaled[1:]), *hedges])
    products = design @ design.T
    # The ridge also settles terms that are there twice, such as the product of two further states.
    products[np.diag_indices(len(design))] += _RIDGE * gains.size
    coefficients = np.linalg.solve(products, design @ gains)[:count]
    return regression._replace(coefficients=coefficients.reshape(len(used), -1)), coefficients @ design[:count]


def _hedges(basis: Array, martingales: Array, moves: Array) -> list[Array]:
    """The moves in amounts that depend on the states. Those of several assets go by rank, as best and worst do."""
    if len(moves) < 2:
        return [basis * each for each in moves]
    ranked = np.take_along_axis(moves, martingales.argsort(axis=0), axis=0)
    return [moves[1:], ranked, ranked * basis[1], basis[2:] * ranked[0], basis[2:] * ranked[-1]]
