"""Derivatives by finite differences, of second order in the step."""

from collections.abc import Callable
from typing import Literal

from framework.numerics.arrays import Real

# Multiples of the step and their weights, by the derivative's order and whether the steps go to one side.
_WEIGHTS = {
    (1, False): ((-1, -0.5), (1, 0.5)),
    (1, True): ((0, -1.5), (1, 2.0), (2, -0.5)),
    (2, False): ((-1, 1.0), (0, -2.0), (1, 1.0)),
    (2, True): ((0, 2.0), (1, -5.0), (2, 4.0), (3, -1.0)),
}
# To both sides, with no difference taken across the centre.
_ASTRIDE = {
    1: ((-2, -0.5), (-1, 0.5), (1, -0.5), (2, 0.5)),
    2: ((-3, 0.5), (-2, -1.0), (-1, 0.5), (1, 0.5), (2, -1.0), (3, 0.5)),
}


def derivative(
    value_at: Callable[[float], Real],
    step: float,
    order: Literal[1, 2] = 1,
    side: int = 0,
    unit: float = 1.0,
    astride: bool = False,
) -> Real:
    """At a move of 0, from moves to both sides (`side` 0), or only up (1) or down (-1).

    A move of 1 changes the variable by `unit`. `astride` gives the mean of the derivatives to each side, which a kink
    or a jump at 0 leaves finite.
    """
    weights, step = _ASTRIDE[order] if astride and not side else _WEIGHTS[order, bool(side)], step * (side or 1)
    values = [value_at(steps * step) for steps, _ in weights]
    # As differences from the first point, so that a value that does not move gives exactly zero.
    total = sum(weight * (value - values[0]) for (_, weight), value in zip(weights, values, strict=True))
    return total / (step * unit) ** order
