"""The models' steps through time, as compiled loops. The last axis of every array runs over paths.

`moves` are steps of the log price whose exponentials have a mean of exactly 1, and `variances` their quadratic
variation. The first shock drives the price, so that the best of the Sobol dimensions go to it.
"""

import math

import numpy as np

from framework.numerics import Array, kernel

_PURPOSE = "the simulation of stochastic volatility"
_SWITCH = 1.5  # Andersen's critical psi


@kernel(_PURPOSE, inline="always")
def _log_mean(linear: float, square: float) -> float:
    """ln E exp(`linear` Z + `square` (Z**2 - 1)) for a standard normal Z."""
    if abs(square) < 2e-3:  # which spares a logarithm on nearly every step
        rest = square * square * (1 + square * (4 / 3 + square * (2 + square * 3.2)))
    else:
        rest = -square - 0.5 * math.log(1 - 2 * square)
    return linear * linear / (2 - 4 * square) + rest


@kernel(_PURPOSE, fastmath={"contract"})
def heston_steps(model: Array, lengths: Array, shocks: Array, moves: Array, variances: Array, states: Array) -> None:
    """Andersen's (2008) quadratic-exponential scheme with the martingale correction. `states` get the variance.

    The integral of the variance is the mean of a Gaussian bridge between its ends. That is the trapezoid rule for a
    short step, and stays right under fast reversion and as xi tends to zero.
    """
    kappa, theta, xi, rho = model[1], model[2], max(model[3], 1e-12), model[4]
    other = math.sqrt(1 - rho * rho)
    for k in range(lengths.size):
        dt = lengths[k]
        kept, span, ends = 1.0, dt, dt / 2
        if kappa * dt > 1e-12:
            kept, span, ends = (
                math.exp(-kappa * dt),
                -math.expm1(-kappa * dt) / kappa,
                math.tanh(kappa * dt / 2) / kappa,
            )
        between = theta * max(dt - 2 * ends, 0.0)
        loading = rho * (1 + kappa * ends) / xi - rho * rho * ends / 2  # of the move on the variance's surprise
        for i in range(moves.shape[1]):
            first, second, v = shocks[k, 0, i], shocks[k, 1, i], states[k, i]
            z = rho * first + other * second
            mean = v * kept + theta * kappa * span
            psi = xi * xi * span * (v * kept + theta * kappa * span / 2) / (mean * mean + 1e-300)
            if psi <= _SWITCH:
                c2 = psi / (2 - psi + math.sqrt(4 - 2 * psi))
                scale = mean / (1 + c2)
                linear, square = 2 * scale * math.sqrt(c2), scale * c2
                surprise = linear * z + square * (z * z - 1)
                correction = _log_mean(loading * linear, loading * square)
            else:
                alive, size = 2 / (psi + 1), mean * (psi + 1) / 2
                beyond = 0.5 * math.erfc(z / math.sqrt(2))
                surprise = (size * math.log(alive / (beyond + 1e-300)) if beyond < alive else 0.0) - mean
                correction = math.log1p(loading * mean / (1 - loading * size)) - loading * mean
            later = max(mean + surprise, 0.0)
            own = other * other * ends * (v + later) + between
            noise = math.sqrt(own) * (other * first - rho * second)
            moves[k, i] = loading * surprise - correction + noise - own / 2
            variances[k, i], states[k + 1, i] = ends * (v + later) + between, later


@kernel(_PURPOSE, fastmath={"contract"})
def log_ou_steps(model: Array, lengths: Array, shocks: Array, moves: Array, variances: Array, states: Array) -> None:
    """Exact steps of the log volatility, which `states` get, and Milstein's for its part in the price."""
    kappa, theta, xi, rho = model[1], model[2], model[3], model[4]
    other, volatilities = math.sqrt(1 - rho * rho), np.exp(states[0])
    for k in range(lengths.size):
        dt = lengths[k]
        root, kept = math.sqrt(dt), math.exp(-kappa * dt)
        spread = xi * math.sqrt(-math.expm1(-2 * kappa * dt) / (2 * kappa) if kappa * dt > 1e-12 else dt)
        for i in range(moves.shape[1]):
            first, second, y = shocks[k, 0, i], shocks[k, 1, i], states[k, i]
            z = rho * first + other * second
            expected = theta + (y - theta) * kept
            later = expected + spread * z
            before, after = volatilities[i], math.exp(later)
            driven = rho * root * math.exp((y + expected) / 2 + spread * spread / 4)
            square = min(max(driven * spread / 2, -0.25), 0.25)
            linear = driven * (1 - square)  # the drift of the log price falls as volatility rises
            variance = dt * (before * before + after * after) / 2
            own = other * other * variance
            noise = math.sqrt(own) * (other * first - rho * second)
            moves[k, i] = linear * z + square * (z * z - 1) - _log_mean(linear, square) + noise - own / 2
            variances[k, i], states[k + 1, i], volatilities[i] = variance, later, after


@kernel(_PURPOSE)
def jump_sizes(thresholds: Array, mean: float, deviation: float, shocks: Array) -> Array:
    """Each step's sum of log jumps. Their number is that of the step's `thresholds` below its last shock but one."""
    sizes = np.zeros((shocks.shape[0], shocks.shape[2]))
    counting, sizing = shocks.shape[1] - 2, shocks.shape[1] - 1
    for k in range(sizes.shape[0]):
        for i in range(sizes.shape[1]):
            count = 0
            while count < thresholds.shape[1] and shocks[k, counting, i] > thresholds[k, count]:
                count += 1
            if count:
                sizes[k, i] = count * mean + math.sqrt(count) * deviation * shocks[k, sizing, i]
    return sizes
