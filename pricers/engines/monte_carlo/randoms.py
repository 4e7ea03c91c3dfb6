"""Standard normals, addressed by replicate and position, so that no thread's work depends on another's."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from framework.numerics import Array

# Independent repetitions of the experiment. Where paths are not independent, their spread gives the standard error.
REPLICATES = 16


class Generator(ABC):
    """The normals of one seed, `dimensions` to a point."""

    evenly_spread = False  # whether the points of a replicate avoid each other

    def __init__(self, seed: int, dimensions: int) -> None:
        self.seed, self.dimensions = seed, dimensions

    @property
    def most_points(self) -> int:
        """In each replicate."""
        return 2**30

    @abstractmethod
    def normals(self, replicate: int, start: int, count: int) -> Array:
        """An array of dimensions by `count`. A power of two no less than `count` divides `start`."""

    def stream(self, *place: int) -> np.random.Generator:
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=place)))

    def stratify(self, normals: Array) -> Array:
        """Move one row of independent normals into as many equally likely strata, one in each."""
        within = np.clip(ndtr(normals), 1e-12, 1 - 1e-9)
        return ndtri((np.arange(normals.size) + within) / normals.size)


class Sobol(Generator):
    """Sobol points on Joe and Kuo's direction numbers, with a scramble for each replicate."""

    evenly_spread = True

    def __init__(self, seed: int, dimensions: int) -> None:
        super().__init__(seed, dimensions)
        # By dimension first, so that a longer path keeps the scrambles of a shorter one.
        keys = self.stream().integers(0, 2**32, (dimensions, REPLICATES + 1, 2), np.uint32)
        self._keys = np.ascontiguousarray(keys.swapaxes(0, 1))

    def normals(self, replicate: int, start: int, count: int) -> Array:
        from pricers.engines.monte_carlo.kernels import sobol_normals

        bits = max((start + count - 1).bit_length(), 14)
        directions = _directions(1 << (self.dimensions - 1).bit_length(), bits)
        normals = np.empty((self.dimensions, count))
        sobol_normals(directions, self._keys[replicate], start, normals)
        return normals


@lru_cache(maxsize=64)
def _directions(dimensions: int, bits: int) -> Any:
    """Read off scipy's points, which come in Gray-code order: point 2**(k + 1) - 1 is direction k itself."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, scramble=False, bits=32)
    sequence.random(1)
    directions = np.empty((dimensions, bits), np.uint32)
    for bit in range(bits):
        if skipped := 2 ** (bit + 1) - 1 - sequence.num_generated:
            sequence.fast_forward(skipped)
        directions[:, bit] = sequence.random(1)[0] * 2.0**32
    return directions


class PCG64(Generator):
    """numpy's generator, on a stream of its own for each block."""

    def normals(self, replicate: int, start: int, count: int) -> Array:
        return self.stream(replicate, start).standard_normal((self.dimensions, count))


class MinstdBoxMuller(Generator):
    """The minimal standard generator. Blocks jump ahead to stretches of its one cycle that do not overlap."""

    _polar = False
    _cycle = 2**31 - 2

    @property
    def _room(self) -> int:
        """Numbers set aside for each point. The polar method needs 1.27 for each normal, on average."""
        return 2 * self.dimensions if self._polar else self.dimensions + 1

    @property
    def most_points(self) -> int:
        return self._cycle // (REPLICATES + 1) // self._room

    def normals(self, replicate: int, start: int, count: int) -> Array:
        from pricers.engines.monte_carlo.kernels import MINSTD_MODULUS, MINSTD_MULTIPLIER, minstd_normals

        origin = int(self.stream().integers(self._cycle))
        position = origin + (replicate * self.most_points + start) * self._room
        normals = np.empty(count * self.dimensions)
        minstd_normals(pow(MINSTD_MULTIPLIER, position, MINSTD_MODULUS), self._polar, normals)
        return np.ascontiguousarray(normals.reshape(count, self.dimensions).T)


class MinstdPolar(MinstdBoxMuller):
    _polar = True


GENERATORS: dict[str, type[Generator]] = {kind.__name__: kind for kind in (Sobol, PCG64, MinstdPolar, MinstdBoxMuller)}
