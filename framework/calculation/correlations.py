"""The correlations that a trade needs, and their repair if no assets could have them."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from framework.errors import CalculationError
from framework.market.covariance import correlation_matrix, fault_in
from framework.market.market import Market
from framework.market.shifts import Factor
from framework.numerics.arrays import Array
from framework.numerics.matrices import nearest_correlations
from framework.product import Product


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
