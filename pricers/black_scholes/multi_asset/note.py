"""A note's payoff, with one normal integrated out of each path.

The normal raises every asset's log price by the same amount, so the worst asset stays the worst, and each level is
passed on one side of a threshold. The mean over it is a sum of normal probabilities. That is unbiased, has a fraction
of the variance, and has no jumps, so its Greeks are pathwise. This is conditional Monte Carlo (Glasserman, 2004),
on a direction that is spread over all the dates.
"""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from functools import reduce
from typing import Any, cast

import numpy as np
from scipy.special import ndtr

from framework import Bumps, Product
from framework.inputs import terms, with_values
from framework.market import History, Market, covariances
from framework.numerics import Array, Mask, Real, ratio
from pricers.black_scholes.paths import BlackModel
from pricers.engines.monte_carlo.grid import Grid
from pricers.engines.monte_carlo.path_model import FLOOR, AdjointModel, Readings, Track
from pricers.engines.monte_carlo.paths import SimulatedPaths
from products import Note, Paths, continuous
from products.parts import NoteStanding, Observation, Outlook, Payout

# Of the smallest deviation of any asset. With less in common, the payoff would be continuous in name only.
_LEAST_SHARE = 0.1


def common_move(covariance: Array) -> tuple[Array, Array]:
    """For each matrix, the most variance that one normal can give all assets alike, and the mix that is that normal."""
    regular = np.linalg.eigvalsh(covariance)[:, 0] > 1e-9 * np.einsum("saa->s", covariance) + 1e-20
    mix = np.zeros(covariance.shape[:2])
    mix[regular] = np.linalg.inv(covariance[regular]).sum(axis=-1)
    variance = ratio(1.0, mix.sum(axis=1))
    return variance, mix * variance[:, None]


def _covariances_by_date(note: Note, dates: Sequence[date], market: Market) -> Array:
    """Over each period to come."""
    totals = covariances([market.view(note, name) for name in note.underlyings], list(dates))
    return np.diff(totals, axis=0, prepend=0.0)


def _sees_only_its_dates(note: Note, standing: NoteStanding) -> bool:
    """And on them only the worst performance, from levels that are known."""
    throughout = note.monitoring == "Continuous" and note.protection_level and not standing.knocked_in
    if throughout or standing.closes or any(set(each.seen) - {each.day} for each in standing.coming):
        return False
    return not (note.weights or note.averaging_dates or note.has_decisions)


def can_condition(note: Note, market: Market) -> bool:
    """Whether the note is simple enough, and the prices are lognormal with enough of a common move in each period."""
    history = History(market, note.conversion())
    if not note.is_struck(history):
        return False
    standing = note.standing(history)
    if not (standing.coming and _sees_only_its_dates(note, standing)):
        return False
    if any(market.view(note, name).dynamics(note.expiry).drops for name in note.underlyings):
        return False
    periods = _covariances_by_date(note, standing.dates, market)
    smallest = np.einsum("saa->sa", periods).min(axis=1)
    common = common_move(periods)[0]
    return bool((np.cumsum(common) > _LEAST_SHARE**2 * np.cumsum(smallest)).all())


def finer_bumps(bumps: Bumps, note: Note, market: Market) -> Bumps:
    """The value bends over the deviation to the next observation, and with no jumps a small step adds little noise."""
    first = note.standing(History(market, note.conversion())).dates[:1]
    deviation = float(np.sqrt(np.diag(_covariances_by_date(note, first, market)[0]).min()))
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


class _ConditionedOutlook(Outlook):
    """A miss of a level is the normal's being under a threshold, so the chance of several is the least chance."""

    paths: SimulatedPaths

    def __init__(self, note: Note, paths: Paths, standing: NoteStanding) -> None:
        super().__init__(note, paths, standing)
        self._model = cast(ConditionedModel, self.paths.model)
        self._tracks = [
            (self.paths.track(name), base) for name, base in zip(note.underlyings, note.bases(paths), strict=True)
        ]
        self._limit: Real = math.inf  # under which the note is never called

    def _thresholds(self, days: Sequence[date], levels: Sequence[float]) -> Array:
        """By date, that under which the common normal leaves some price under the level."""
        nodes = self.paths.remember(("nodes of", *days), lambda: self._model.grid.nodes(days))
        floors = ((track, base * np.array(levels) - track.carry.escrow[nodes]) for track, base in self._tracks)
        shortfalls = (np.log(np.maximum(floor, FLOOR))[:, None] - track.logs[nodes] for track, floor in floors)
        return reduce(np.maximum, shortfalls) / np.maximum(self._model.exposures[nodes, None], 1e-14)

    def under(self, days: Sequence[date], levels: Sequence[float]) -> Array:
        return ndtr(self._thresholds(days, levels))

    def not_called(self, calls: Sequence[Observation]) -> Sequence[Real]:
        thresholds = self._thresholds([each.day for each in calls], [each.autocall_level for each in calls])
        self._limit = thresholds.min(axis=0)
        return ndtr(thresholds)

    def both(self, one: Real, other: Real) -> Real:
        return np.minimum(one, other)

    def with_memory(self, dates: Sequence[Observation], reaches: Sequence[Real], misses: Sequence[Real]) -> list[Real]:
        owed, unpaid = (np.stack([each + np.zeros(self.paths.count) for each in rows]) for rows in (reaches, misses))
        amounts = np.array([[each.coupon] for each in dates])
        amounts[0] += sum(self.standing.missed)
        paid = amounts * np.maximum(owed - unpaid, 0.0)
        for count in range(1, len(dates)):  # `owed` is the chance of being alive with so many in a row missed before
            owed = np.minimum(owed[1:], unpaid[:-count])
            later = amounts[:-count] * np.maximum(owed - unpaid[count:], 0.0)
            paid = np.concatenate((paid[:count], paid[count:] + later))
        return list(paid)

    def expected(self, payout: Payout, alive: Real) -> Real:
        """At expiry nothing is left in escrow."""
        worst = reduce(np.minimum, (track.logs[-1] - math.log(base) for track, base in self._tracks))
        last = max(self._model.exposures[-1], 1e-14)
        total: Real = 0.0
        for (segment, end), later in zip(payout.spans(), [*payout[1:], None], strict=True):
            level, slope = (
                segment.level - (later.level if later else 0.0),
                segment.slope - (later.slope if later else 0.0),
            )
            limit = np.minimum(self._limit, (math.log(end) - worst) / last) if later else self._limit
            if level:
                total = total + level * (ndtr(limit) if later else alive)
            if slope:
                total = total + slope * np.exp(worst + last**2 / 2) * ndtr(limit - last)
        return total


@terms
class ConditionedNote(Note):
    """The note on the paths of a `ConditionedModel`."""

    @continuous
    def payoff(self, paths: Paths) -> Real:
        return super().payoff(paths)

    def outlook(self, paths: Paths, standing: NoteStanding) -> Outlook:
        learning = not isinstance(paths, SimulatedPaths)  # the run that finds the dates
        return super().outlook(paths, standing) if learning else _ConditionedOutlook(self, paths, standing)


def conditioned(note: Note) -> ConditionedNote:
    """Not through its checks again, which an Autocallable's levels need not pass."""
    twin = with_values(note)
    object.__setattr__(twin, "__class__", ConditionedNote)
    return cast(ConditionedNote, twin)
