"""The compiled run of a tape on some tens of paths at a time, so that its registers stay in the cache."""

import math

import numpy as np

from framework.numerics import Array, Indices, kernel

# As `tape.Op`. Compiled code is cached with these values, and would not see a change in another file.
INPUT, CONSTANT, EXP, LOG, SQRT, NORMAL, STEP, HARD, LINE = range(9)
ADD, SUBTRACT, MULTIPLY, DIVIDE, MINIMUM, MAXIMUM, WEIGH = range(9, 16)

_kernel = kernel("the simulation's Greeks", fastmath={"contract"})
_inner = kernel("the simulation's Greeks", fastmath={"contract"}, _nrt=False)  # which counts no references to its rows
_summing = kernel("the simulation's Greeks", fastmath={"contract", "reassoc"}, _nrt=False)


@_kernel
def plan_sweep(code: Indices) -> tuple[Indices, Indices]:
    """The instructions that depend on a soft step, and where each one's derivative is kept on the way back.

    The second has rows of a slot, and whether the second operand's slot is new. A first operand that has none yet takes
    over that of its reader, and slots are reused, so that few are live and most derivatives are never copied.
    What only a hard step reads has no slot: such a step sees the sharp payoff's values, and passes nothing back.
    """
    late, slots = np.zeros(len(code), np.bool_), np.zeros((len(code), 2), np.intp)
    for k in range(len(code)):
        reads = code[k, 0] > CONSTANT and code[k, 0] != HARD
        late[k] = code[k, 0] == STEP or (reads and (late[code[k, 1]] or late[code[k, 2]]))
    constants = np.flatnonzero(code[:, 0] == CONSTANT)
    slots[:, 0] = -1
    slots[constants, 0] = np.arange(len(constants))
    free, spare, count = np.empty(len(code), np.intp), 0, len(constants) + 1
    slots[-1, 0] = slots[-1, 0] if code[-1, 0] == CONSTANT else len(constants)
    for k in range(len(code) - 1, -1, -1):
        op, first, second = code[k]
        if slots[k, 0] < 0:
            continue
        if op >= ADD and slots[second, 0] < 0:
            slots[second, 0], slots[k, 1] = free[spare - 1] if spare else count, 1
            spare, count = max(spare - 1, 0), count + (spare == 0)
        if op > CONSTANT and op != HARD and slots[first, 0] < 0:
            slots[first, 0] = slots[k, 0]
        elif op != CONSTANT:
            free[spare], spare = slots[k, 0], spare + 1
    return np.flatnonzero(late), slots


@_inner
def _exp(x: Array, out: Array, powers: Array, bits: Indices) -> None:
    """To the last digit or so. Unlike the library's, it is vectorised. `bits` is a view of `powers`."""
    lanes = len(x)
    for i in range(lanes):
        clipped = -700.0 if x[i] < -700.0 else 709.0 if x[i] > 709.0 else x[i]
        twos = np.floor(clipped * 1.4426950408889634 + 0.5)
        rest = (clipped - twos * 0.693147180369123816490) - twos * 1.90821492927058770002e-10
        total = 1.0
        for n in range(13, 0, -1):
            total = 1.0 + total * (rest * (1 / n))
        out[i], bits[i] = total if x[i] > -np.inf else 0.0 * total, (np.int64(np.int32(twos)) + 1023) << 52
    for i in range(lanes):
        out[i] *= powers[i]


@_inner
def _log(x: Array, out: Array, fractions: Array, bits: Indices) -> None:
    """Likewise, by the series of the inverse hyperbolic tangent."""
    for i in range(len(x)):
        fractions[i] = x[i]
    for i in range(len(x)):
        twos = (bits[i] - 0x3FE6A09E667F3BCD) >> 52  # which leaves a fraction within a factor of root 2 of 1
        out[i], bits[i] = np.int32(twos), bits[i] - (twos << 52)
    for i in range(len(x)):
        s, total = (fractions[i] - 1) / (fractions[i] + 1), 0.0
        for n in range(21, 0, -2):
            total = total * (s * s) + 2 / n
        total = out[i] * 0.6931471805599453 + s * total
        out[i] = total if 0 < x[i] < np.inf else -np.inf if x[i] == 0 else x[i] if x[i] > 0 else np.nan


@_inner
def _forward(
    code: Indices,
    lines: Array,
    order: Indices,
    scales: Array,
    inputs: Array,
    start: int,
    values: Array,
    powers: Array,
    bits: Indices,
) -> None:
    lanes = values.shape[1]
    count = min(lanes, inputs.shape[1] - start)
    for k in order:
        op, out, scale = code[k, 0], values[k], scales[k]
        if op == INPUT:
            row = inputs[code[k, 1], start:]
            for i in range(count):
                out[i] = row[i]
            for i in range(count, lanes):
                out[i] = row[0]
            continue
        a, b = values[code[k, 1]], values[code[k, 2]]
        if op == LINE:
            slope, level, hair = lines[k, 0], lines[k, 1], lines[k, 2]
            for i in range(lanes):
                out[i] = (slope * a[i] + level) + hair
        elif op == ADD:
            for i in range(lanes):
                out[i] = a[i] + b[i]
        elif op == SUBTRACT:
            for i in range(lanes):
                out[i] = a[i] - b[i]
        elif op == MULTIPLY:
            for i in range(lanes):
                out[i] = a[i] * b[i]
        elif op == DIVIDE:
            for i in range(lanes):
                out[i] = a[i] / b[i]
        elif op == MINIMUM:
            for i in range(lanes):
                out[i] = a[i] if a[i] < b[i] else b[i]
        elif op == MAXIMUM:
            for i in range(lanes):
                out[i] = a[i] if a[i] > b[i] else b[i]
        elif op == WEIGH:
            for i in range(lanes):
                out[i] = a[i] * b[i] if a[i] != 0 else 0.0
        elif op == EXP:
            _exp(a, out, powers, bits)
        elif op == LOG:
            _log(a, out, powers, bits)
        elif op == SQRT:
            for i in range(lanes):
                out[i] = math.sqrt(a[i])
        elif op == NORMAL:
            for i in range(lanes):
                out[i] = 0.5 * math.erfc(-a[i] * 0.5**0.5)
        elif scale > 0:
            # The integral of a kernel with no second moment, so that the bias is of the fourth order in the width.
            for i in range(lanes):
                t = a[i] * scale
                rise = 0.5 + t * (105 + t * t * (-175 + t * t * (147 - 45 * t * t))) * (1 / 64)
                out[i] = 0.0 if t <= -1 else 1.0 if t >= 1 else rise
        else:
            for i in range(lanes):
                out[i] = 1.0 if a[i] > 0 else 0.0


@_inner
def _finite(x: float) -> float:
    return x if abs(x) < np.inf else 0.0


# These loops are vectorised only as functions of their own, where the compiler cannot see that the rows share an array.


@_inner
def _of_sum(bar: Array, by_b: Array, sign: float) -> None:
    for i in range(len(bar)):
        by_b[i] += sign * bar[i]


@_summing
def _of_line(bar: Array, a: Array, slope: float) -> tuple[float, float]:
    """Returns the derivatives by the slope and the level."""
    by_slope = by_level = 0.0
    for i in range(len(bar)):
        by_slope, by_level, bar[i] = by_slope + bar[i] * _finite(a[i]), by_level + bar[i], bar[i] * slope
    return by_slope, by_level


@_inner
def _of_product(bar: Array, by_b: Array, a: Array, b: Array) -> None:
    for i in range(len(bar)):
        by_b[i], bar[i] = by_b[i] + bar[i] * _finite(a[i]), bar[i] * _finite(b[i])


@_inner
def _of_quotient(bar: Array, by_b: Array, out: Array, b: Array) -> None:
    for i in range(len(bar)):
        part = _finite(bar[i] / b[i])
        by_b[i], bar[i] = by_b[i] - part * _finite(out[i]), part


@_inner
def _of_choice(bar: Array, by_b: Array, out: Array, b: Array) -> None:
    for i in range(len(bar)):
        part = bar[i] * (out[i] == b[i])
        by_b[i], bar[i] = by_b[i] + part, bar[i] - part


@_inner
def _of_step(bar: Array, a: Array, scale: float) -> None:
    for i in range(len(bar)):
        square = (a[i] * scale) ** 2
        square = square if square < 1 else 1.0
        bar[i] *= (105 / 64) * scale * (1 - square) ** 2 * (1 - 3 * square)


@_inner
def _backward(
    code: Indices,
    lines: Array,
    slots: Indices,
    scales: Array,
    values: Array,
    bars: Array,
    by_inputs: Array,
    by_lines: Array,
    start: int,
) -> None:
    """The constants' `bars` go on adding up. What is infinite or not a number passes nothing back."""
    lanes = values.shape[1]
    count = min(lanes, by_inputs.shape[1] - start)
    for k in range(len(code) - 1, -1, -1):
        op, bar, out, scale = code[k, 0], bars[slots[k, 0]], values[k], scales[k]
        if op == INPUT:
            row = by_inputs[code[k, 1], start:]
            for i in range(count):
                row[i] = bar[i] if slots[k, 0] >= 0 else 0.0
        if op <= CONSTANT or op == HARD or slots[k, 0] < 0:
            continue
        first, second = code[k, 1], code[k, 2]
        a, b, by_b = values[first], values[second], bars[slots[second, 0]]
        if slots[k, 1]:
            for i in range(lanes):
                by_b[i] = 0.0
        # Each branch passes the second operand its part, and leaves the first's in `bar`.
        if op == LINE:
            by_slope, by_level = _of_line(bar, a, _finite(lines[k, 0]))
            by_lines[k, 0] += by_slope
            by_lines[k, 1] += by_level
        elif op in (ADD, SUBTRACT):
            _of_sum(bar, by_b, 1.0 if op == ADD else -1.0)
        elif op in (MULTIPLY, WEIGH):
            _of_product(bar, by_b, a, b)
        elif op == DIVIDE:
            _of_quotient(bar, by_b, out, b)
        elif op in (MINIMUM, MAXIMUM):
            _of_choice(bar, by_b, out, b)
        elif op == EXP:
            for i in range(lanes):
                bar[i] *= _finite(out[i])
        elif op == LOG:
            for i in range(lanes):
                bar[i] = _finite(bar[i] / a[i])
        elif op == SQRT:
            for i in range(lanes):
                bar[i] = _finite(0.5 * bar[i] / out[i])
        elif op == NORMAL:
            for i in range(lanes):
                bar[i] *= math.exp(-0.5 * a[i] * a[i]) / math.sqrt(2 * math.pi) if bar[i] else 0.0
        else:
            _of_step(bar, a, scale)
        if slots[first, 0] != slots[k, 0]:
            _of_sum(bar, bars[slots[first, 0]], 1.0)


@_kernel
def _registers(code: Indices, lines: Array, lanes: int) -> tuple[Array, Indices]:
    """With the constants filled in, and the other instructions."""
    values = np.empty((len(code), lanes))
    for k in range(len(code)):
        if code[k, 0] == CONSTANT:
            values[k].fill(lines[k, 1])
    return values, np.flatnonzero(code[:, 0] != CONSTANT)


@_kernel
def run(code: Indices, lines: Array, scales: Array, late: Indices, inputs: Array, shown: Indices, lanes: int) -> Array:
    """The `shown` registers on each path. `scales` are 1 over the width of each step, or 0 for a sharp one.

    With `late` instructions, it runs with sharp steps first, and then those again with soft ones.
    """
    paths, powers, first = inputs.shape[1], np.empty(lanes), np.zeros(len(code)) if len(late) else scales
    (values, order), results = _registers(code, lines, lanes), np.empty((len(shown), paths))
    for start in range(0, paths, lanes):
        _forward(code, lines, order, first, inputs, start, values, powers, powers.view(np.int64))
        _forward(code, lines, late, scales, inputs, start, values, powers, powers.view(np.int64))
        for row in range(len(shown)):
            for i in range(min(lanes, paths - start)):
                results[row, start + i] = values[shown[row], i]
    return results


@_kernel
def sweep(
    code: Indices,
    lines: Array,
    scales: Array,
    plan: tuple[Indices, Indices],
    inputs: Array,
    weights: Array,
    by_inputs: Array,
    by_lines: Array,
    lanes: int,
) -> Array:
    """The last register on each path, with sharp steps. Then, with soft ones, the derivatives of its weighted sum.

    It fills the rows of `by_inputs` that are read, and adds to `by_lines`.
    """
    paths, powers, sharp, (late, slots) = inputs.shape[1], np.empty(lanes), np.zeros(len(code)), plan
    (values, order), results = _registers(code, lines, lanes), np.empty(paths)
    bars = np.zeros((slots[:, 0].max() + 1, lanes))
    for start in range(0, paths, lanes):
        count = min(lanes, paths - start)
        _forward(code, lines, order, sharp, inputs, start, values, powers, powers.view(np.int64))
        for i in range(count):
            results[start + i] = values[-1, i]
        _forward(code, lines, late, scales, inputs, start, values, powers, powers.view(np.int64))
        for i in range(lanes):
            before = bars[slots[-1, 0], i] if code[-1, 0] == CONSTANT else 0.0
            bars[slots[-1, 0], i] = before + (weights[start + i] if i < count else 0.0)
        _backward(code, lines, slots, scales, values, bars, by_inputs, by_lines, start)
    for k in range(len(code)):
        if code[k, 0] == CONSTANT:
            by_lines[k, 1] += bars[slots[k, 0]].sum()
    return results
