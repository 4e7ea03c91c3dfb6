"""The distribution of the price at one date under Heston, Bates and Merton, as seen from a strike."""

import math

import numpy as np
from attrs import evolve
from scipy.special import gammaln, xlogy

from framework import CalculationError
from framework.numerics import Array, Real
from pricers.black_scholes.analytic.tail import Tail, black_tail
from pricers.stochastic_volatility.heston import SVJ

_TOLERANCE = 1e-11  # of the last terms of each panel's expansion; the integral is far closer
_FARTHEST = 40.0  # a log strike, past which the correction to Black is all rounding


def tail(model: SVJ, sign: float, strike: Real, years: Real, order: int = 0) -> Tail:
    """`strike` is over the forward. Only the first `order` + 1 fields of the answer are the model's."""
    if _variance_is_certain(model) or (model.jump_intensity and not model.jump_vol):
        return _poisson_series(model, sign, strike, years, order)
    strike, years = np.broadcast_arrays(strike, years)
    flat, by_time = strike.ravel(), np.argsort(years, axis=None, kind="stable")
    variances, added = np.empty(flat.size), np.zeros((flat.size, 4))
    logs = np.log(np.maximum(flat[by_time], 1e-300))
    variances[by_time], added[by_time, : order + 1] = integrals(model.vector, years.ravel()[by_time], logs, order)
    black = black_tail(sign, 1.0, flat, np.sqrt(variances))
    # Far from the money the sum is rounding, which must not break the bounds of arbitrage.
    option = np.clip(black.option - added[:, 0], np.maximum(sign * (1 - flat), 0.0), 1.0 if sign > 0 else flat)
    chance = np.clip(black.chance + sign * added[:, 1] / np.maximum(flat, 1e-300), 0.0, 1.0)
    parts = option, chance, np.maximum(black.density + added[:, 2], 0.0), black.slope + added[:, 3]
    return Tail(*(part.reshape(strike.shape)[()] for part in parts))


def integrals(
    vector: Array, years: Array, logs: Array, order: int, slopes: int = 0, tolerance: float = _TOLERANCE
) -> tuple[Array, Array]:
    """Black's variances and the finished columns of `transform.corrections`, with `slopes` derivatives."""
    from pricers.stochastic_volatility.lewis import corrections

    sums = np.zeros((logs.size, order + 1 + slopes))
    variances = corrections(vector, years.astype(float), logs, order, tolerance, sums)
    if not np.isfinite(sums).all():
        raise CalculationError("the Fourier integral does not converge: the model has next to no diffusion")
    return variances, sums * (np.exp(np.minimum(logs, _FARTHEST) / 2) / math.pi * (np.abs(logs) < _FARTHEST))[:, None]


def _variance_is_certain(model: SVJ) -> bool:
    return model.xi < 1e-30 or not (model.v0 or model.kappa * model.theta)


def _poisson_series(model: SVJ, sign: float, strike: Real, years: Real, order: int) -> Tail:
    """Merton's (1976) sum over the number of jumps, where the variance is certain or all jumps are of one size.

    The transform of such a model may never decay, or never stop oscillating.
    """
    expected, growth = model.jump_intensity * years, model.jump_mean + model.jump_vol**2 / 2
    most = np.max(expected) * max(math.exp(growth), 1.0)
    variance, parts = model.diffusion_variance(years), np.zeros((4, *np.broadcast(strike, years).shape))
    for count in range(math.ceil(most + 9 * math.sqrt(most) + 15) if most else 1):
        log_chance = xlogy(count, expected) - expected - gammaln(count + 1)
        forward = np.exp(np.clip(count * growth - model.compensator * years, -200.0, 400.0))
        if _variance_is_certain(model):
            given = black_tail(sign, forward, strike, np.sqrt(variance + count * model.jump_vol**2))
        else:
            unit = tail(evolve(model, jump_intensity=0.0), sign, strike / forward, years, order)
            given = Tail(forward * unit.option, unit.chance, forward * unit.density, forward * unit.slope)
        parts += np.exp(log_chance) * np.array(given)
    return Tail(*parts)
