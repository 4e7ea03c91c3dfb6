"""The bivariate normal distribution."""

import numpy as np
from scipy.special import ndtr, owens_t

from framework.numerics.arrays import Real

_FAR = 40.0  # deviations, beyond which no probability is left in double precision
_BESIDE_ZERO = 1e-150


def bivariate_normal(a: Real, b: Real, correlation: Real) -> Real:
    """P(X <= a, Y <= b) for standard normals, by Owen's (1956) T function. The absolute error is about 1e-16."""
    h, k = (np.where(np.abs(x) < _BESIDE_ZERO, _BESIDE_ZERO, np.clip(x, -_FAR, _FAR)) for x in (a, b))
    rho = np.clip(correlation, -1.0, 1.0)
    first, second = ndtr(h), ndtr(k)
    lowest, highest = np.maximum(first + second - 1, 0.0), np.minimum(first, second)
    root = np.sqrt(np.maximum((1 - rho) * (1 + rho), 1e-100))
    owen = owens_t(h, (k / h - rho) / root) + owens_t(k, (h / k - rho) / root)
    inside = np.clip(0.5 * (first + second) - owen - 0.5 * ((h < 0) != (k < 0)), lowest, highest)
    return np.where(rho == 1, highest, np.where(rho == -1, lowest, inside))[()]
