"""The simulation of a CEV model."""

import math
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr

from framework.market import Asset
from framework.numerics import Array
from pricers.cev.parameters import CEV
from pricers.cev.schroder import CEVPricer, cev_clock, cev_option, cev_variance
from pricers.engines.monte_carlo.grid import Grid
from pricers.engines.monte_carlo.model_pricer import (
    ModelMonteCarlo,
    ModelPaths,
    Puts,
)
from pricers.engines.monte_carlo.path_model import SkewedTrack, Track

_QUANTILES, _LEVELS = 8193, 801


class CEVPaths(ModelPaths):
    """Exact over a step of any length, absorption included."""

    model: CEV
    jumps = 2  # a gamma variable and a second normal, which are no Brownian motions

    def __init__(self, model: CEV, asset: Asset, grid: Grid) -> None:
        super().__init__(model, asset, grid)
        self._totals = cev_clock(asset, grid.horizon, grid.days)

    def clock(self) -> Array:
        return self._totals if self._totals[-1] else self.grid.years

    def evolve(self, shocks: Array) -> Mapping[str, Track]:
        from pricers.cev.steps import cev_steps

        carry, b = self.carry, 1 - self.model.beta
        logs, before = (np.full((self.grid.steps + extra, shocks.shape[-1]), carry.start) for extra in (1, 0))
        steps = np.diff(self._totals), np.log(carry.means), carry.drops
        variances = cev_steps(b, *steps, _gamma_quantiles(b), np.ascontiguousarray(shocks), logs, before)
        return {self.asset.name: SkewedTrack(carry, logs, variances, before, lambda: -2 * b * variances)}

    def puts(self, node: int, expiry: date, strike: float) -> Puts:
        """Tabulated in the forward, since each value is a long series."""
        from scipy.interpolate import CubicSpline

        grid, beta = self.grid, self.model.beta
        early, late = cev_clock(self.asset, grid.horizon, np.array([grid.days[node], grid.market.days(expiry)]))
        variance = max(late - early, 0.0)
        width = max(math.sqrt(variance) * strike ** (beta - 1), 1e-6)
        logs = width * np.sinh(np.linspace(-1.0, 1.0, _LEVELS) * math.asinh(12 / width))  # of forward over strike
        forwards = strike * np.exp(logs)
        values = cev_option(-1.0, np.exp(-logs), variance * forwards ** (2 * beta - 2), beta)[0]
        over_strike = CubicSpline(logs, values * np.exp(logs))
        return lambda track, strikes: strikes * over_strike(np.clip(-np.log(strikes), logs[0], logs[-1]))


@lru_cache(maxsize=16)
def _gamma_quantiles(b: float) -> Array:
    """For `cev_steps`, at evenly spaced normals."""
    from pricers.cev.steps import GAMMA_REACH

    if abs(b) < 1e-7:
        return np.zeros(2)
    normals, shape = np.linspace(-GAMMA_REACH, GAMMA_REACH, _QUANTILES), 0.5 / abs(b) + 0.5 * (b < 0)
    values = np.where(normals < 0, gammaincinv(shape, ndtr(normals)), gammainccinv(shape, ndtr(-normals)))
    return np.log(np.maximum(2 * abs(b) * values, 1e-300))


class CEVMonteCarlo(CEVPricer, ModelMonteCarlo):
    """Any payoff on one asset under a CEV model, by exact steps."""

    paths = CEVPaths
    absorbs = True
    cost = 60.0

    def step(self, model: CEV, life: float) -> float:
        return math.inf

    def mean_variance(self, asset: Asset, product: Any) -> float:
        return cev_variance(asset, product.last_date())
