"""A record of arithmetic on one path, in which each instruction's position is the register of its result."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from framework.numerics import Array, Indices

MOST_INSTRUCTIONS = 200_000


class UntraceableError(Exception):
    """The payoff does something that cannot be recorded. The message follows "it"."""


class Op(IntEnum):
    INPUT = 0  # the row of the inputs that its first operand numbers
    CONSTANT = 1  # likewise of the constants
    EXP = 2
    LOG = 3
    SQRT = 4
    NORMAL = 5  # the distribution function
    STEP = 6  # 1 above zero and 0 below it, with a width over which Greeks take it to rise
    HARD = 7  # a step across which the payoff does not jump
    LINE = 8  # a chain of arithmetic with constants, once it is folded
    ADD = 9
    SUBTRACT = 10
    MULTIPLY = 11
    DIVIDE = 12
    MINIMUM = 13
    MAXIMUM = 14
    WEIGH = 15  # a product that is zero where its first factor is, whatever the second


class Record(NamedTuple):
    """Rows of an operation and its two operands. The market and the terms are all in `constants`."""

    code: Indices
    constants: Array
    result: int


class Tape:
    def __init__(self) -> None:
        self._blocks: list[Indices] = []
        self._constants: list[Array] = []
        self.size = self._constant_count = 0

    def emit(self, op: int, first: Indices, second: Indices | None = None) -> Indices:
        """An instruction for each element. Returns their registers."""
        second = first if second is None else second
        shape = first.shape if first.shape == second.shape or not second.ndim else np.broadcast(first, second).shape
        block = np.empty((*shape, 3), np.intp)
        block[..., 0], block[..., 1], block[..., 2] = op, first, second
        self._blocks.append(block.ravel())
        start, self.size = self.size, self.size + block.size // 3
        if self.size > MOST_INSTRUCTIONS:
            raise UntraceableError(f"takes more than {MOST_INSTRUCTIONS:,} operations on each path")
        return np.arange(start, self.size).reshape(shape)

    def constant(self, values: Array) -> Indices:
        start = self._constant_count
        self._constants.append(values.flatten())
        self._constant_count += values.size
        return self.emit(Op.CONSTANT, np.arange(start, self._constant_count).reshape(values.shape))

    def scan(self, op: int, registers: Indices) -> Indices:
        """The running result along the first axis. Each instruction reads the one a row before it."""
        if len(registers) < 2:
            return registers.copy()
        coming = self.size + np.arange(registers[1:].size).reshape(registers[1:].shape)
        running = np.concatenate((registers[:1], coming))
        self.emit(op, running[:-1], registers[1:])
        return running

    def record(self, result: int) -> Record:
        constants = np.concatenate([np.zeros(0), *self._constants])
        return Record(np.concatenate(self._blocks).reshape(-1, 3), constants, result)
