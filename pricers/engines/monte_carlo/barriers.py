"""A barrier on a block of paths: the chance of no hit, and the value of a payment at the hit."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from framework.dates import When
from framework.numerics import Array, Indices, Real, ratio
from pricers.engines.monte_carlo.crossing import corridor_chance, crossing_chance, hit_time
from pricers.engines.monte_carlo.grid import Grid
from pricers.engines.monte_carlo.path_model import Track
from products import Watch, Window

_OUT_OF_REACH = 1e-150  # below the floor of any price


def _log_level(level: Real, escrow: Array) -> Array:
    """A level of the price as one of the log of its random part."""
    return np.log(np.maximum(level - escrow, _OUT_OF_REACH))


class OnDates:
    """A barrier that is watched on dates."""

    def __init__(self, watch: Watch, track: Track, grid: Grid, nodes: Indices) -> None:
        self._track, self._nodes = track, nodes
        lower, upper = (np.reshape(level, (-1, 1)) for level in watch.levels(grid.years[nodes]))
        if track.has_prices:
            seen = track.prices(nodes)
        else:
            seen = track.logs[slice(nodes[0], nodes[-1] + 1) if (np.diff(nodes) == 1).all() else nodes]
            lower, upper = (_log_level(level, track.carry.escrow[nodes, None]) for level in (lower, upper))
        sides = [seen > lower] if watch.lower is not None else []
        sides += [seen < upper] if watch.upper is not None else []
        self._clear = reduce(np.logical_and, sides)
        self.survival = self._clear.all(axis=0).astype(float)

    def survival_to(self, nodes: Indices) -> Array:
        alive = np.logical_and.accumulate(self._clear, axis=0).astype(float)
        return np.concatenate((np.ones((1, alive.shape[1])), alive))[self._nodes.searchsorted(nodes, "right")]

    def value_at_hit(self, cash: float, shares: float, discounts: Array) -> Array:
        """`discounts` are those of a hit at each node."""
        alive = np.logical_and.accumulate(self._clear, axis=0).astype(float)
        hits = np.concatenate((1 - alive[:1], alive[:-1] - alive[1:]))
        return np.einsum(
            "d,dp->p",
            discounts[self._nodes],
            hits * (cash + shares * self._track.prices(self._nodes) if shares else cash),
        )


class Throughout:
    """A barrier that is watched at every instant. Each step is weighted by the chance that its bridge survives.

    `volatility` sets the move of the levels under `observations_per_year`. If None, each step's own does.
    """

    def __init__(self, watch: Watch, track: Track, grid: Grid, volatility: Real) -> None:
        from pricers.engines.monte_carlo.tracing.traced import guarded

        self._track = track
        first, last = grid.span(Window(watch.start, watch.end))
        self._steps, self._nodes = steps, nodes = slice(first, last), slice(first, last + 1)
        years, carry = grid.years[:, None], track.carry
        within = volatility
        if volatility is None:  # at a node, that of the step after it
            volatility = np.sqrt(ratio(track.variances, np.diff(years, axis=0)))
            volatility = volatility[np.minimum(np.arange(first, last + 1), max(last - 1, 0))]
            within = volatility[:-1]
        self._levels = watch.levels(years[nodes], volatility)
        end_levels = watch.levels(years[first + 1 : last + 1], within)

        # For each barrier: how far inside it each node is, and each step's end before any jump.
        self._sides: list[tuple[Real, Array, Array]] = []
        bounds = []
        for side, given, level, end in zip((1, -1), (watch.lower, watch.upper), self._levels, end_levels, strict=True):
            if given is not None:
                bounds.append(
                    (_log_level(level, carry.escrow[nodes, None]), _log_level(end, carry.escrow_before[steps, None]))
                )
                gaps = side * (track.logs[nodes] - bounds[-1][0]), side * (track.before[steps] - bounds[-1][1])
                self._sides.append((level, *gaps))
        self._variances = variances = [track.variances_towards(steps, end) for _, end in bounds]
        self._crossings = [
            crossing_chance(near[:-1], far, variance)
            for (_, near, far), variance in zip(self._sides, variances, strict=True)
        ]
        if len(bounds) == 1 or first == last:
            self._through = 1 - self._crossings[0]
        else:
            (low, low_end), (high, high_end) = bounds
            _, near, far = self._sides[0]
            variance = variances[0]
            if not np.array_equal(variance, variances[1]):
                variance = np.where(self._crossings[0] > self._crossings[1], *variances)
            self._through = corridor_chance(near[:-1], far, (high - low)[:-1], high_end - low_end, variance)
        ex_days = grid.market.days(carry.asset.ex_dates(grid.horizon))
        bridged_to_end = first < last and grid.days[last] not in ex_days
        self._clear = guarded(reduce(np.logical_and, [near > 0 for _, near, _ in self._sides]), bridged_to_end)
        self.survival = self._clear.all(axis=0) * self._through.prod(axis=0)

    def survival_to(self, nodes: Indices) -> Array:
        """The chance of no hit through each of some nodes."""
        ones = np.ones((1, self._clear.shape[1]))
        alive = np.cumprod(self._clear * np.concatenate((ones, self._through)), axis=0)
        return np.concatenate((ones, alive))[np.clip(nodes - self._nodes.start + 1, 0, len(alive))]

    def value_at_hit(self, cash: float, shares: float, discounts: Array, step_discounts: Array) -> Array:
        """`step_discounts` are those of a hit at the start and at the end of each step."""
        reaching = np.ones(self._clear.shape)  # the chance of coming to each node with no hit
        reaching[1:] = np.cumprod(self._clear[:-1] * self._through, axis=0)
        # A window may open, or a price jump, past the barrier. The payment is then on that price.
        price = self._track.all_prices[self._nodes] if shares else 0.0
        value = (reaching * ~self._clear * discounts[self._nodes, None] * (cash + shares * price)).sum(axis=0)
        hit = reaching[:-1] * self._clear[:-1] * (1 - self._through) / sum(self._crossings)
        early, late = step_discounts[:, self._steps, None]
        for (level, near, far), chance, variance in zip(self._sides, self._crossings, self._variances, strict=True):
            mean, doubt = hit_time(near[:-1], far, variance)
            for amount, start, end in ((cash, early, late), (shares, early * level[:-1], late * level[1:])):
                if amount:  # its present value is exponential in the time of the hit
                    growth = np.log(end / start)
                    value += amount * (hit * chance * start * np.exp(growth * (mean + growth * doubt / 2))).sum(axis=0)
        return value


def hit_discounts(grid: Grid, discount: Callable[[When], Real], settle: Callable[[When], When]) -> tuple[Array, Array]:
    """Discount factors for a hit at each node, and at the two ends of each step with the step's mean delay."""
    days = np.arange(np.floor(grid.days[0]), np.floor(grid.days[-1]) + 1)
    dates = grid.market.instants(days).astype("datetime64[D]")
    delay = discount(settle(dates)) / discount(dates)
    plain = discount(grid.instants)
    index = (np.floor(grid.days) - days[0]).astype(int)
    totals = np.concatenate(([0.0], np.cumsum(delay)))
    mean = ratio(np.diff(totals[index]), np.diff(index), delay[index[:-1]])
    return plain * delay[index], np.stack((plain[:-1], plain[1:])) * mean
