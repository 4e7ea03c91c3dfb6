"""Correlation matrices that are not quite valid."""

import numpy as np

from framework.numerics.arrays import Array

_ROUNDS, _TOLERANCE = 2000, 1e-13


def nearest_correlations(matrix: Array) -> Array:
    """The correlation matrix nearest in the sum of squares, by the alternating projections of Higham (2002)."""
    unit, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(_ROUNDS):
        corrected = unit - correction
        values, vectors = np.linalg.eigh(corrected)
        definite = (vectors * np.maximum(values, 0.0)) @ vectors.T
        correction = definite - corrected
        before, unit = unit, definite.copy()
        np.fill_diagonal(unit, 1.0)
        if max(np.abs(unit - before).max(), np.abs(unit - definite).max()) < _TOLERANCE:
            break
    scale = np.sqrt(np.diag(definite))  # which makes it valid wherever the rounds have stopped
    return definite / np.outer(scale, scale)
