"""An array that writes on a tape whatever numpy is asked to do with it. Its last axis, of length 1, is the paths'.

A truth value is kept as a margin, which is positive where it holds. "And" is then a minimum, so that a barrier on many
dates or names is one step in the end, and not a product of many.
"""

from collections.abc import Callable
from typing import Any, Literal, NoReturn, TypeAlias

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.lib.mixins import NDArrayOperatorsMixin

from framework.numerics import Indices, Mask
from pricers.engines.monte_carlo.tracing.tape import Op, Tape, UntraceableError

# A number, or a truth value that becomes one by that step.
Kind: TypeAlias = Literal[Op.STEP, Op.HARD] | None

_SURE, _HAIR = 1e300, 1e-300  # margins: of a truth that is known, and that which tells "above" from "at or above"
_ARITHMETIC = {
    "exp": Op.EXP,
    "log": Op.LOG,
    "sqrt": Op.SQRT,
    "ndtr": Op.NORMAL,
    "add": Op.ADD,
    "subtract": Op.SUBTRACT,
    "multiply": Op.MULTIPLY,
    "divide": Op.DIVIDE,
    "minimum": Op.MINIMUM,
    "maximum": Op.MAXIMUM,
    "fmin": Op.MINIMUM,
    "fmax": Op.MAXIMUM,
}
_LOGIC = {"logical_and": Op.MINIMUM, "bitwise_and": Op.MINIMUM, "logical_or": Op.MAXIMUM, "bitwise_or": Op.MAXIMUM}
_LOGIC_ON_TRUTHS = _LOGIC | {"multiply": Op.MINIMUM, "minimum": Op.MINIMUM, "add": Op.MAXIMUM, "maximum": Op.MAXIMUM}
_COMPARISONS = {"greater": (1, -_HAIR), "greater_equal": (1, _HAIR), "less": (-1, -_HAIR), "less_equal": (-1, _HAIR)}

# By name: those of numpy's functions that are written in terms of the above. `functions` fills it.
FUNCTIONS: dict[str, Callable[..., Any]] = {}


class Traced(NDArrayOperatorsMixin):
    def __init__(self, tape: Tape, registers: Indices, kind: Kind = None) -> None:
        if registers.shape[-1:] != (1,):
            raise UntraceableError("moves or mixes the paths' axis")
        self.tape, self.registers, self.kind = tape, registers, kind

    def like(self, registers: Indices) -> "Traced":
        return Traced(self.tape, registers, self.kind)

    def numbers(self, value: Any) -> Indices:
        """The registers of any operand, as numbers."""
        if not isinstance(value, Traced):
            return self.tape.constant(np.asarray(value, float))
        return value.registers if value.kind is None else self.tape.emit(value.kind, value.registers)

    def margins(self, value: Any) -> Indices:
        """Likewise as truth values."""
        if not is_truth(value):
            raise UntraceableError("takes a number for a truth value")
        return value.registers if isinstance(value, Traced) else self.tape.constant(np.where(value, _SURE, -_SURE))

    def alike(self, values: Any) -> tuple[list[Indices], Kind]:
        """The registers of several operands as one kind: truth values if all are."""
        if not all(map(is_truth, values)):
            return [self.numbers(each) for each in values], None
        soft = any(isinstance(each, Traced) and each.kind is Op.STEP for each in values)
        return [self.margins(each) for each in values], Op.STEP if soft else Op.HARD

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, out: Any = None, **options: Any) -> Any:
        name = ufunc.__name__
        if method in ("reduce", "accumulate") and options.keys() <= {"axis"}:
            result = self.along(name, options.get("axis", 0), method == "accumulate")
        elif method == "__call__" and not options:
            result = self._elementwise(name, operands)
        else:
            raise UntraceableError(f"calls numpy's {name} in a way that has no rule")
        if out and isinstance(out[0], Traced):
            out[0][...] = result
            return out[0]
        return result  # which `+=` puts in the place of a plain array

    def _elementwise(self, name: str, operands: tuple[Any, ...]) -> "Traced":
        tape = self.tape
        if name in _LOGIC or (name in _LOGIC_ON_TRUTHS and all(map(is_truth, operands))):
            margins, kind = self.alike(operands)
            if kind is None:
                raise UntraceableError("takes a number for a truth value")
            return Traced(tape, tape.emit(_LOGIC_ON_TRUTHS[name], *margins), kind)
        if name in _ARITHMETIC:
            return Traced(tape, tape.emit(_ARITHMETIC[name], *map(self.numbers, operands)))
        if name in _COMPARISONS:
            order, hair = _COMPARISONS[name]
            gap = tape.emit(Op.SUBTRACT, *map(self.numbers, operands[::order]))
            return Traced(tape, tape.emit(Op.ADD, gap, self.numbers(hair)), Op.STEP)
        if name in ("invert", "logical_not"):
            return self.like(tape.emit(Op.SUBTRACT, self.numbers(0.0), self.margins(self)))
        return self._function(name)(*operands)

    def along(self, name: str, axis: Any, running: bool = False) -> "Traced":
        """A ufunc's reduction, or its `running` one. Truth values add up as numbers."""
        axis = self.inner_axis(axis)
        logical = name in _LOGIC or (self.kind is not None and name in ("minimum", "maximum", "multiply"))
        if not logical and name not in ("add", "multiply", "minimum", "maximum"):
            raise UntraceableError(f"reduces by numpy's {name}")
        op = _LOGIC_ON_TRUTHS[name] if logical else _ARITHMETIC[name]
        rows = np.moveaxis(self.margins(self) if logical else self.numbers(self), axis, 0)
        if not len(rows):
            empty = getattr(np, name).reduce(np.zeros(rows.shape, bool if logical else float))
            rows = rows if running else (self.margins(empty) if logical else self.numbers(empty))[None]
        rows = self.tape.scan(op, rows)
        return Traced(self.tape, np.moveaxis(rows, 0, axis) if running else rows[-1], self.kind if logical else None)

    def inner_axis(self, axis: Any) -> int:
        if not isinstance(axis, int) or (axis := normalize_axis_index(axis, self.ndim)) == self.ndim - 1:
            raise UntraceableError("works across the paths")
        return axis

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return self._function(function.__name__)(*arguments, **options)

    def _function(self, name: str) -> Callable[..., Any]:
        if name not in FUNCTIONS:
            raise UntraceableError(f"calls {name}, which has no rule")
        return FUNCTIONS[name]

    def __getattr__(self, name: str) -> Any:
        """A method such as `sum` is the function of that name."""
        if name.startswith("_"):
            raise AttributeError(name)
        function = self._function(name)
        return lambda *arguments, **options: function(self, *arguments, **options)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.registers.shape

    @property
    def ndim(self) -> int:
        return self.registers.ndim

    @property
    def size(self) -> int:
        return self.registers.size

    def __len__(self) -> int:
        return len(self.registers)

    def __iter__(self) -> Any:
        return map(self.like, self.registers)

    def __getitem__(self, index: Any) -> "Traced":
        return self.like(self.registers[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        self.registers[index] = self.numbers(value) if self.kind is None else self.margins(value)

    def _no_value(self, *_: Any, **__: Any) -> NoReturn:
        raise UntraceableError("branches or indexes on a price, or puts one in a plain array")

    __array__ = __bool__ = __float__ = __int__ = __index__ = _no_value


def is_truth(value: Any) -> bool:
    return value.kind is not None if isinstance(value, Traced) else np.asarray(value).dtype == bool


def guarded(holds: Mask, truly: bool = True) -> Mask:
    """Mark a condition across which the value does not jump, as where a bridge's chance of survival has come to zero.

    A choice at its best boundary is one too, on average.

    Softening it would only add a bias. If it is not `truly` so, the Greeks are left to bumps.
    """
    if not isinstance(holds, Traced):
        return holds
    if not truly:
        raise UntraceableError("watches a barrier up to a jump of the price")
    return Traced(holds.tape, holds.registers, Op.HARD)
