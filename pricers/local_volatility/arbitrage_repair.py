"""The compiled removal of arbitrage from a table of out-of-the-money prices on a forward of 1."""

import numpy as np

from framework.numerics import Array, Indices, Mask, kernel

_kernel = kernel("local volatility")
_ROUNDING = 1e-9  # relative


@_kernel
def _on_line(strikes: Array, prices: Array, first: int, second: int, at: int) -> float:
    """The price at node `at` if puts, and so calls, were straight through two other nodes."""
    share = (strikes[at] - strikes[first]) / (strikes[second] - strikes[first])
    price = prices[first] + share * (prices[second] - prices[first])
    a, b, c = strikes[first] - 1, strikes[second] - 1, strikes[at] - 1
    if min(a, b, c) < 0 < max(a, b, c):  # otherwise the payoff is straight too, and would only add rounding
        price += max(a, 0.0) + share * (max(b, 0.0) - max(a, 0.0)) - max(c, 0.0)
    return price


@_kernel
def flat_wings(variances: Array) -> Indices:
    """For each time, how many nodes after the first have its variance, and how many before the last have that one's."""
    wings, size = np.zeros((len(variances), 2), np.intp), variances.shape[1]
    for j, row in enumerate(variances):
        for side, end, inward in ((0, 0, 1), (1, size - 1, -1)):
            while (
                wings[j, side] < size - 4
                and abs(row[end + inward * (wings[j, side] + 1)] - row[end]) <= 1e-12 * row[end]
            ):
                wings[j, side] += 1
    return wings


@_kernel
def _raise_wing(strikes: Array, prices: Array, length: int, end: int, inward: int) -> None:
    """Where a skew ends in a flat wing, prices are concave. The wing gives way, since it is no quote."""
    edge = end + inward * length
    first, second, third = edge + inward, edge + 2 * inward, edge + 3 * inward
    # It follows the skew's last slope, provided that this comes back down to the surface.
    if length and _on_line(strikes, prices, first, second, end) < prices[end]:
        # The skew is carried on to the wing's first node, or the slope would hang on where in its cell the skew ends.
        bend = max(prices[third] - _on_line(strikes, prices, first, second, third), 0.0)
        prices[edge] = max(prices[edge], _on_line(strikes, prices, first, second, edge) + bend)
        for i in range(end, edge, inward):
            prices[i] = max(prices[i], _on_line(strikes, prices, edge, first, i))


@_kernel
def _lower_to_hull(strikes: Array, prices: Array, corners: Indices) -> None:
    """The greatest convex prices that are nowhere higher (Andrew's monotone chain)."""
    count = 0
    for i in range(len(strikes)):
        while count > 1:
            if prices[corners[count - 1]] <= _on_line(strikes, prices, corners[count - 2], i, corners[count - 1]):
                break
            count -= 1
        corners[count] = i
        count += 1
    for k in range(count - 1):
        for i in range(corners[k] + 1, corners[k + 1]):
            prices[i] = max(_on_line(strikes, prices, corners[k], corners[k + 1], i), 0.0)


@_kernel
def remove_arbitrage(strikes: Array, quoted: Array, wings: Indices) -> tuple[Array, Mask, Mask]:
    """Prices that are convex in strike and never fall with time, and where each of the two rules has changed them.

    Where two times conflict the later one stands, so that the last is changed least. `wings` are as `flat_wings`
    gives them.
    """
    prices, size = quoted.copy(), len(strikes)
    floored, bridged = np.zeros(quoted.shape, np.bool_), np.zeros(quoted.shape, np.bool_)
    corners, before = np.empty(size, np.intp), np.empty(size)
    for j in range(len(prices) - 1, -1, -1):
        row = prices[j]
        _raise_wing(strikes, row, wings[j, 0], 0, 1)
        _raise_wing(strikes, row, wings[j, 1], size - 1, -1)
        for i in range(size):
            if j + 1 < len(prices) and row[i] > prices[j + 1, i]:
                row[i], floored[j, i] = prices[j + 1, i], quoted[j, i] > quoted[j + 1, i] * (1 + _ROUNDING)
            before[i] = row[i]
        _lower_to_hull(strikes, row, corners)
        for i in range(size):
            bridged[j, i] = row[i] < before[i] * (1 - _ROUNDING) or row[i] > quoted[j, i] * (1 + _ROUNDING)
    return prices, floored, bridged
