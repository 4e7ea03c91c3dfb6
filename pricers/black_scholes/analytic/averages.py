"""The moments of an average price, on dates or over a window."""

import math
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from framework.dates import When
from framework.market import Asset
from framework.numerics import Array

_ORDER = 8


class Quadrature(NamedTuple):
    """Instants and weights that add up to 1, by panel. Each panel is one date, or a stretch of a window.

    `within` gives, for each instant of a panel, the share of each weight there that comes after it.
    """

    instants: When
    weights: Array
    within: Array

    def double_sum(self, amounts: Array, earlier: Array) -> float:
        """The sum over all pairs of instants of both weights, both `amounts`, and `earlier` at the first of the two."""
        weighted = self.weights * amounts.reshape(self.weights.shape)
        panels = weighted.sum(axis=1)
        after = (panels.sum() - panels.cumsum())[:, None] + weighted @ self.within.T
        return 2 * float(np.sum(weighted * after * earlier.reshape(weighted.shape)))

    def mean(self, amounts: Array) -> float:
        return float(self.weights.ravel() @ amounts)


def on_dates(days: When) -> Quadrature:
    return Quadrature(days, np.full((len(days), 1), 1 / len(days)), np.array([[0.5]]))


def over_window(asset: Asset, start: When, end: When) -> Quadrature:
    """Gauss-Legendre panels. Curves and dividends have their kinks on dates, so with any a panel is one day."""
    market = asset.market
    first, last = max(market.days(start), market.elapsed), market.days(end)
    if asset.has_term_structure(end) or asset.pays_cash_by(end):
        days = np.unique(np.concatenate(([first, last], np.arange(math.ceil(first), last))))
        edges = np.unique(market.years(market.instants(days)))
    else:
        edges = np.linspace(market.years(start), market.years(end), math.ceil((last - first) / 60) + 1)
    if edges[-1] <= edges[0]:
        return on_dates([end])
    points, weights, within = _panel()
    years = np.concatenate([a + (b - a) * points for a, b in pairwise(edges)])
    return Quadrature(market.at(years), np.outer(np.diff(edges) / (edges[-1] - edges[0]), weights), within)


@cache
def _panel() -> tuple[Array, Array, Array]:
    """Points and weights on (0, 1), and the integrals of the Lagrange polynomials from each point on, over them."""
    points, weights = legendre.leggauss(_ORDER)
    lagrange = np.linalg.inv(legendre.legvander(points, _ORDER - 1))
    onward = -legendre.legval(points, legendre.legint(lagrange, lbnd=1)).T
    return (points + 1) / 2, weights / 2, onward / weights
