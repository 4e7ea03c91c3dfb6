"""Paths under Heston, Bates, Merton and LogOU, for the simulation engine."""

import math
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, pdtrc

from framework.market import Asset
from framework.numerics import Array
from pricers.engines.monte_carlo.grid import Grid
from pricers.engines.monte_carlo.model_pricer import ModelPaths, Puts
from pricers.engines.monte_carlo.path_model import SkewedTrack, Track
from pricers.stochastic_volatility.diffusion import diffuse
from pricers.stochastic_volatility.heston import SVJ
from pricers.stochastic_volatility.later_option_value import put_surface
from pricers.stochastic_volatility.log_ou import LogOU


class _VolatileTrack(SkewedTrack):
    states: Array  # of the volatility, at each node


class FirstJumps(NamedTuple):
    """A change to the jumps of the first step: so many more `years` in which to come, and `extra` ones for sure."""

    years: float = 0.0
    extra: int = 0


class Conversion(NamedTuple):
    """A compo's exchange rate over each step: its log moves, their deviation, and its correlation with the share."""

    moves: Array
    deviations: Array
    correlation: float


class StochasticVolatilityPaths(ModelPaths):
    """Heston, Bates, Merton and LogOU.

    Where the price is `watched` at every instant, jumps come at the end of their step, after its bridge.
    """

    model: SVJ | LogOU

    def __init__(self, model: SVJ | LogOU, asset: Asset, grid: Grid, watched: bool) -> None:
        super().__init__(model, asset, grid)
        self._lengths, self._watched, self._drifts = np.diff(grid.years), watched, self.carry.drifts
        self.motions = 1 if model.kind == "Merton" else 2
        if isinstance(model, SVJ) and model.kind != "Heston":
            self.jumps, self._drifts = 2, self._drifts - model.compensator * self._lengths
            change, expected = (
                grid.market.adjust("jumps", asset.name, FirstJumps()),
                model.jump_intensity * self._lengths,
            )
            begun = bool(self._lengths[0])  # unless a roll has passed the whole step
            expected[0] += begun * model.jump_intensity * change.years
            counts = np.arange(math.ceil(expected.max() + 8 * math.sqrt(expected.max()) + 10))
            self._thresholds = -ndtri(pdtrc(counts, expected[:, None]))
            if begun and change.extra:
                self._thresholds[0] = np.append(np.full(change.extra, -np.inf), self._thresholds[0, : -change.extra])

    def evolve(self, shocks: Array) -> Mapping[str, Track]:
        return {self.asset.name: self.track(shocks)}

    def track(self, shocks: Array, conversion: Conversion | None = None) -> Track:
        from pricers.stochastic_volatility.steps import jump_sizes

        model, shocks = self.model, np.ascontiguousarray(shocks)
        moves, variances, states = diffuse(model, self._lengths, shocks)
        sizes, own = None, variances
        if conversion:
            moves += conversion.moves
            variances = own + conversion.deviations * (
                conversion.deviations + 2 * conversion.correlation * np.sqrt(own)
            )
        if self.jumps and isinstance(model, SVJ):
            sizes = jump_sizes(self._thresholds, model.jump_mean, model.jump_vol, shocks)
            moves += sizes
        plain = self.carry.scaled_track(self._drifts, np.ones(len(moves)), moves[:, None], 0, variances)
        before = plain.before - sizes if sizes is not None and self._watched else plain.before
        track = _VolatileTrack(self.carry, plain.logs, variances, before, lambda: self._skews(own))
        track.states = states
        return track

    def states(self, track: Track, node: int) -> list[Array]:
        return [] if self.model.kind == "Merton" else [track.states[node]]  # type: ignore[attr-defined]

    def _skews(self, variances: Array) -> Array:
        """The regression of the variance on the log price, less what reversion takes back within the step."""
        model, lengths = self.model, self._lengths[:, None]
        slope = model.rho * model.xi / (1 + model.kappa * lengths / 4)
        return slope * (lengths if isinstance(model, SVJ) else 2 * np.sqrt(variances * lengths))

    def puts(self, node: int, expiry: date, strike: float) -> Puts:
        wait = float(self.grid.years[node])
        surface = put_surface(self.model, wait, float(self.grid.market.years(expiry)) - wait)
        return lambda track, strikes: surface(track.states[node], strikes)  # type: ignore[attr-defined]
