"""How a simulation steps under a local volatility.

A step is Milstein's, with Dupire's variance averaged over the distance that the step covers. That alone would leave
an error of the order of the step, and more at a kink of the smile. So each end is then moved a little, to the same
quantile of the surface's own distribution, and every date's vanillas are repriced whatever the steps are.
"""

import math
from datetime import date
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from framework.market import Asset
from framework.numerics import Array, Mask
from pricers.local_volatility.smiles import Smiles, distribution, extent

_TAIL = 1e-7  # the chance beyond which the correction stays as it is
_CAP = 100.0  # of local variance over the surface's own
_STEEPEST = 0.35  # slope of a step's deviation, at which one move in 500 would turn back


class Layout(NamedTuple):
    """Nodes whose distance x from `centre` gives x / (`width` + |x|) in even steps: quick to look up."""

    centre: float
    width: float
    start: float
    pace: float  # cells to a unit
    cells: int

    @property
    def states(self) -> Array:
        shares = self.start + np.arange(self.cells + 1) / self.pace
        return self.centre + self.width * shares / (1 - np.abs(shares))


class Transitions(NamedTuple):
    """`first` has the deviation of the first step and its slope.

    `tables` has, by step and by the node where it ends, the correction, that step's deviation there, and the
    deviation and slope of the next step at the corrected end.
    """

    first: Array
    layout: tuple[float, float, float, float, int]  # a plain tuple, which compiled code can cache
    tables: Array


def lay_out(asset: Asset, base: Asset, horizon: date, days: Array) -> Layout:
    """Nodes that are close enough for the steps. Under a bump they keep the strikes that the unshifted `base` gives."""
    deviation, low, high = extent(base, horizon, days[-1])
    width, cells = 2 * deviation, round(max(500, 30 * math.sqrt(len(days))))
    start, end = low / (width - low), high / (width + high)
    centre = math.log(base.forward(horizon) / asset.forward(horizon))
    return Layout(centre if abs(centre) < deviation else 0.0, width, start, cells / (end - start), cells)


def step_variances(smiles: Smiles) -> tuple[Array, Mask]:
    """By step and node, and where they were capped."""
    from pricers.local_volatility.steps import smoothed_ratio

    strikes, totals = smiles.moneyness, smiles.variances
    states, chances = np.log(strikes[1:-1]), distribution(strikes, smiles.prices)[1]
    # A gain in an option's price is half the variance there, times the density and the strike squared.
    gains = np.diff(smiles.prices[:, 1:-1], axis=0) * (strikes[2:] - strikes[:-2]) / strikes[1:-1] ** 2
    spent = gains @ strikes[1:-1]
    variances = smoothed_ratio(states, gains, (chances[:-1] + chances[1:]) / 2, 0.7 * np.sqrt(spent) + 1e-12)
    own = np.maximum(np.diff(totals[:, 1:-1], axis=0), 0.0)
    most = _CAP * np.maximum(own, spent[:, None])
    capped = np.pad(variances > most, ((0, 0), (1, 1)))
    variances = np.where(smiles.prices[1:, 1:-1] > 1e-14, np.minimum(variances, most), own)
    # A step takes the variance where it starts, and must still spend what the surface does over it.
    taken = (chances[:-1] * variances) @ strikes[1:-1]
    return variances * np.clip(spent / (taken + 1e-300), 0.25, 4.0)[:, None], capped


def transitions(smiles: Smiles, layout: Layout) -> Transitions:
    from pricers.local_volatility.steps import chances_below

    strikes, nodes = smiles.moneyness, layout.states
    levels = np.log((strikes[:-1] + strikes[1:]) / 2)
    states, (wanted, chances) = (levels[:-1] + levels[1:]) / 2, distribution(strikes, smiles.prices)
    variances = step_variances(smiles)[0]
    deviations = np.sqrt(variances)
    slopes = np.clip(np.gradient(deviations, states, axis=1), -_STEEPEST, _STEEPEST)
    slopes[0] = 0.0  # all is at one point, and the correction gives the first step its skew
    scales = 1 / np.sqrt(1 + slopes**2 / 2)  # since the slope adds variance of its own
    first = np.array([np.interp(0.0, states, deviations[0]), 0.0])

    # To gather a cell's chance at its middle adds variance (Sheppard's correction), which the step then leaves out.
    # It keeps the drift that belongs to that variance, and undoes the one that comes of uneven cells.
    widths = np.diff(levels)
    added = np.minimum(widths**2 / 12, variances / 2)
    starts = states - added * (0.5 + 2 * np.gradient(np.log(widths), states))
    reached = wanted[:-1, :1] + chances_below(starts, chances[:-1], scales * np.sqrt(variances - added), slopes, levels)
    reached[0] = ndtr(levels / (first[0] + 1e-100) + first[0] / 2)
    scores = [ndtri(np.maximum.accumulate(np.clip(each, _TAIL, 1 - _TAIL), axis=1)) for each in (reached, wanted[1:])]

    tables = np.zeros((len(variances), len(nodes), 4))
    for j, (got, due) in enumerate(zip(*scores, strict=True)):
        used, known = (np.flatnonzero((each > each[0]) & (each < each[-1])) for each in (got, due))
        ends, later = nodes, min(j + 1, len(variances) - 1)
        if used.size > 1 and known.size > 1:
            least, most = max(got[used[0]], due[known[0]]), min(got[used[-1]], due[known[-1]])
            score = np.interp(nodes, levels, got)
            kept = np.clip(score, least, most)
            origins = np.where(kept == score, nodes, np.interp(kept, got[used], levels[used]))
            ends = nodes + np.interp(kept, due[known], levels[known]) - origins
        tables[j, :, 0] = ends - nodes
        tables[j, :, 1] = np.interp(nodes, states, deviations[j])
        tables[j, :, 2] = np.interp(ends, states, deviations[later] * scales[later])
        tables[j, :, 3] = np.interp(ends, states, slopes[later])
    return Transitions(first, layout[:], tables)
