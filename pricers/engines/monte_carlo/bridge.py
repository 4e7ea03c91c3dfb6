"""From independent normals to the shocks of each step, so that the first normals decide most of the path."""

from collections import deque
from functools import lru_cache

import numpy as np

from framework.numerics import Array, Indices, ratio

# Finer levels of the bridge hold too little variance to be worth rotating, and LAPACK would start threads for more.
_COMPONENTS = 16


class Bridge:
    """The Brownian bridge construction on `times`, which start at zero (Caflisch, Morokoff and Owen, 1997).

    It is laid on each shifted market's own times. A roll then moves a path by as little as it can be moved. The
    `leading` nodes are drawn straight after the last, beginning with the first of them.
    """

    def __init__(self, times: Array, leading: tuple[int, ...] = ()) -> None:
        self._order = _bisections(times.size - 1, leading)
        node, left, right = times[self._order.T]
        towards = ratio(node - left, right - left)
        variance = towards * (right - node)
        towards[0], variance[0] = 0.0, times[-1]
        self._weights = np.column_stack((towards, np.sqrt(variance)))
        self._roots = np.sqrt(np.diff(times))
        self._scales = ratio(1.0, self._roots)

    def shocks(self, inputs: Array) -> Array:
        """Independent standard normals, one row for each step, from rows in order of importance."""
        from pricers.engines.monte_carlo.kernels import bridge_shocks

        if len(inputs) == 1:
            return inputs
        flat = inputs.reshape(len(inputs), -1)
        return bridge_shocks(flat, self._order, self._weights, self._scales).reshape(inputs.shape)

    def principal_rotation(self) -> Array:
        """The rotation of the first inputs that makes them principal components (Acworth, Broadie, Glasserman)."""
        steps = self._roots.size
        loadings = np.cumsum(self._roots[:, None] * self.shocks(np.eye(steps, min(steps, _COMPONENTS))), axis=0)
        return np.ascontiguousarray(np.linalg.eigh(loadings.T @ loadings)[1][:, ::-1])


@lru_cache(maxsize=64)
def _bisections(steps: int, leading: tuple[int, ...]) -> Indices:
    """Rows of a node and the two between which it is drawn: the last node, then the middles, coarse to fine."""
    order, spans, plain = [(steps, 0, 0)], deque([(0, steps)]), deque[tuple[int, int]]()
    while spans:
        left, right = spans.popleft()
        if inside := [node for node in leading if left < node < right]:
            middle = inside[(len(inside) - 1) // 2 if left else 0]
            order.append((middle, left, right))
            spans += (left, middle), (middle, right)
        else:
            plain.append((left, right))
    plain = deque(sorted(plain))
    while plain:
        left, right = plain.popleft()
        if right - left > 1:
            middle = (left + right) // 2
            order.append((middle, left, right))
            plain += (left, middle), (middle, right)
    return np.array(order)
