"""The models' paths, for the simulation engine."""

import math
from collections.abc import Callable, Mapping
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr, ndtri, pdtrc

from framework import RefusalError
from framework.market import Asset
from framework.numerics import Array
from pricers.cev.schroder import cev_clock, cev_option
from pricers.engines.monte_carlo.grid import Grid
from pricers.engines.monte_carlo.path_model import Carry, PathModel, SkewedTrack, Track
from pricers.stochastic_volatility.diffusion import diffuse
from pricers.stochastic_volatility.heston import CEV, SVJ, LogOU
from pricers.stochastic_volatility.later_option_value import put_surface

_QUANTILES, _LEVELS = 8193, 801

# From a block of paths and their strikes over the forward, undiscounted puts on a forward of 1.
Puts = Callable[[Track, Array], Array]


class _OneAsset(PathModel):
    """What the models share: the forward, and the way from a put on it to the value of an option on a later date."""

    def __init__(self, law: SVJ | LogOU | CEV, asset: Asset, grid: Grid) -> None:
        super().__init__(grid)
        self.law, self.asset, self.carry = law, asset, Carry(asset, grid)

    def describe(self) -> dict[str, Any]:
        return {"model": self.law.describe()}

    def puts(self, node: int, expiry: date, strike: float) -> Puts:
        """`strike` is over the forward as it is seen today."""
        raise NotImplementedError

    def option_value(
        self, name: str, node: int, sign: float, strike: float, expiry: date, settlement: date
    ) -> Callable[[Track], Array]:
        asset, dynamics, grid = self.asset, self.carry.dynamics, self.grid
        if any(grid.days[node] < grid.market.days(day) and day <= expiry for day, _ in dynamics.drops):
            raise RefusalError("a model has no value for an option on a later date across a dividend under Spot")
        then = grid.instants[node]
        discount = asset.discount(settlement) / asset.discount(then)
        growth, net = dynamics.growth(expiry) / dynamics.growth(then), strike - float(dynamics.escrow(expiry))
        puts = self.puts(node, expiry, net / (self.carry.means[node] * growth)) if net > 0 else None

        def value(track: Track) -> Array:
            forwards = growth * np.exp(track.logs[node]) + 1e-100
            put = np.clip(forwards * puts(track, net / forwards), net - forwards, net) if puts else 0 * forwards
            return discount * np.maximum(np.maximum(put, 0.0) + (sign > 0) * (forwards - net), 0.0)

        return value


class _VolatileTrack(SkewedTrack):
    states: Array  # of the volatility, at each node


class FirstJumps(NamedTuple):
    """A change to the jumps of the first step: so many more `years` in which to come, and `extra` ones for sure."""

    years: float = 0.0
    extra: int = 0


class StochasticVolatilityPaths(_OneAsset):
    """Heston, Bates, Merton and LogOU.

    Where the price is `watched` at every instant, jumps come at the end of their step, after its bridge.
    """

    law: SVJ | LogOU

    def __init__(self, law: SVJ | LogOU, asset: Asset, grid: Grid, watched: bool) -> None:
        super().__init__(law, asset, grid)
        self._lengths, self._watched, self._drifts = np.diff(grid.years), watched, self.carry.drifts
        self.motions = 1 if law.kind == "Merton" else 2
        if isinstance(law, SVJ) and law.kind != "Heston":
            self.jumps, self._drifts = 2, self._drifts - law.compensator * self._lengths
            change, expected = grid.market.adjust("jumps", asset.name, FirstJumps()), law.jump_intensity * self._lengths
            begun = bool(self._lengths[0])  # unless a roll has passed the whole step
            expected[0] += begun * law.jump_intensity * change.years
            counts = np.arange(math.ceil(expected.max() + 8 * math.sqrt(expected.max()) + 10))
            self._thresholds = -ndtri(pdtrc(counts, expected[:, None]))
            if begun and change.extra:
                self._thresholds[0] = np.append(np.full(change.extra, -np.inf), self._thresholds[0, : -change.extra])

    def evolve(self, shocks: Array) -> Mapping[str, Track]:
        from pricers.stochastic_volatility.steps import jump_sizes

        law, shocks = self.law, np.ascontiguousarray(shocks)
        moves, variances, states = diffuse(law, self._lengths, shocks)
        sizes = None
        if self.jumps and isinstance(law, SVJ):
            sizes = jump_sizes(self._thresholds, law.jump_mean, law.jump_vol, shocks)
            moves += sizes
        plain = self.carry.scaled_track(self._drifts, np.ones(len(moves)), moves[:, None], 0, variances)
        before = plain.before - sizes if sizes is not None and self._watched else plain.before
        track = _VolatileTrack(self.carry, plain.logs, variances, before, lambda: self._skews(variances))
        track.states = states
        return {self.asset.name: track}

    def _skews(self, variances: Array) -> Array:
        """The regression of the variance on the log price, less what reversion takes back within the step."""
        law, lengths = self.law, self._lengths[:, None]
        slope = law.rho * law.xi / (1 + law.kappa * lengths / 4)
        return slope * (lengths if isinstance(law, SVJ) else 2 * np.sqrt(variances * lengths))

    def puts(self, node: int, expiry: date, strike: float) -> Puts:
        wait = float(self.grid.years[node])
        surface = put_surface(self.law, wait, float(self.grid.market.years(expiry)) - wait)
        return lambda track, strikes: surface(track.states[node], strikes)  # type: ignore[attr-defined]


class CEVPaths(_OneAsset):
    """Exact over a step of any length, absorption included."""

    law: CEV
    jumps = 2  # a gamma variable and a second normal, which are no Brownian motions

    def __init__(self, law: CEV, asset: Asset, grid: Grid) -> None:
        super().__init__(law, asset, grid)
        self._totals = cev_clock(asset, grid.horizon, grid.days)

    def clock(self) -> Array:
        return self._totals if self._totals[-1] else self.grid.years

    def evolve(self, shocks: Array) -> Mapping[str, Track]:
        from pricers.stochastic_volatility.steps import cev_steps

        carry, b = self.carry, 1 - self.law.beta
        logs, before = (np.full((self.grid.steps + extra, shocks.shape[-1]), carry.start) for extra in (1, 0))
        steps = np.diff(self._totals), np.log(carry.means), carry.drops
        variances = cev_steps(b, *steps, _gamma_quantiles(b), np.ascontiguousarray(shocks), logs, before)
        return {self.asset.name: SkewedTrack(carry, logs, variances, before, lambda: -2 * b * variances)}

    def puts(self, node: int, expiry: date, strike: float) -> Puts:
        """Tabulated in the forward, since each value is a long series."""
        from scipy.interpolate import CubicSpline

        grid, beta = self.grid, self.law.beta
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
    from pricers.stochastic_volatility.steps import GAMMA_REACH

    if abs(b) < 1e-7:
        return np.zeros(2)
    normals, shape = np.linspace(-GAMMA_REACH, GAMMA_REACH, _QUANTILES), 0.5 / abs(b) + 0.5 * (b < 0)
    values = np.where(normals < 0, gammaincinv(shape, ndtr(normals)), gammainccinv(shape, ndtr(-normals)))
    return np.log(np.maximum(2 * abs(b) * values, 1e-300))
