"""The compiled loop of the trees."""

import numpy as np

from framework.numerics import Array, kernel
from pricers.engines.backward.timeline import Rows

_ON_THE_LAYER = 1e-10


@kernel("the trees", fastmath={"contract"})
def roll_back(nodes: Array, layers: Array, rows: Rows, weights: Array) -> None:
    """Take `layers` from the last of `rows` to the first, with American exercise and a continuous barrier.

    `weights` has, for each step, the probabilities of the node below, the same node and the node above. Layers are
    as in `pde.stepping.march`.
    """
    size, later = len(nodes), np.empty(len(nodes))
    for step in range(len(rows) - 1, -1, -1):
        row, starting = rows[step], step == len(rows) - 1
        frame = row.frame_before if starting else row.frame
        escrow = row.escrow + (row.jump - row.drop if starting else 0.0)
        span = rows[step - 1] if starting else row  # whose flags hold for the step
        for layer in range(len(layers)):
            values = layers[layer]
            if not starting:
                down, level, up = weights[step, 0], weights[step, 1], weights[step, 2]
                for i in range(size):
                    later[i] = values[i]
                for i in range(size - 2):
                    values[i + 1] = down * later[i] + level * later[i + 1] + up * later[i + 2]
            if layer == len(layers) - 1 and span.watched and rows[step if starting else step + 1].watched:
                lower = (row.lower - escrow) / frame * (1 + _ON_THE_LAYER)
                upper = (row.upper - escrow) / frame * (1 - _ON_THE_LAYER)
                cash, shares = row.hit_cash + row.hit_shares * escrow, row.hit_shares * frame
                for i in range(size):
                    if nodes[i] <= lower or nodes[i] >= upper:
                        values[i] = layers[0, i] if layer else cash + shares * nodes[i]
            if layer == 0 and span.american:
                cash, shares = row.cash + row.shares * escrow, row.shares * frame
                for i in range(size):
                    values[i] = max(values[i], cash + shares * nodes[i])
