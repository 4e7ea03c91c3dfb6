"""From independent normals to the correlated moves of several assets."""

from collections.abc import Sequence

import numpy as np

from framework import CalculationError
from framework.market import Asset, Market, correlation_matrix, covariances, fault_in
from framework.numerics import Array, ratio
from pricers.engines.monte_carlo.grid import Grid


def step_correlations(assets: Sequence[Asset], grid: Grid) -> Array:
    """Of the log moves over each step. An asset that does not move keeps its own, so that a bump changes little."""
    names = [asset.name for asset in assets]
    given = correlation_matrix(grid.market, names)
    if fault := fault_in(names, given):  # a payoff may observe more than the product's underlyings
        raise CalculationError(fault)
    moves = np.diff(covariances(assets, grid.instants), axis=0)
    deviations = np.sqrt(np.maximum(np.einsum("saa->sa", moves), 0.0))
    return ratio(moves, deviations[:, :, None] * deviations[:, None, :], given)


def correlating(correlations: Array, market: Market, names: Sequence[str]) -> Array:
    """For each matrix of `correlations`, one that turns independent normals into normals so correlated.

    The first normal drives the first principal component. The symmetric root, turned by the unshifted market's
    components, moves smoothly under a bump even where eigenvalues coincide or are zero.
    """
    components = np.linalg.eigh(correlation_matrix(market.base, names))[1]
    values, vectors = np.linalg.eigh(correlations)
    roots = (vectors * np.sqrt(np.where(values > 1e-12, values, 0.0))[..., None, :]) @ vectors.swapaxes(-1, -2)
    return (roots / np.linalg.norm(roots, axis=-1, keepdims=True)) @ components[:, ::-1]
