"""How assets move together: the one place where correlations are checked, mended and turned into covariances."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from framework.dates import When
from framework.errors import CalculationError, listing
from framework.market.asset import Asset
from framework.market.market import Market
from framework.market.shifts import Factor
from framework.numerics.arrays import Array
from framework.numerics.matrices import nearest_correlations
from framework.product import Product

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


def _correlated_names(product: Product, market: Market) -> list[str]:
    """The product's underlyings, and the exchange rates from their currencies to its own."""
    names = product.assets()
    currency = product.paid_in() or market.underlying(names[0]).currency
    foreign = {market.underlying(name).currency for name in names} - {currency}
    return list(dict.fromkeys([*names, *(each + currency for each in sorted(foreign))]))


def correlated_pairs(product: Product, market: Market) -> list[tuple[str, str]]:
    """The pairs among those for which the environment gives a correlation, as it writes them."""
    entries = (market.env.correlations.find(*pair) for pair in combinations(_correlated_names(product, market), 2))
    return [entry[0] for entry in entries if entry]


def fault_in(names: Sequence[str], matrix: Array) -> str | None:
    """Why no assets could have these correlations, if none could. A singular matrix is valid."""
    if len(names) < 3 or (smallest := np.linalg.eigvalsh(matrix)[0]) >= -_ROUNDING:
        return None
    return (
        f"the correlation matrix of {listing(names)} is not positive semi-definite: "
        f"its smallest eigenvalue is {smallest:.4g}"
    )


def complete_matrix(product: Product, market: Market) -> tuple[Sequence[str], Array]:
    """Names and their correlations: with the exchange rates if every pair is given, else without, else of none."""
    given = market.env.correlations
    for names in (_correlated_names(product, market), product.assets()):
        if all(given.get(*pair) is not None for pair in combinations(names, 2)):
            return names, correlation_matrix(market, names)
    return (), np.eye(1)  # a pricer that needs the missing pair reports it


def with_correlations(market: Market, names: Sequence[str], matrix: Array) -> Market:
    """The market shifted so that `names` have these correlations."""
    moves = {}
    for i, j in combinations(range(len(names)), 2):
        if found := market.env.correlations.find(names[i], names[j]):
            (first, second), sign = found
            key, given = f"{first}/{second}", market.env.correlations.get(first, second)
            moves[key] = sign * matrix[i, j] - given - market.shift(Factor.CORRELATION, key)
    for key, move in moves.items():
        market = market.shifted(Factor.CORRELATION, key, float(move))
    return market


def with_valid_correlations(product: Product, market: Market) -> tuple[Market, str | None]:
    """The market in which to price, and what was changed in it, if NEAREST_CORRELATION had anything to change."""
    if product.converts_itself or len(product.assets()) < 2:
        return market, None
    names, matrix = complete_matrix(product, market)
    if not (fault := fault_in(names, matrix)):
        return market, None
    if not market.parameters["NEAREST_CORRELATION"]:
        raise CalculationError(f"{fault}. Mend it, or set NEAREST_CORRELATION to use the nearest valid one")
    nearest = nearest_correlations(matrix)
    change = f"the nearest valid one is used, which moves a correlation by up to {np.abs(nearest - matrix).max():.4g}"
    return with_correlations(market, names, nearest), f"{fault}; {change}"
