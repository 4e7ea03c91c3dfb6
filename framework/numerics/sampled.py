"""A simulated number that keeps its standard error through the arithmetic of a Greek."""

import math
from typing import Any

import numpy as np

from framework.numerics.arrays import Array


class Sampled(float):
    """A float, with the `misses` from it of the independent replicates whose mean it is.

    They go through sums, products and quotients to first order, so that the noise which two prices share cancels.
    """

    __slots__ = ("misses",)
    __array_priority__ = 1.0  # so that numpy's numbers leave the arithmetic to this one

    misses: Array

    def __new__(cls, value: float, misses: Array) -> "Sampled":
        number = super().__new__(cls, value)
        number.misses = misses
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        return float, (float(self),)

    @property
    def error(self) -> float:
        return float(np.std(self.misses, ddof=1)) / math.sqrt(self.misses.size)

    def __add__(self, other: Any) -> "Sampled":
        return Sampled(float(self) + float(other), self.misses + _misses(other))

    def __mul__(self, other: Any) -> "Sampled":
        return Sampled(float(self) * float(other), self.misses * float(other) + float(self) * _misses(other))

    def __truediv__(self, other: Any) -> "Sampled":
        quotient = float(self) / float(other)
        return Sampled(quotient, (self.misses - quotient * _misses(other)) / float(other))

    def __rtruediv__(self, other: Any) -> "Sampled":
        return Sampled(other, 0 * self.misses) / self

    def __neg__(self) -> "Sampled":
        return self * -1.0

    def __sub__(self, other: Any) -> "Sampled":
        return self + -other

    def __rsub__(self, other: Any) -> "Sampled":
        return -self + other

    def __abs__(self) -> "Sampled":
        return -self if self < 0 else self

    __radd__, __rmul__ = __add__, __mul__


def _misses(number: Any) -> Any:
    return number.misses if isinstance(number, Sampled) else 0.0
