"""From a tape to the shorter program that is run: arithmetic with constants is folded, and the unused dropped."""

import numpy as np

from framework.numerics import Array, Indices, Mask, kernel
from pricers.engines.monte_carlo.tracing.tape import Op, Record

_kernel = kernel("the simulation's Greeks")
_HAIR = 1e-200  # a constant that is smaller would be lost in a sum with another


def folded(record: Record) -> tuple[Indices, Array]:
    """The code, whose last register holds the result, and each instruction's line: a slope, a level and a hair.

    `Op.LINE` gives slope x its operand + level + hair, and `Op.CONSTANT` its level.
    """
    code, lines = record.code.copy(), np.zeros((len(record.code), 3))
    _fold(code, record.constants, lines, Op.CONSTANT.value, Op.LINE.value, Op.ADD.value)
    live = _needed(code, record.result, Op.CONSTANT.value)
    code = code[live]
    reads = code[:, 0] > Op.CONSTANT
    code[reads, 1:] = (np.cumsum(live) - 1)[code[reads, 1:]]
    return code, lines[live]


@_kernel
def _fold(code: Indices, constants: Array, lines: Array, constant: int, line: int, add: int) -> None:
    """The last three are operations. Subtraction, multiplication and division follow `add`."""
    for k in range(len(code)):
        op, first, second = code[k]
        if op == constant:
            lines[k, 1], code[k, 1], code[k, 2] = constants[first], 0, 0
        if not add <= op <= add + 3:
            continue
        swapped = code[second, 0] != constant
        source, known = (second, first) if swapped else (first, second)
        if code[known, 0] != constant or (swapped and op == add + 3):
            continue
        value = lines[known, 1]
        if op <= add + 1:
            factor, gain = -1.0 if swapped and op > add else 1.0, -value if op > add and not swapped else value
        else:
            factor, gain = value if op == add + 2 else 1 / value, 0.0
        lines[k, 0] = factor
        if code[source, 0] == line:
            for part in range(3):
                lines[k, part] = factor * lines[source, part] if lines[source, part] else 0.0
            source = code[source, 1]
        lines[k, 2 if abs(gain) < _HAIR else 1] += gain
        code[k, 0], code[k, 1], code[k, 2] = line, source, source


@_kernel
def _needed(code: Indices, result: int, constant: int) -> Mask:
    """The instructions on which the result depends."""
    live = np.zeros(len(code), np.bool_)
    live[result] = True
    for k in range(result, -1, -1):
        if live[k] and code[k, 0] > constant:
            live[code[k, 1]] = live[code[k, 2]] = True
    return live
