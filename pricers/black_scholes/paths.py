"""Correlated lognormal assets, on the market's forwards and forward variances."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from framework import Product
from framework.numerics import Array, Mask, ratio
from pricers.black_scholes.later_option_value import later_value
from pricers.engines.monte_carlo.correlation import correlating, step_correlations
from pricers.engines.monte_carlo.grid import Grid
from pricers.engines.monte_carlo.needs import Likeness
from pricers.engines.monte_carlo.path_model import FLOOR, AdjointModel, Carry, Control, Readings, Track

_PROBES = 128  # paths on a control's boundary, which measure its misses


class BlackModel(AdjointModel):
    """Exact over a step of any length. One asset's volatility is read at the strike, and several at the money."""

    smooth, fused = True, False

    def __init__(self, product: Product, names: Sequence[str], grid: Grid) -> None:
        super().__init__(grid)
        market, self.names, self.motions = grid.market, names, len(names)
        assets = [market.view(product, name) for name in names]
        self.carries = [Carry(asset, grid) for asset in assets]
        self.strike = product.smile_strike() if len(names) == len(product.assets()) == 1 else None
        totals = np.array([asset.variance(grid.instants, self.strike) * (grid.years > 0) for asset in assets]).T
        # Where a surface's total variance falls, the later figure stands: it is the one that prices the expiry.
        self.totals = np.minimum.accumulate(totals[::-1])[::-1]
        self.variances = np.diff(self.totals, axis=0)  # by step and asset
        self.deviations = np.sqrt(self.variances)
        self.drifts = np.array([carry.drifts for carry in self.carries]).T - self.variances / 2
        self.mixing = np.ones((grid.steps, 1, 1))
        if len(names) > 1:
            self.mixing = correlating(step_correlations(assets, grid), market, names)
        self.loadings = self.deviations[:, :, None] * self.mixing  # of each step's log moves on its shocks
        self.size, self.tables = grid.steps * self.motions, (self.mixing,)

    def evolve(self, shocks: Array) -> Mapping[str, Track]:
        """As `tracks` of `read`, in one loop."""
        moves = self._mixed(shocks)
        return {
            name: carry.scaled_track(
                self.drifts[:, i].copy(), self.deviations[:, i].copy(), moves, i, self.variances[:, i, None]
            )
            for i, (name, carry) in enumerate(zip(self.names, self.carries, strict=True))
        }

    def _mixed(self, shocks: Array) -> Array:
        """Correlated, by step and asset."""
        return np.ascontiguousarray(shocks) if self.motions == 1 else self.mixing @ shocks

    def read(self, shocks: Array, wanted: Mask) -> Readings:
        def pull_back(by_rows: Array, by_tables: Sequence[Array]) -> None:
            if self.motions > 1:
                by_rows[~wanted] = 0.0
                by_tables[0][...] += by_rows.reshape(shocks.shape) @ shocks.swapaxes(1, 2)

        return Readings(self._mixed(shocks).reshape(-1, shocks.shape[2]), pull_back)

    def tracks(self, rows: Array) -> Mapping[str, Track]:
        return {name: self.track(i, rows[i :: self.motions]) for i, name in enumerate(self.names)}

    def track(self, index: int, shocks: Array) -> Track:
        """One asset's paths from its correlated shocks."""
        carry = self.carries[index]
        moves = self.drifts[:, index, None] + self.deviations[:, index, None] * shocks
        logs, before = [np.full((1, shocks.shape[1]), carry.start)], []
        for first, last in pairwise(sorted({0, *(np.flatnonzero(carry.drops) + 1).tolist(), len(moves)})):
            before.append(logs[-1][-1] + np.cumsum(moves[first:last], axis=0))
            end, drop = before[-1][-1:], carry.drops[last - 1]
            logs += [before[-1][:-1], np.log(np.maximum(np.exp(end) - drop, FLOOR)) if drop else end]
        return Track(carry, np.concatenate(logs), self.variances[:, index, None], np.concatenate(before))

    def clock(self) -> Array:
        return self.totals.sum(axis=1)

    def volatility(self, name: str) -> float:
        return float(self.carries[self.names.index(name)].asset.volatility(self.grid.horizon, self.strike))

    def describe(self) -> dict[str, Any]:
        levels = [self.volatility(name) for name in self.names]
        return {"volatility": levels[0] if self.motions == 1 else dict(zip(self.names, levels, strict=True))}

    def short_motion(self) -> tuple[float, float] | None:
        carry = self.carries[0]
        asset = carry.asset
        # Under the Continuous model the yield itself changes as time passes.
        if self.motions > 1 or (asset.dividend_model == "Continuous" and asset.pays_cash_by(self.grid.horizon)):
            return None
        if asset.has_smile and (self.strike is None or asset.converted):
            return None  # a move of spot then changes the variance to come, which the pricing equation knows nothing of
        variance = float(asset.short_variance(self.strike))
        return asset.short_drift(self.grid.horizon) / asset.spot, variance * (carry.dynamics.start / asset.spot) ** 2

    def option_value(
        self, name: str, node: int, sign: float, strike: float, expiry: date, settlement: date
    ) -> Callable[[Track], Array]:
        i = self.names.index(name)
        then = self.grid.instants[node], self.totals[node, i]
        value = later_value(self.carries[i], *then, sign, strike, expiry, settlement)
        return lambda track: value(np.exp(track.logs[node]))

    def control(self, likeness: Likeness) -> Control | None:
        """The weighted sum less the strike, paid if the sum's first-order part says that it is in the money.

        Its mean is the lower bound of Curran (1994) and of Rogers and Shi (1995), and it differs from the option
        only on the few paths close to the strike.
        """
        if any(carry.drops.any() for carry in self.carries):
            return None
        sign = likeness.sign
        legs = [(name, self.grid.nodes(days), weight) for name, days, weight in likeness.legs]
        weights = np.zeros((self.grid.steps + 1, self.motions))
        for name, nodes, weight in legs:
            np.add.at(weights[:, self.names.index(name)], nodes, weight)
        certain = np.sum(weights * np.array([carry.escrow for carry in self.carries]).T) - likeness.strike
        means = (weights * np.array([carry.means for carry in self.carries]).T)[1:]
        direction = np.einsum("sa,saf->sf", np.cumsum(means[::-1], axis=0)[::-1], self.loadings)
        if not (length := np.linalg.norm(direction)):
            return None
        direction /= length
        exposures = np.cumsum(np.einsum("saf,sf->sa", self.loadings, direction), axis=0)[means != 0]
        means = means[means != 0]

        def conditional(level: Array) -> Array:
            return np.exp(np.outer(level, exposures) - exposures**2 / 2) @ means + certain

        levels = np.linspace(-8.0, 8.0, 65)
        for _ in range(2):  # any boundary gives a true control, and the root gives the best
            boundary = float(np.interp(0.0, np.maximum.accumulate(conditional(levels)), levels))
            levels = boundary + np.linspace(-0.25, 0.25, 17)
        mean = means @ ndtr(sign * (exposures - boundary)) + certain * ndtr(-sign * boundary)

        def gains(tracks: Mapping[str, Track]) -> Array:
            parts = (weight * tracks[name].prices(nodes).sum(axis=0) for name, nodes, weight in legs)
            return np.asarray(sum(parts)) - likeness.strike

        def past_boundary(shocks: Array) -> Array:
            return np.einsum("sf,sfp->p", direction, shocks) - boundary

        probes = np.random.default_rng(0).standard_normal((*direction.shape, _PROBES))
        gaps = np.abs(gains(self.evolve(probes - direction[:, :, None] * past_boundary(probes))))
        # The chance of a miss is in proportion to the gap.
        miss = np.sqrt(ratio(np.sum(gaps**3), np.sum(gaps)))
        slope = abs(np.exp(boundary * exposures - exposures**2 / 2) @ (means * exposures))
        misses = map(float, (miss, ratio(gaps.mean(), slope * np.sqrt(2 * np.pi)), np.exp(-(boundary**2) / 2)))
        return Control(lambda shocks, tracks: gains(tracks) * (sign * past_boundary(shocks) > 0), mean, *misses)

    @cached_property
    def _moving(self) -> Mask:
        return np.diff(self.grid.years) > 0

    @cached_property
    def has_density(self) -> bool:
        moving = self._moving
        if not moving.any() or self.deviations[moving].min() < 1e-7 or self.deviations[~moving].any():
            return False
        return bool(np.linalg.svd(self.mixing[moving], compute_uv=False).min() > 1e-3)

    def matched(self, anchor: Self) -> Callable[[Array], tuple[Array, Array]] | None:
        moving = self._moving
        if not (self.has_density and anchor.has_density and np.array_equal(moving, anchor._moving)):
            return None
        gaps = (anchor.drifts - self.drifts)[moving]
        gaps[0] += [theirs.start - mine.start for mine, theirs in zip(self.carries, anchor.carries, strict=True)]
        identity = np.eye(self.motions)
        turns, offsets = np.tile(identity, (moving.size, 1, 1)), np.zeros((moving.size, self.motions, 1))
        turns[moving] = np.linalg.solve(self.loadings[moving], anchor.loadings[moving])
        offsets[moving] = np.linalg.solve(self.loadings[moving], gaps[:, :, None])
        if np.sum(offsets**2) + 2 * np.sum((turns - identity) ** 2) > 0.5:
            return None  # about the variance of the log ratio: the move is too large for weights to follow
        log_jacobian = np.linalg.slogdet(turns)[1].sum()

        def match(shocks: Array) -> tuple[Array, Array]:
            mine = (turns * shocks if self.motions == 1 else turns @ shocks) + offsets
            return mine, np.exp(log_jacobian + 0.5 * np.einsum("sfp,sfp->p", shocks - mine, shocks + mine))

        return match
