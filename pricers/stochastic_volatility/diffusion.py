"""The diffusion of a price whose volatility is random, and the steps that it needs."""

import math

import numpy as np

from framework.numerics import Array
from pricers.stochastic_volatility.heston import SVJ, LogOU

_LONGEST, _FEWEST, _MOST, _MOST_AT_ALL = 1 / 24, 16, 360, 1500


def diffuse(law: SVJ | LogOU, lengths: Array, shocks: Array) -> tuple[Array, Array, Array]:
    """The moves and variances of each step, and the state at each node: the variance, or LogOU's log volatility."""
    from pricers.stochastic_volatility.steps import heston_steps, log_ou_steps

    count = shocks.shape[-1]
    states = np.empty((lengths.size + 1, count))
    if isinstance(law, SVJ) and law.kind == "Merton":
        states[:], variances = law.v0, law.v0 * lengths[:, None]
        return np.sqrt(variances) * shocks[:, 0] - variances / 2, variances, states
    moves, variances = np.empty((lengths.size, count)), np.empty((lengths.size, count))
    states[0], steps = (law.v0, heston_steps) if isinstance(law, SVJ) else (math.log(law.vol0), log_ou_steps)
    steps(np.array([0.0, law.kappa, law.theta, law.xi, law.rho]), lengths, shocks, moves, variances, states)
    return moves, variances, states


def diffusion_step(law: SVJ | LogOU, life: float) -> float:
    """The step in years that keeps the bias well under a simulation's usual error."""
    if law.kind == "Merton":
        return math.inf
    pace = 22 * law.xi + law.kappa if isinstance(law, SVJ) else max(12 * law.xi**2, 6 * law.kappa)
    return min(max(min(_LONGEST, life / _FEWEST), life / _MOST), max(1 / max(pace, 4.0), life / _MOST_AT_ALL))


def stable_step(law: SVJ | LogOU) -> float:
    """The longest step at all, past which the martingale correction may not exist."""
    return 0.5 / law.xi if law.xi else math.inf
