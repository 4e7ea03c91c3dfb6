"""numpy's functions on traced arrays, in terms of the few operations that a tape has."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from pricers.engines.monte_carlo.tracing.tape import Op, Tape, UntraceableError
from pricers.engines.monte_carlo.tracing.traced import FUNCTIONS, Traced, is_truth


def inputs(tape: Tape, first: int, count: int) -> Traced:
    """So many rows of a program's inputs."""
    return Traced(tape, tape.emit(Op.INPUT, np.arange(first, first + count)[:, None]))


def _rule(function: Callable[..., Any]) -> Callable[..., Any]:
    FUNCTIONS[function.__name__.lstrip("_")] = function
    return function


def _any_traced(values: Sequence[Any]) -> Traced:
    return next(each for each in values if isinstance(each, Traced))


def _reduced(name: str, running: bool, a: Traced, axis: Any = None, keepdims: bool = False) -> Any:
    result: Any = a.along(name, axis, running)
    return np.expand_dims(result, a.inner_axis(axis)) if keepdims else result


def _rearranged(name: str, a: Traced, *arguments: Any, **options: Any) -> Traced:
    return a.like(getattr(np, name)(a.registers, *arguments, **options))


def _joined(name: str, arrays: Sequence[Any], *arguments: Any, **options: Any) -> Traced:
    one = _any_traced(arrays)
    registers, kind = one.alike(list(arrays))
    return Traced(one.tape, getattr(np, name)(registers, *arguments, **options), kind)


def _filled(value: float, a: Traced, dtype: Any = None) -> Traced:
    truth = is_truth(a) if dtype is None else np.dtype(dtype) == bool
    (registers,), _ = a.alike([np.full(a.shape, value, bool if truth else float)])
    return Traced(a.tape, registers, Op.STEP if truth else None)


_REDUCTIONS = {"sum": "add", "prod": "multiply", "all": "logical_and", "any": "logical_or", "count_nonzero": "add"}
_REDUCTIONS |= {"min": "minimum", "amin": "minimum", "max": "maximum", "amax": "maximum"}
FUNCTIONS |= {name: partial(_reduced, ufunc, False) for name, ufunc in _REDUCTIONS.items()}
FUNCTIONS |= {name: partial(_rearranged, name) for name in ("broadcast_to", "copy", "expand_dims", "flip", "take")}
FUNCTIONS |= {name: partial(_joined, name) for name in ("concatenate", "stack", "vstack")}
FUNCTIONS |= {
    "cumsum": partial(_reduced, "add", True),
    "cumprod": partial(_reduced, "multiply", True),
    "zeros_like": partial(_filled, 0.0),
    "empty_like": partial(_filled, 0.0),
    "ones_like": partial(_filled, 1.0),
    "full_like": lambda a, value, dtype=None: _filled(value, a, dtype),
    "reshape": lambda a, *shape: a.like(a.registers.reshape(*shape)),
    "shape": lambda a: a.shape,
    "ndim": lambda a: a.ndim,
    "positive": lambda a: a,
    "negative": lambda a: 0.0 - a,
    "absolute": lambda a: np.maximum(a, 0.0 - a),
    "fabs": lambda a: np.maximum(a, 0.0 - a),
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1.0 / a,
    "expm1": lambda a: np.exp(a) - 1.0,
    "log1p": lambda a: np.log(1.0 + a),
    "tanh": lambda a: 1.0 - 2.0 / (np.exp(2.0 * a) + 1.0),
    "sign": lambda a: 1.0 * (a > 0) - (a < 0),
    "logical_xor": lambda a, b: (a & ~b) | (~a & b),
    "bitwise_xor": lambda a, b: (a & ~b) | (~a & b),
    "mean": lambda a, axis=None, **options: a.sum(axis, **options) / a.shape[axis],
    "matmul": lambda a, b: _einsum("...r,rp->...p", a, b),
    "dot": lambda a, b: _einsum("...r,rp->...p", a, b),
}


@_rule
def _astype(a: Traced, dtype: Any, copy: bool = True) -> Traced:
    if np.dtype(dtype) == bool:
        return a.like(a.margins(a).copy())
    if np.dtype(dtype).kind != "f" and not is_truth(a):
        raise UntraceableError("rounds to whole numbers")
    return Traced(a.tape, a.numbers(a).copy())


@_rule
def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, int | float) and exponent in range(1, 9):
        return reduce(np.multiply, [base] * int(exponent))
    return np.exp(exponent * np.log(base))


@_rule
def _clip(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
    a = a if a_min is None else np.maximum(a, a_min)
    return a if a_max is None else np.minimum(a, a_max)


@_rule
def _where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    if is_truth(chosen) and is_truth(otherwise):
        return (condition & chosen) | (np.logical_not(condition) & otherwise)
    one = _any_traced((condition, chosen, otherwise))
    if not is_truth(condition):
        raise UntraceableError("takes a number for a truth value")
    weight = one.numbers(condition)
    rest = one.tape.emit(Op.SUBTRACT, one.numbers(1.0), weight)
    parts = (one.tape.emit(Op.WEIGH, *pair) for pair in ((weight, one.numbers(chosen)), (rest, one.numbers(otherwise))))
    return Traced(one.tape, one.tape.emit(Op.ADD, *parts))


@_rule
def _select(conditions: Sequence[Any], choices: Sequence[Any], default: Any = 0.0) -> Any:
    pairs = reversed(list(zip(conditions, choices, strict=True)))
    return reduce(lambda rest, pair: np.where(pair[0], pair[1], rest), pairs, default)


@_rule
def _broadcast_arrays(*arrays: Any) -> list[Any]:
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    return [np.broadcast_to(each, shape) for each in arrays]


@_rule
def _diff(a: Traced, n: int = 1, axis: int = -1) -> Any:
    before = (slice(None),) * a.inner_axis(axis)
    return reduce(lambda each, _: each[*before, 1:] - each[*before, :-1], range(n), a)


@_rule
def _average(a: Traced, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return a.mean(axis)
    shaped = np.reshape(weights, (-1, *[1] * (a.ndim - 1 - a.inner_axis(axis))))
    return (a * shaped).sum(axis) / shaped.sum()


@_rule
def _sort(a: Traced, axis: int = -1) -> Traced:
    """By exchanges of odd and even neighbours."""
    rows = np.moveaxis(a.numbers(a), a.inner_axis(axis), 0).copy()
    for turn in range(len(rows)):
        low, high = rows[turn % 2 : -1 : 2], rows[turn % 2 + 1 :: 2]
        low[...], high[...] = a.tape.emit(Op.MINIMUM, low, high), a.tape.emit(Op.MAXIMUM, low, high)
    return Traced(a.tape, np.moveaxis(rows, 0, axis))


@_rule
def _interp(x: Traced, xp: Sequence[float], fp: Sequence[float]) -> Any:
    def pieces() -> Iterator[Any]:
        for (low, high), (first, last) in zip(pairwise(xp), pairwise(fp), strict=True):
            yield (last - first) * ((_clip(x, low, high) - low) / (high - low) if high > low else x >= low)

    return sum(pieces(), fp[0] + 0.0 * x)


@_rule
def _einsum(subscripts: str, weights: Any, a: Any) -> Any:
    """Only a weighted sum over the first axis."""
    given, _, wanted = subscripts.replace(" ", "").partition("->")
    first, _, second = given.partition(",")
    if isinstance(weights, Traced) or not second or first[-1] != second[0] or wanted != first[:-1] + second[1:]:
        raise UntraceableError(f"calls einsum with {subscripts}")
    weights = np.asarray(weights, float)
    return (weights.reshape(*weights.shape, *[1] * (a.ndim - 1)) * a).sum(weights.ndim - 1)
