"""When to end a trade early, by regression on paths of the rule's own (Longstaff and Schwartz, 2001).

What is regressed is the gain from ending: the amount less the later flows, under the rule that the later dates have.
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


class Offer(NamedTuple):
    """One chance to end, on a block of paths. `key` tells it from the payoff's others, in any market."""

    key: tuple[date, int]
    now: bool
    side: float  # 1 if the holder chooses, and -1 if the issuer does
    value: Real  # present, of ending
    states: Sequence[Real]
    where: Mask
    earlier: Callable[[], Real]  # the present value of the flows that ending would leave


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
        if offer.now and self.now:
            return 1.0
        if regression is None:
            return 0.0
        return 1.0 * ((regression.gain(offer.states) > 0) & offer.where)


NEVER = Rule()


class Recorder(Rule):
    """Never ends, and keeps what a fit needs of each offer: a row each for `where`, `value`, `earlier`, the states."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self.offers: list[Offer] = []
        self.rows: list[Array] = []
        self._count = count

    def ends(self, offer: Offer) -> Real:
        rows = np.empty((3 + len(offer.states), self._count))
        for row, values in zip(rows, (offer.where, offer.value, offer.earlier(), *offer.states), strict=True):
            row[:] = values
        self.offers.append(offer._replace(value=0.0, states=(), where=True, earlier=float))
        self.rows.append(rows)
        return 0.0


class Fit(NamedTuple):
    rule: Rule
    paths: int
    now: tuple[float, float] | None  # the side of a choice that is open now, and the price if it is taken


def fit(blocks: Sequence[tuple[Recorder, Array]]) -> Fit:
    """From each block's record, and its values if nothing ends."""
    totals = np.concatenate([values for _, values in blocks])
    regressions: dict[Hashable, Regression] = {}
    now = None
    for index, offer in reversed(list(enumerate(blocks[0][0].offers))):
        rows = np.concatenate([recorder.rows[index] for recorder, _ in blocks], axis=1)
        chosen, ended = np.flatnonzero(rows[0]), rows[1] + rows[2]
        if offer.now:
            now = (offer.side, float(ended.mean())) if chosen.size else None
        elif chosen.size >= _PATHS_FOR_EACH:
            regression, gains = _regressed(rows[3:, chosen], offer.side * (ended - totals)[chosen])
            regressions[offer.key], taken = regression, chosen[gains > 0]
            totals[taken] = ended[taken]
    return Fit(Rule(regressions), totals.size, now)


def _regressed(states: Array, gains: Array) -> tuple[Regression, Array]:
    """With its values. On few paths it takes fewer states and knots."""
    lowest, highest = states.min(axis=1), states.max(axis=1)
    used = np.flatnonzero(highest - lowest > 1e-11 * np.abs(highest)).tolist()
    room, quantiles = gains.size // _PATHS_FOR_EACH, _KNOTS
    while used and len(used) * (1 + len(used) + quantiles.size) > room:
        used, quantiles = (
            (used, quantiles[1::2])
            if quantiles.size > 1 or len(used) == 1 == quantiles.size
            else (used[:-1], quantiles)
        )
    regression = Regression(used, lowest[used], highest[used], np.zeros(0), np.full((1, 1), gains.mean()))
    if not used:
        return regression, np.full(gains.size, gains.mean())
    scaled = regression.scaled(states)
    regression = regression._replace(knots=np.quantile(scaled[0], quantiles))
    basis = regression.basis(scaled)
    design = np.concatenate([basis, *(basis * each for each in scaled[1:])])
    products = design @ design.T
    # The ridge also settles terms that are there twice, such as the product of two further states.
    products[np.diag_indices(len(design))] += _RIDGE * gains.size
    coefficients = np.linalg.solve(products, design @ gains)
    return regression._replace(coefficients=coefficients.reshape(len(used), -1)), coefficients @ design
