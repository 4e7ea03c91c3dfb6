"""Finite differences of NPV in shifted markets."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from framework.calculation.calculation import Calculation
from framework.market import Factor
from framework.numerics import Real
from framework.numerics.arrays import anywhere
from framework.numerics.differences import derivative

Move = tuple[Factor, tuple[str, ...], float]


class Stencil(NamedTuple):
    """Steps along one factor of the market, to both sides (`side` 0) or only up (1) or down (-1).

    Both derivatives are of second order either way. `unit` turns the shift into the quantity of which the
    derivative is wanted. Rows that are not `valid` come out as NaN, and are then priced singly.
    """

    factor: Factor
    names: tuple[str, ...]
    step: float
    side: int = 0
    unit: float = 1.0
    valid: Real = 1.0

    def first(self, value_at: Callable[[Move], Real]) -> Real:
        return self._derivative(value_at, 1)

    def second(self, value_at: Callable[[Move], Real]) -> Real:
        return self._derivative(value_at, 2)

    def _derivative(self, value_at: Callable[[Move], Real], order: Literal[1, 2]) -> Real:
        factor, names, step, side, unit, valid = self
        return valid * derivative(lambda move: value_at((factor, names, move)), step, order, side, unit)


def npv_after(calculation: Calculation, *moves: Move, side_flows_only: bool = False) -> Real:
    """NPV with the moves made."""
    made = tuple(move for move in moves if move[2])
    market = calculation.market
    for factor, names, size in made:
        for name in names:
            market = market.shifted(factor, name, size)
    if side_flows_only:
        return calculation.side_npv_in(market)
    return calculation.bumped(made, market) if made else calculation["NPV"]


def spot_stencil(calculation: Calculation, name: str) -> Stencil:
    """Steps in spot that cross no barrier or running extreme."""
    stencil = bounded_stencil(calculation, Factor.SPOT, name, name)
    return stencil._replace(unit=calculation.market.spot(name))


def bounded_stencil(calculation: Calculation, factor: Factor, key: str, name: str, power: int = 1) -> Stencil:
    """Relative steps of `factor`, to whose `power` the price of `name` as the product sees it is proportional."""
    step = calculation.bumps.spot
    live = calculation.remainder.live
    if live is None:
        return Stencil(factor, (key,), step)
    history = calculation.history.held
    lower, upper = live.spot_bounds(name, history)
    spot = history.spot(name)
    below, above = (1 - lower / spot, upper / spot - 1)[::power]
    cramped = (below <= 1.01 * step) | (above <= 1.01 * step)
    if not anywhere(cramped):
        return Stencil(factor, (key,), step)
    if calculation.stacked:
        return Stencil(factor, (key,), step, valid=np.where(cramped, np.nan, 1.0))
    return Stencil(factor, (key,), min(step, max(below, above) / 4), side=1 if above > below else -1)


def volatility_stencil(calculation: Calculation, name: str) -> Stencil:
    """Steps in volatility that stay above zero."""
    market, live, step = calculation.market, calculation.remainder.live, calculation.bumps.volatility
    low = False
    if live and market.has_volatility(name):
        expiry = live.last_date()
        low = market.asset(name).volatility(market.today if expiry is None else expiry) < 2 * step
    if calculation.stacked and anywhere(low):
        return Stencil(Factor.VOLATILITY, (name,), step, valid=np.where(low, np.nan, 1.0))
    return Stencil(Factor.VOLATILITY, (name,), step, side=int(anywhere(low)))
