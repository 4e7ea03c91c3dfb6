"""The vanillas of a lognormal price that drops by its cash dividends, for a whole grid of times and strikes at once.

Less the dividends still to go ex, such a price is a displaced lognormal whose displacement falls on each ex-date. Bos
and Vandermark (2002) put its mean in its place. The variance is corrected here for the rest, along the likeliest path
to each strike.
"""

import numpy as np

from framework.numerics import Array, Indices


def displaced(
    moneyness: Array, variances: Array, values: Array, by_then: Array, by_now: Array, counts: Indices
) -> tuple[Array, Array]:
    """The displacement and a factor on `variances`, for the price less all dividends, over its mean.

    `values` are the dividends' in that unit, and `counts` how many have gone ex by each time. `by_then` over `by_now`
    is the share of each time's variance that comes before each ex-date.
    """

    def gone(terms: Array) -> Array:
        return np.concatenate((np.zeros((1, len(moneyness))), np.cumsum(terms, axis=0)))[counts]

    amounts, scale = values[:, None], 1 / (by_now + 1e-100)
    # Moments of each ex-date's share of the variance, weighted by its dividend.
    first, second, third = (gone(amounts * by_then**power) * scale**power for power in (1, 2, 3))
    later = np.append(0.0, np.cumsum(values))[counts, None]
    squares = 2 * later * gone(amounts * by_then) - gone(amounts * by_then * (2 * np.cumsum(values) - values)[:, None])
    shift = values.sum() - later + np.clip(first, 0.0, later)
    forward, strike = 1 + shift, moneyness + shift

    # The mean of 1 over the displaced price on its way to the strike, as a parabola in the share of the variance.
    middle, end = (
        np.sqrt(forward / (strike + 1e-100)) * np.exp(np.minimum(variances, 8.0) / 8),
        forward / (strike + 1e-100),
    )
    slope, bend = 4 * middle - end - 3, 2 * (end + 1) - 4 * middle
    linear = (slope * (second - first) + 2 * bend * (third - first) / 3) / forward
    spread = (squares * scale - first**2) / (forward * (strike + 1e-100))
    return shift, 1 + np.clip(linear + spread, -0.5, 1.0)
