"""The compiled steps of the simulation, forward and back. The arguments are the fields of `Transitions`."""

from typing import Any

import numpy as np

from framework.numerics import Array, Mask, kernel

_kernel = kernel("local volatility", fastmath={"contract", "reassoc", "nsz"})


@_kernel
def walk(
    start: Array,
    paces: Array,
    tables: Array,
    mixing: Array,
    shocks: Array,
    wanted: Mask,
    places: Array,
    readings: Array,
) -> None:
    """Fill `places` by step and path, and the `wanted` rows of `readings`, by column after the first and step.

    The asset's shock is the sum of `shocks` times the step's row of `mixing`.
    """
    count, top = shocks.shape[2], tables.shape[2] - 1 - 1e-9
    state, cells, shares = np.full(count, start[0]), np.empty(count, np.uint32), np.empty(count)
    for j in range(len(paces)):
        place = places[j]
        for motion in range(mixing.shape[1] - 1):
            shock, pace = shocks[j, motion], paces[j] * mixing[j, motion]
            for i in range(count):
                state[i] += pace * shock[i]
        shock, pace = shocks[j, -1], paces[j] * mixing[j, -1]
        for i in range(count):  # apart from the look-ups, so that it is vectorised
            place[i] = min(max(state[i] + pace * shock[i], 0.0), top)
            cells[i] = np.int32(place[i])
            shares[i] = place[i] - np.int32(place[i])
        for column in range(tables.shape[1]):
            if column == 0 or wanted[column - 1, j]:
                table, row = tables[j, column], readings[column - 1, j] if column else state
                for i in range(count):
                    cell = np.uintp(cells[i])
                    row[i] = table[cell] + shares[i] * (table[cell + np.uintp(1)] - table[cell])


@_kernel
def _look_back(table: Array, place: Array, row: Array, by_place: Array, total: Array, listed: Any) -> None:
    """The adjoint of one look-up. On most paths a price has no part in the payoff, so the others are listed first."""
    found = np.uintp(0)
    for i in range(len(row)):
        listed[found] = i
        found += np.uintp(row[i] != 0)
    for i in listed[:found]:
        cell, weight = np.uintp(np.int32(place[i])), row[i]
        after, part = cell + np.uintp(1), weight * (place[i] - np.int32(place[i]))
        by_place[i] += weight * (table[after] - table[cell])
        total[cell] += weight - part
        total[after] += part


@_kernel
def walk_back(
    paces: Array,
    tables: Array,
    mixing: Array,
    shocks: Array,
    wanted: Mask,
    places: Array,
    by_readings: Array,
    by_mixing: Array,
    by_paces: Array,
    by_tables: Array,
) -> float:
    """From derivatives by the readings, add to those by the rest. Returns that by `start`."""
    count, top = shocks.shape[2], tables.shape[2] - 1 - 1e-9
    by_state, by_place, listed = np.zeros(count), np.zeros(count), np.empty(count + 1, np.uint32)
    for j in range(len(paces) - 1, -1, -1):
        place = places[j]
        for column in range(tables.shape[1]):
            if wanted[column - 1, j] if column else j + 1 < len(paces):
                row = by_readings[column - 1, j] if column else by_state
                _look_back(tables[j, column], place, row, by_place, by_tables[j, column], listed)
        for i in range(count):
            by_state[i], by_place[i] = by_place[i] * ((place[i] > 0.0) & (place[i] < top)), 0.0
        for motion in range(mixing.shape[1]):
            shock, by_move = shocks[j, motion], 0.0
            for i in range(count):
                by_move += shock[i] * by_state[i]
            by_paces[j] += mixing[j, motion] * by_move
            by_mixing[j, motion] += paces[j] * by_move
    return by_state.sum()
