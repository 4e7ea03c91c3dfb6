"""Local volatilities that put each expiry's prices between its bids and asks, one expiry after another."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from framework.numerics import Array, SquaresAt, implied_volatility, minimise_squares
from marketdata.smiles.stepping import GRID, position, step
from marketdata.smiles.surface import Period

LEAST_VOLATILITY, MOST_VOLATILITY = 0.01, 20.0  # local; the floor keeps forward variance above zero

_MOST_KNOTS = 22
_REACH = 2.0  # deviations below the forward, and half as many above, to which a narrow chain's skew is carried on
_LEAST, _MOST = np.log(LEAST_VOLATILITY), np.log(MOST_VOLATILITY)
_MARGIN = 0.2  # of the spread, which the fit tries to keep from bid and ask
_PULL, _WALL = 0.5, 8.0  # the weights of the distance from mid and of leaving the spread
_STIFFNESS = 0.5


class Quotes(NamedTuple):
    """One expiry's out-of-the-money quotes, undiscounted and in units of the forward. A bid may be zero."""

    years: float
    log_moneyness: Array
    bid: Array
    ask: Array
    weight: Array


def fit_periods(expiries: Sequence[Quotes]) -> list[Period]:
    periods = []
    years, prices = 0.0, np.zeros(len(GRID))
    for index, quotes in enumerate(expiries):
        problem = _Problem(prices, quotes.years - years, quotes, expiries[index + 1 :])
        levels = problem.solve()
        periods.append(Period(quotes.years, problem.knots, np.exp(levels)))
        years, prices = quotes.years, problem.prices(levels)[0]
    return periods


class _Problem:
    """Least squares in the logarithm of price, measured in each quote's own spread."""

    def __init__(self, start: Array, period: float, quotes: Quotes, later: Sequence[Quotes]) -> None:
        self._start, self._period = start, period
        x, bid = quotes.log_moneyness, quotes.bid > 0
        mids = (quotes.bid + quotes.ask)[bid] / 2
        smile = implied_volatility(mids, np.where(x[bid] < 0, -1, 1), 1.0, np.exp(x[bid]), quotes.years).volatility
        known = np.isfinite(smile)
        level = float(np.median(smile[known][np.argsort(np.abs(x[bid][known]))[:5]]))
        deviation = level * np.sqrt(quotes.years)

        # Knots are close at the money. One more on each side sets the wing. Where the quotes run far into the tail,
        # it goes most of the way back to the level at the money, to put little more there than they call for.
        # Otherwise it stays level.
        low, high = np.arcsinh(
            np.array([min(x[bid][0], -_REACH * deviation), max(x[bid][-1], 0.5 * _REACH * deviation)]) / deviation
        )
        count = int(np.clip((high - low) / 0.2, 2, _MOST_KNOTS))
        inner = np.linspace(low, high, count)
        self.knots = deviation * np.sinh(np.concatenate(([low - 0.4], inner, [high + 0.4])))
        self._basis = np.transpose([np.interp(GRID, self.knots, row) for row in np.eye(count + 2)])
        self._guess = np.clip(
            np.log(np.interp(self.knots, x[bid][known], np.maximum(smile[known], 0.01))), _LEAST, _MOST
        )

        spacing = inner[1] - inner[0]
        bends = np.diff(np.eye(count + 2)[1:-1], 2, axis=0) * _STIFFNESS / spacing**1.5
        anchors = np.eye(count + 2) * np.array([1.0, *[0.05] * count, 1.0])[:, None]
        staying = np.clip(2 - np.abs(self.knots[[1, -2]]) / deviation / 2, 0.4, 1)
        anchors[0, 1], anchors[-1, -2] = -staying
        self._prior = np.vstack([bends, anchors])
        self._prior_target = self._prior @ np.full(count + 2, np.log(max(level, 0.01)))

        # A later expiry's ask is a ceiling too, or this one's wings could leave it no room.
        ceilings = _ceilings(later)
        top = np.log(np.concatenate((quotes.ask, ceilings[1])))
        bottom = np.concatenate((np.log(np.where(bid, quotes.bid, 1e-300)), np.full(len(ceilings[0]), -700.0)))
        two_sided = np.concatenate((bid, np.zeros(len(ceilings[0]), bool)))
        self._width = np.where(
            two_sided, np.maximum(top - bottom, 2e-4), np.concatenate((np.full(len(x), 0.7), ceilings[2]))
        )
        self._top, self._bottom = top - _MARGIN * self._width, bottom + _MARGIN * self._width
        self._mid = np.log((np.exp(top) + np.exp(bottom)) / 2)
        self._weight = np.concatenate((quotes.weight, np.full(len(ceilings[0]), 0.3)))
        self._pull = _PULL * two_sided
        place = np.clip(position(np.concatenate((x, ceilings[0]))), 1, len(GRID) - 2.001)
        self._cell, self._offset = place.astype(int), place % 1

    def prices(self, levels: Array, slopes: bool = False) -> tuple[Array, Array]:
        return step(self._start, self._period, np.exp(self._basis @ levels), self._basis if slopes else None)

    def solve(self) -> Array:
        """First near the mids, then within the walls, where outliers lose weight."""
        levels = self._guess
        for wall, enough in ((0.0, 2e-2), (_WALL, 1e-3)):
            levels = minimise_squares(
                partial(self._assess, wall), levels, _LEAST, _MOST, enough, 1e-2, smooth=False
            ).place
        return levels

    def _assess(self, wall: float, levels: Array) -> SquaresAt:
        prices, slopes = self.prices(levels, slopes=True)
        left, right = prices[self._cell] + 1e-300, prices[self._cell + 1] + 1e-300
        model = (1 - self._offset) * np.log(left) + self._offset * np.log(right)
        shares = (1 - self._offset) / left / self._width, self._offset / right / self._width
        jacobian = shares[0][:, None] * slopes[self._cell] + shares[1][:, None] * slopes[self._cell + 1]

        off_mid = self._pull * (model - self._mid) / self._width
        outside = wall * (model - np.clip(model, self._bottom, self._top)) / self._width
        squares = off_mid**2 + outside**2
        # Cauchy's loss gives up on a stale quote. The first stage uses a milder one, which never does.
        scale = 9.0 if wall else 1.0
        losses = scale * np.log1p(squares / scale) if wall else 2 * (np.sqrt(1 + squares) - 1)
        weights = self._weight * (1 + squares / scale) ** (-1.0 if wall else -0.5)
        prior = self._prior @ levels - self._prior_target
        gradient = jacobian.T @ (weights * (self._pull * off_mid + wall * outside)) + self._prior.T @ prior
        stiffness = weights * (self._pull**2 + wall**2 * (outside != 0))
        curvature = (jacobian.T * stiffness) @ jacobian + self._prior.T @ self._prior
        return SquaresAt(float(self._weight @ losses + prior @ prior), levels, gradient, curvature)


def _ceilings(later: Sequence[Quotes]) -> tuple[Array, Array, Array]:
    """Log-moneyness, ask and log-spread of the lowest later quote in each stretch of the grid."""
    if not later:
        return np.zeros(0), np.zeros(0), np.zeros(0)
    x, bid, ask = (np.concatenate([getattr(each, name) for each in later]) for name in ("log_moneyness", "bid", "ask"))
    order = np.argsort(ask)
    lowest = order[np.unique((position(x[order]) // 3), return_index=True)[1]]
    return x[lowest], ask[lowest], np.clip(np.log(ask[lowest] / np.maximum(bid[lowest], ask[lowest] / 2)), 2e-4, None)
