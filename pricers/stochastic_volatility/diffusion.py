"""The diffusion of a price whose volatility is random, and the steps that it needs."""

import math

import numpy as np

from framework.numerics import Array
from pricers.stochastic_volatility.heston import SVJ
from pricers.stochastic_volatility.log_ou import LogOU

_LONGEST, _FEWEST, _MOST, _MOST_AT_ALL = 1 / 24, 16, 360, 1500


def diffuse(model: SVJ | LogOU, lengths: Array, shocks: Array) -> tuple[Array, Array, Array]:
    """The moves and variances of each step, and the state at each node: the variance, or LogOU's log volatility."""
    from pricers.stochastic_volatility.steps import heston_steps, log_ou_steps

    count = shocks.shape[-1]
    states = np.empty((lengths.size + 1, count))
    if isinstance(model, SVJ) and model.kind == "Merton":
        states[:], variances = model.v0, model.v0 * lengths[:, None]
        return np.sqrt(variances) * shocks[:, 0] - variances / 2, variances, states
    moves, variances = np.empty((lengths.size, count)), np.empty((lengths.size, count))
    states[0], steps = (model.v0, heston_steps) if isinstance(model, SVJ) else (math.log(model.vol0), log_ou_steps)
    steps(np.array([0.0, model.kappa, model.theta, model.xi, model.rho]), lengths, shocks, moves, variances, states)
    return moves, variances, states


def diffusion_step(model: SVJ | LogOU, life: float) -> float:
    """The step in years that keeps the bias well under a simulation's usual error."""
    if model.kind == "Merton":
        return math.inf
    pace = 22 * model.xi + model.kappa if isinstance(model, SVJ) else max(12 * model.xi**2, 6 * model.kappa)
    return min(max(min(_LONGEST, life / _FEWEST), life / _MOST), max(1 / max(pace, 4.0), life / _MOST_AT_ALL))


def stable_step(model: SVJ | LogOU) -> float:
    """The longest step at all, past which the martingale correction may not exist."""
    return 0.5 / model.xi if model.xi else math.inf
