"""An autocallable's payoff, with one normal integrated out of each path.

The normal raises every asset's log price by the same amount, so the worst asset stays the worst, and each level is
passed on one side of a threshold. The mean over it is a sum of normal probabilities. That is unbiased, has a fraction
of the variance, and has no jumps, so its Greeks are pathwise. This is conditional Monte Carlo (Glasserman, 2004),
on a direction that is spread over all the dates.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import ndtr

from framework import Bumps, Product
from framework.inputs import terms
from framework.market import History, Market, covariances
from framework.numerics import Array, Mask, Real, ratio
from pricers.black_scholes.paths import BlackModel
from pricers.engines.monte_carlo.grid import Grid
from pricers.engines.monte_carlo.path_model import FLOOR, AdjointModel, Readings, Track
from pricers.engines.monte_carlo.paths import SimulatedPaths
from products import Autocallable, Paths, continuous
from products.parts import Fate, Standing

# Of the smallest deviation of any asset. With less in common, the payoff would be continuous in name only.
_LEAST_SHARE = 0.1


def common_move(covariance: Array) -> tuple[Array, Array]:
    """For each matrix, the most variance that one normal can give all assets alike, and the mix that is that normal."""
    regular = np.linalg.eigvalsh(covariance)[:, 0] > 1e-9 * np.einsum("saa->s", covariance) + 1e-20
    mix = np.zeros(covariance.shape[:2])
    mix[regular] = np.linalg.inv(covariance[regular]).sum(axis=-1)
    variance = ratio(1.0, mix.sum(axis=1))
    return variance, mix * variance[:, None]


def _covariances_by_date(note: Autocallable, market: Market) -> Array:
    """Over each period to come."""
    history = History(market)
    dates = [day for day in note.observation_dates if history.is_future(day)]
    totals = covariances([market.view(note, name) for name in note.underlyings], dates)
    return np.diff(totals, axis=0, prepend=0.0)


def can_condition(note: Autocallable, market: Market) -> bool:
    """Whether the prices are lognormal, and have enough of a common move in each period."""
    if any(market.view(note, name).dynamics(note.expiry).drops for name in note.underlyings):
        return False
    periods = _covariances_by_date(note, market)
    smallest = np.einsum("saa->sa", periods).min(axis=1)
    common = common_move(periods)[0]
    return bool((np.cumsum(common) > _LEAST_SHARE**2 * np.cumsum(smallest)).all())


def finer_bumps(bumps: Bumps, note: Autocallable, market: Market) -> Bumps:
    """The value bends over the deviation to the next observation, and with no jumps a small step adds little noise."""
    deviation = float(np.sqrt(np.diag(_covariances_by_date(note, market)[0]).min()))
    return bumps._replace(spot=min(bumps.spot, max(0.15 * deviation, 1e-5)))


class ConditionedModel(BlackModel):
    """Paths without the common normal. One unit of it would add `exposures` to every log price at each node."""

    keeps_forward, fused = False, True

    def __init__(self, product: Product, names: Sequence[str], grid: Grid) -> None:
        super().__init__(product, names, grid)
        variance, mix = common_move(self.loadings @ self.loadings.swapaxes(1, 2))
        # Early steps get more than their share, so that the normal holds much of the variance at every date.
        pace = ratio(1.0, np.sqrt(np.cumsum(variance)))
        pace = ratio(pace, float(np.sqrt(variance @ pace**2)))
        self.size += 1
        self.tables += (pace[:, None] * np.einsum("sa,saf->sf", mix, self.loadings),)
        self.exposures: Array = np.append(0.0, np.cumsum(pace * variance))

    def read(self, shocks: Array, wanted: Mask) -> Readings:
        """With the common normal in a last row."""
        own = super().read(shocks, wanted[:-1])

        def pull_back(by_rows: Array, by_tables: Sequence[Array]) -> None:
            own.pull_back(by_rows[:-1], by_tables[:-1])
            by_tables[-1][...] += shocks @ by_rows[-1] if wanted[-1] else 0.0

        return Readings(np.vstack((own.rows, np.einsum("sf,sfp->p", self.tables[-1], shocks))), pull_back)

    def tracks(self, rows: Array) -> Mapping[str, Track]:
        tracks, common = super().tracks(rows[:-1]), self.exposures[:, None] * rows[-1]
        return {name: Track(track.carry, track.logs - common, track.variances) for name, track in tracks.items()}

    evolve = AdjointModel.evolve

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"conditioning": "the assets' common move is integrated out of each path"}


@terms
class ConditionedAutocallable(Autocallable):
    """The note on the paths of a `ConditionedModel`."""

    @continuous
    def payoff(self, paths: Paths) -> Real:
        return super().payoff(paths)

    def fate(self, paths: Paths, standing: Standing) -> Fate:
        """A miss of a level is the normal's being under a threshold, so the chance of several is the least chance."""
        if not isinstance(paths, SimulatedPaths):  # the run that learns the dates
            return super().fate(paths, standing)
        model = paths.model
        assert isinstance(model, ConditionedModel)
        nodes = paths.remember("nodes", lambda: model.grid.nodes(standing.dates))
        exposures = np.maximum(model.exposures[nodes], 1e-14)
        tracks = [(paths.track(name), base) for name, base in zip(self.underlyings, self.initial_levels, strict=True)]

        def missing(level: float) -> Array:
            """By date, the threshold under which the common normal leaves some price under the level."""
            floors = ((track, np.maximum(base * level - track.carry.escrow[nodes], FLOOR)) for track, base in tracks)
            shortfalls = (np.log(floor)[:, None] - track.logs[nodes] for track, floor in floors)
            return reduce(np.maximum, shortfalls) / exposures[:, None]

        limits = np.minimum.accumulate(missing(self.autocall_level), axis=0)  # the note lives while it is under these
        alive = np.concatenate((np.ones((1, paths.count)), ndtr(limits)))
        unpaid = ndtr(missing(self.coupon_level))
        coupons = np.maximum(alive[:-1] - unpaid, 0.0)
        owed = alive[:-1]  # by date, the chance of being alive with so many coupons in a row missed before it
        for count in range(1, len(nodes) if self.memory else 0):
            coupons[count - 1] += standing.missed * np.maximum(owed[0] - unpaid[count - 1], 0.0)
            owed = np.minimum(owed[1:], unpaid[:-count])
            coupons[count:] += np.maximum(owed - unpaid[count:], 0.0)
        coupons[-1] += standing.missed * np.maximum(owed[-1] - unpaid[-1], 0.0)

        # At expiry nothing is left in escrow.
        worst, last = (
            reduce(np.minimum, (track.logs[nodes[-1]] - np.log(base) for track, base in tracks)),
            exposures[-1],
        )
        limit = np.minimum(limits[-1], (np.log(max(self.protection_level, FLOOR)) - worst) / last)
        return Fate(alive[:-1] - alive[1:], coupons, ndtr(limit), np.exp(worst + last**2 / 2) * ndtr(limit - last))
