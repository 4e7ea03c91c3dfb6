"""How assets move together: correlations, checked and turned into covariances."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from framework.dates import When
from framework.errors import listing
from framework.market.asset import Asset
from framework.market.market import Market
from framework.numerics.arrays import Array

_ROUNDING = 1e-10  # of an eigenvalue that is truly zero


def correlation_matrix(market: Market, names: Sequence[str]) -> Array:
    matrix = np.eye(len(names))
    for i, j in combinations(range(len(names)), 2):
        matrix[i, j] = matrix[j, i] = market.correlation(names[i], names[j])
    return matrix


def overlaps(assets: Sequence[Asset], when: When) -> Array:
    """`Asset.overlap` of every two assets, in the last two axes. Where total variance falls, the later stands."""
    market = assets[0].market
    days = np.maximum(market.days(when), market.elapsed)
    knots = np.unique(np.concatenate([np.ravel(days), *(asset.expiry_days for asset in assets)]))
    knots = knots[(knots >= market.elapsed) & (knots <= np.max(days))]
    instants = market.instants(knots)
    totals = np.array([asset.variance(instants) * (knots > market.elapsed) for asset in assets]).T
    steps = np.sqrt(np.diff(np.minimum.accumulate(totals[::-1])[::-1], axis=0, prepend=0.0))
    return np.cumsum(steps[:, :, None] * steps[:, None, :], axis=0)[knots.searchsorted(days)]


def covariances(assets: Sequence[Asset], when: When) -> Array:
    """Of the assets' log prices up to `when`, at the money. Under compo terms they include the exchange rates'."""
    drivers = {driver.name: driver for asset in assets for driver in asset.drivers}
    names = list(drivers)
    among_drivers = correlation_matrix(assets[0].market, names) * overlaps(list(drivers.values()), when)
    if all(len(asset.drivers) == 1 for asset in assets):
        return among_drivers
    made_of = np.zeros((len(assets), len(names)))
    for row, asset in zip(made_of, assets, strict=True):
        row[[names.index(driver.name) for driver in asset.drivers]] = 1.0
    return made_of @ among_drivers @ made_of.T


def fault_in(names: Sequence[str], matrix: Array) -> str | None:
    """Why no assets could have these correlations, if none could. A singular matrix is valid."""
    if len(names) < 3 or (smallest := np.linalg.eigvalsh(matrix)[0]) >= -_ROUNDING:
        return None
    return (
        f"the correlation matrix of {listing(names)} is not positive semi-definite: "
        f"its smallest eigenvalue is {smallest:.4g}"
    )
