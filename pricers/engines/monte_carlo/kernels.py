"""The simulation's compiled loops. In every array the last axis runs over paths, so that the loops vectorise."""

import math
from typing import Any

import numpy as np

from framework.numerics import Array, kernel

_PURPOSE = "the simulation"
_TAIL = 0.02425
MINSTD_MULTIPLIER, MINSTD_MODULUS = 16807, 2**31 - 1


@kernel(_PURPOSE, fastmath={"contract"})
def invert_normal(uniforms: Array, normals: Array) -> None:
    """Acklam's rational approximation, whose relative error is under 1.2e-9."""
    for i in range(uniforms.size):
        q = uniforms[i] - 0.5
        r = q * q
        top = (-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687
        top = ((top * r + 138.3577518672690) * r - 30.66479806614716) * r + 2.506628277459239
        bottom = (-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866
        bottom = ((bottom * r + 66.80131188771972) * r - 13.28068155288572) * r + 1.0
        normals[i] = q * top / bottom
    # The few in the tails are listed first. Behind a plain test, the compiler would take every number's logarithm.
    tails, found = np.empty(uniforms.size + 1, np.uint32), np.uint64(0)
    for i in range(uniforms.size):
        tails[found] = i
        found += np.uint64(abs(uniforms[i] - 0.5) > 0.5 - _TAIL)
    for i in tails[:found]:
        q = math.sqrt(-2.0 * math.log(min(uniforms[i], 1.0 - uniforms[i])))
        top = (-7.784894002430293e-3 * q - 0.3223964580411365) * q - 2.400758277161838
        top = ((top * q - 2.549732539343734) * q + 4.374664141464968) * q + 2.938163982698783
        bottom = (7.784695709041462e-3 * q + 0.3224671290700398) * q + 2.445134137142996
        bottom = (bottom * q + 3.754408661907416) * q + 1.0
        normals[i] = math.copysign(top / bottom, uniforms[i] - 0.5)


@kernel(_PURPOSE, inline="always")
def _reverse_bits(x: Any) -> Any:
    word = np.uint32
    x = word(((x >> word(1)) & word(0x55555555)) | ((x & word(0x55555555)) << word(1)))
    x = word(((x >> word(2)) & word(0x33333333)) | ((x & word(0x33333333)) << word(2)))
    x = word(((x >> word(4)) & word(0x0F0F0F0F)) | ((x & word(0x0F0F0F0F)) << word(4)))
    x = word(((x >> word(8)) & word(0x00FF00FF)) | ((x & word(0x00FF00FF)) << word(8)))
    return word((x >> word(16)) | (x << word(16)))


@kernel(_PURPOSE)
def sobol_normals(directions: Any, keys: Any, start: int, normals: Array) -> None:
    """Sobol points from `start`, which a power of two no less than their count divides, scrambled and inverted.

    The scramble is Owen's nested one, by a hash in which each bit changes only those above it (Burley, 2020). It
    acts on the bits in reverse.
    """
    word = np.uint32
    count = normals.shape[1]
    points, uniforms = np.empty(count, word), np.empty(count)
    for dimension in range(normals.shape[0]):
        first = word(0)
        for bit in range(directions.shape[1]):
            if start >> bit & 1:
                first = word(first ^ directions[dimension, bit])
        points[0] = _reverse_bits(first)
        filled, bit = 1, 0
        while filled < count:
            direction = _reverse_bits(directions[dimension, bit])
            made, fresh = points[:filled], points[filled : 2 * filled]
            for i in range(fresh.size):
                fresh[i] = made[i] ^ direction
            filled, bit = 2 * filled, bit + 1
        offset, multiplier = keys[dimension, 0], word(keys[dimension, 1] | word(1))
        for i in range(count):
            x = points[i]
            x = word(x ^ word(x * word(0x3D20ADEA)))
            x = word(word(x + offset) * multiplier)
            x = word(x ^ word(x * word(0x05526C56)))
            x = word(x ^ word(x * word(0x53A22864)))
            uniforms[i] = (_reverse_bits(x) + 0.5) * 2.0**-32
        invert_normal(uniforms, normals[dimension])


@kernel(_PURPOSE)
def minstd_normals(state: int, polar: bool, normals: Array) -> None:
    """Park and Miller's (1988) generator, with Marsaglia's polar method or that of Box and Muller."""
    filled = 0
    while filled < normals.size:
        state = state * MINSTD_MULTIPLIER % MINSTD_MODULUS
        u = state / MINSTD_MODULUS
        state = state * MINSTD_MULTIPLIER % MINSTD_MODULUS
        v = state / MINSTD_MODULUS
        if polar:
            x, y = 2 * u - 1, 2 * v - 1
            square = x * x + y * y
            if square >= 1:
                continue
            radius = math.sqrt(-2 * math.log(square) / square)
        else:
            # The angle comes first: a small number is followed by 16807 times itself, which would bend the tails.
            x, y, radius = math.cos(2 * math.pi * u), math.sin(2 * math.pi * u), math.sqrt(-2 * math.log(v))
        normals[filled] = radius * x
        if filled + 1 < normals.size:
            normals[filled + 1] = radius * y
        filled += 2


@kernel(_PURPOSE)
def bridge_shocks(inputs: Array, order: Any, weights: Array, scales: Array) -> Array:
    """Fill in Brownian motion in `order` (node, left, right), and return its increments times `scales`."""
    steps, width = inputs.shape
    motion = np.empty((steps + 1, width))
    motion[0] = 0.0
    for k in range(steps):
        node, left, right, noise = motion[order[k, 0]], motion[order[k, 1]], motion[order[k, 2]], inputs[k]
        towards, deviation = weights[k, 0], weights[k, 1]
        for i in range(width):
            node[i] = left[i] + towards * (right[i] - left[i]) + deviation * noise[i]
    for k in range(steps):
        earlier, later, scale = motion[k], motion[k + 1], scales[k]
        for i in range(width):
            earlier[i] = (later[i] - earlier[i]) * scale
    return motion[:steps]


@kernel(_PURPOSE)
def accumulate(
    start: float, drifts: Array, scales: Array, moves: Array, column: int, drops: Array, before: Array
) -> Array:
    """Log prices that step by drift + scale x move. Where a price then drops, `before` gets its log before that."""
    steps, count = moves.shape[0], moves.shape[2]
    logs = np.empty((steps + 1, count))
    logs[0] = start
    for k in range(steps):
        earlier, later, move, drift, scale = logs[k], logs[k + 1], moves[k, column], drifts[k], scales[k]
        for i in range(count):
            later[i] = earlier[i] + drift + scale * move[i]
        if before.size:
            before[k] = later
        if drops[k]:
            for i in range(count):
                later[i] = math.log(max(math.exp(later[i]) - drops[k], 1e-100))
    return logs
