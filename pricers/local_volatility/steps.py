"""The compiled steps of the simulation, and the tables behind them. States are logarithms of moneyness."""

import math

import numpy as np

from framework.numerics import Array, kernel

Nodes = tuple[float, float, float, float, int]  # the fields of a `Layout`

_kernel = kernel("local volatility", fastmath={"contract"})
_REACH, _NORMALS = 5.5, 4_096  # of the table of the normal distribution: deviations each way, and cells


@_kernel
def smoothed_ratio(states: Array, above: Array, below: Array, widths: Array) -> Array:
    """For each step, the ratio of two sums under a bell of that step's width around each state."""
    ratios = np.zeros(above.shape)
    for j in range(len(above)):
        scale = 1 / (3 * widths[j])
        first = 0
        for i in range(len(states)):
            while (states[i] - states[first]) * scale >= 1:
                first += 1
            top = bottom = 0.0
            for k in range(first, len(states)):
                distance = (states[k] - states[i]) * scale
                if distance >= 1:
                    break
                weight = (1 - distance * distance) ** 3
                top, bottom = top + weight * above[j, k], bottom + weight * below[j, k]
            ratios[j, i] = top / (bottom + 1e-300)
    return ratios


@_kernel
def _move(deviation: float, slope: float, shock: float) -> float:
    """Milstein's step, where `slope` is that of the deviation in the state. It stops where it would turn back."""
    bend = 0.5 * deviation * slope
    shock = -1 / slope if slope * shock < -1 else shock
    return deviation * (shock - 0.5 * deviation) + bend * (shock * shock - 1 - bend - deviation * deviation)


@_kernel
def chances_below(states: Array, chances: Array, deviations: Array, slopes: Array, levels: Array) -> Array:
    """For each step, the chance that a move from its row of `states` ends under each of `levels`."""
    below, wholly = np.zeros((len(chances), len(levels))), np.empty(len(levels) + 1)
    normal, pace = np.empty(_NORMALS + 2), _NORMALS / (2 * _REACH)
    for i in range(len(normal)):
        normal[i] = 0.5 + 0.5 * math.erf((i / pace - _REACH) / math.sqrt(2)) / math.erf(_REACH / math.sqrt(2))
    for j in range(len(chances)):
        wholly.fill(0.0)
        for k in range(states.shape[1]):
            if chances[j, k] < 1e-16:
                continue
            start, deviation, slope = states[j, k], deviations[j, k] + 1e-100, slopes[j, k]
            low, middle = start + _move(deviation, slope, -_REACH), start + _move(deviation, slope, 0.0)
            high, i = start + _move(deviation, slope, _REACH), k
            while i > 0 and levels[i - 1] > low:
                i -= 1
            while i < len(levels) and levels[i] < high:
                if levels[i] > low:
                    gap = (levels[i] - middle) / deviation
                    shock = 2 * gap / (1 + math.sqrt(max(1 + 2 * slope * gap, 0.0)))
                    place = min(max((shock + _REACH) * pace, 0.0), _NORMALS)
                    cell = int(place)
                    below[j, i] += chances[j, k] * (normal[cell] + (place - cell) * (normal[cell + 1] - normal[cell]))
                i += 1
            wholly[i] += chances[j, k]
        total = 0.0
        for i in range(len(levels)):
            total += wholly[i]
            below[j, i] += total
    return below


@_kernel
def _place(state: float, layout: Nodes) -> float:
    centre, width, start, pace, cells = layout
    return min(max(((state - centre) / (width + abs(state - centre)) - start) * pace, 0.0), cells - 1e-6)


@_kernel
def variances_at(layout: Nodes, tables: Array, states: Array) -> Array:
    """Those of each step, at its row of `states`."""
    variances = np.empty(states.shape)
    for j in range(len(states)):
        for i in range(states.shape[1]):
            place = _place(states[j, i], layout)
            cell = int(place)
            variances[j, i] = (tables[j, cell, 1] + (place - cell) * (tables[j, cell + 1, 1] - tables[j, cell, 1])) ** 2
    return variances


@_kernel
def walk(first: Array, layout: Nodes, tables: Array, shocks: Array, column: int) -> tuple[Array, Array]:
    """The log moves of each path, and the variance of each move's bridge. The rest is as in `Transitions`."""
    steps, count = shocks.shape[0], shocks.shape[2]
    moves, variances, places = np.empty((steps, count)), np.empty((steps, count)), np.empty(count)
    states, deviations, slopes = np.zeros(count), np.full(count, first[0]), np.full(count, first[1])
    for j in range(steps):
        table, shock, move, variance = tables[j], shocks[j, column], moves[j], variances[j]
        for i in range(count):  # apart from the look-ups, so that it is vectorised
            move[i] = _move(deviations[i], slopes[i], shock[i])
            places[i] = _place(states[i] + move[i], layout)
        for i in range(count):
            cell = np.uintp(places[i])
            share, after = places[i] - cell, cell + np.uintp(1)
            move[i] += table[cell, 0] + share * (table[after, 0] - table[cell, 0])
            variance[i] = deviations[i] * (table[cell, 1] + share * (table[after, 1] - table[cell, 1]))
            deviations[i] = table[cell, 2] + share * (table[after, 2] - table[cell, 2])
            slopes[i] = table[cell, 3] + share * (table[after, 3] - table[cell, 3])
            states[i] += move[i]
    return moves, variances
