"""Which normals each block of paths gets: antithetic, stratified, shifted in mean and rotated, as asked."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from framework.numerics import Array, Real
from pricers.engines.monte_carlo.randoms import REPLICATES, Generator

_BLOCK_NUMBERS = 2**18  # so that a block's arrays stay near the processor's cache
_LEADING = 3  # the motions whose first normal importance sampling may shift
_WIDENING = 3.0


class Block(NamedTuple):
    """Points `start` to `start + count` of one replicate."""

    replicate: int
    start: int
    count: int  # type: ignore[assignment]


class Draw(NamedTuple):
    """One block's normals, a path to a column, and each path's weight."""

    motions: Array  # by order of importance and motion
    jumps: Array  # by step and factor
    spare: Array  # logarithms of uniforms, for extremes
    weights: Real


class Sampling(NamedTuple):
    """A design of the experiment. `shift` is the mean of the first normals under importance sampling."""

    generator: Generator
    steps: int
    motions: int
    jumps: int
    rotation: Array | None = None
    antithetic: bool = False
    stratified: bool = False
    shift: Array | None = None
    block_numbers: int = _BLOCK_NUMBERS
    centred: bool = False  # whether weights multiply only the distance from a usual value, as suits a slight shift

    @property
    def paths_per_point(self) -> int:
        """Over all replicates."""
        return REPLICATES * (2 if self.antithetic else 1)

    @property
    def independent(self) -> bool:
        """Whether the points are independent, so that their own spread gives the standard error."""
        return not (self.generator.evenly_spread or self.stratified)

    def blocks(self, replicate: int, start: int, end: int) -> Iterator[Block]:
        """`start` is zero, or a multiple of a power of two that reaches `end`."""
        # Compiled loops over fewer paths spend more on starting than the cache saves.
        fewest = (
            min(512, 8 * self.block_numbers // self.generator.dimensions) if self.block_numbers > _BLOCK_NUMBERS else 64
        )
        size = 1 << min(max(self.block_numbers // self.generator.dimensions, fewest).bit_length() - 1, 14)
        return (Block(replicate, first, min(size, end - first)) for first in range(start, end, size))

    def draw(self, block: Block) -> Draw:
        normals = self.generator.normals(*block)
        if self.stratified:
            normals[0] = self.generator.stratify(normals[0])
        if self.antithetic:
            normals = np.concatenate((normals, -normals), axis=1)
        weights: Real = 1.0
        if self.shift is not None:
            leading = normals[: self.shift.size]
            leading += self.shift[:, None]
            weights = np.exp(self.shift @ self.shift / 2 - np.einsum("f,fp->p", self.shift, leading))
        return self._arranged(normals, weights)

    def pilot(self, count: int = 1024) -> tuple[Draw, Array]:
        """Paths apart from the experiment's, spread far into the tails of the first normals, and those normals."""
        normals = self.generator.normals(REPLICATES, 0, min(count, self.generator.most_points))
        plain = normals[: min(self.motions, _LEADING)].copy()
        normals[: len(plain)] = leading = _WIDENING * plain
        weights = np.prod(_WIDENING * np.exp((plain**2 - leading**2) / 2), axis=0)
        return self._arranged(normals, weights), leading

    def trial(self) -> Draw:
        """Evenly weighted paths apart from the experiment's."""
        count = 1 << min(max(4 * _BLOCK_NUMBERS // self.generator.dimensions, 256).bit_length() - 1, 11)
        return self._arranged(self.generator.normals(REPLICATES, 0, min(count, self.generator.most_points)), 1.0)

    def _arranged(self, normals: Array, weights: Real) -> Draw:
        count = normals.shape[1]
        motions, jumps, spare = np.split(normals, np.cumsum([self.steps * self.motions, self.steps * self.jumps]))
        motions = motions.reshape(self.steps, self.motions, count)
        if self.rotation is not None:
            first = motions[: len(self.rotation)].reshape(len(self.rotation), -1)
            for start in range(0, first.shape[1], 256):  # in pieces too small for BLAS to start threads of its own
                first[:, start : start + 256] = self.rotation @ first[:, start : start + 256]
        return Draw(motions, jumps.reshape(self.steps, self.jumps, count), log_ndtr(spare), weights)


def best_shift(values: Array, weights: Array, leading: Array) -> tuple[Array, float]:
    """The mean of the normals, weighted by the size of the payoff, and the share of the variance that it leaves.

    This is one step of the cross-entropy method (Rubinstein, 1997), from the pilot's paths.
    """
    mass = np.abs(values) * weights
    if not mass.sum() > 1e-140:
        return np.zeros(len(leading)), 1.0
    shift = np.einsum("fp,p->f", leading, mass) / mass.sum()
    squares, mean = mass * np.abs(values), np.mean(values * weights)
    plain = squares.mean() - mean**2
    shifted = np.mean(squares * np.exp(shift @ shift / 2 - np.einsum("f,fp->p", shift, leading))) - mean**2
    return shift, float(shifted / plain) if plain > 0 else 1.0


def tilt(values: Array, weights: Array, leading: Array) -> Array | None:
    """Towards where the value's variance comes from, by about as much as leaves least of it. None if slight.

    It is rounded, so that a small change of the terms or the market leaves the paths as they were.
    """
    mass = (values - np.average(values, weights=weights)) ** 2 * weights
    shift = np.einsum("fp,p->f", leading, mass) / (2.5 * mass.sum() + 1e-300)
    shift /= max(np.linalg.norm(shift), 1.0)
    return np.round(4 * shift) / 4 if shift @ shift > 0.06 else None
