"""A put on a later date under stochastic volatility, as a function of the state and the strike then."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from attrs import evolve

from framework.numerics import Array
from pricers.engines.monte_carlo.bridge import Bridge
from pricers.engines.monte_carlo.randoms import Sobol
from pricers.stochastic_volatility.diffusion import diffuse, diffusion_step
from pricers.stochastic_volatility.heston import SVJ
from pricers.stochastic_volatility.heston_distribution import tail
from pricers.stochastic_volatility.log_ou import LogOU

_STATES, _STRIKES, _PATHS = 21, 161, 2**14


@lru_cache(maxsize=32)
def put_surface(model: SVJ | LogOU, wait: float, life: float) -> Callable[[Array, Array], Array]:
    """From states `wait` years ahead and strikes over the forward, undiscounted puts that then have `life` left.

    It is a spline of the time value, which depends on no spot or rate, so their bumps share it.
    """
    from scipy.interpolate import RectBivariateSpline

    if life <= 0:
        return lambda states, strikes: np.maximum(strikes - 1, 0.0)
    whole = math.sqrt(model.mean_variance(wait + life))
    width = max(0.3 * whole * math.sqrt(life / (wait + life)), 1e-6)
    logs = width * np.sinh(np.linspace(-1.0, 1.0, _STRIKES) * math.asinh(min(12 * whole + 1, 20.0) / width))
    strikes = np.exp(logs)
    axis, table = (
        _svj_puts(model, wait, life, strikes) if isinstance(model, SVJ) else _log_ou_puts(model, wait, life, strikes)
    )
    # Less this smooth stand-in for the payoff, a put vanishes in both wings and has no kink at the money.
    spline = RectBivariateSpline(axis, logs, table - _rounded_payoff(strikes, width))

    def puts(states: Array, strikes: Array) -> Array:
        places = np.clip(np.sqrt(states) if isinstance(model, SVJ) else states, axis[0], axis[-1])
        return spline.ev(places, np.clip(np.log(strikes), logs[0], logs[-1])) + _rounded_payoff(strikes, width)

    return puts


def _rounded_payoff(strikes: Array, width: float) -> Array:
    return width * np.logaddexp(0.0, (strikes - 1) / width) * np.minimum(strikes / 0.01, 1.0)


def _svj_puts(model: SVJ, wait: float, life: float, strikes: Array) -> tuple[Array, Array]:
    """By the Fourier integral, at volatilities that lie closer together near zero."""
    span = min(wait, 1 / model.kappa) if model.kappa else wait
    highest = math.sqrt(max(model.v0, model.theta)) + 3 * model.xi * math.sqrt(span) + 1e-3
    axis = highest * np.linspace(0.0, 1.0, _STATES) ** 1.5
    return axis, np.array([tail(evolve(model, v0=level**2), -1.0, strikes, life).option for level in axis])


def _log_ou_puts(model: LogOU, wait: float, life: float, strikes: Array) -> tuple[Array, Array]:
    """The model has no transform, so each state gets a simulation of its own, on the same Sobol points."""
    middle = model.theta + (math.log(model.vol0) - model.theta) * math.exp(-model.kappa * wait)
    axis = middle + (4.5 * math.sqrt(model.log_variance(wait)) + 0.01) * np.linspace(-1.0, 1.0, _STATES // 2 + 1)
    times = np.linspace(0.0, life, math.ceil(life / diffusion_step(model, life) - 1e-9) + 1)
    normals = Sobol(0, 2 * (times.size - 1)).normals(0, 0, _PATHS)
    shocks = np.ascontiguousarray(Bridge(times).shocks(normals.reshape(-1, 2, _PATHS)))
    table = []
    for state in axis:
        prices = np.sort(np.exp(diffuse(evolve(model, vol0=math.exp(state)), np.diff(times), shocks)[0].sum(axis=0)))
        prices = (prices + 1e-100) / (prices.mean() + 1e-100)
        below = prices.searchsorted(strikes)
        table.append((below * strikes - np.concatenate(([0.0], np.cumsum(prices)))[below]) / _PATHS)
    return axis, np.array(table)
