"""Finite differences of NPV in shifted markets."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from framework.calculation.calculation import Calculation
from framework.calculation.pricer import Bumps
from framework.market import Factor
from framework.measures.values import entry
from framework.numerics import Real
from framework.numerics.arrays import anywhere
from framework.numerics.differences import derivative

_OWN = frozenset({"DELTA", "GAMMA"})
_COARSE = 1e-2  # a step of spot that spans a kink well enough, and is of a tree, whose ripple a third of it would show
HAIR = 1e-7  # the step of a tangent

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
    astride: bool = False

    def first(self, value_at: Callable[[Move], Real]) -> Real:
        return self._derivative(value_at, 1)

    def second(self, value_at: Callable[[Move], Real]) -> Real:
        return self._derivative(value_at, 2)

    def _derivative(self, value_at: Callable[[Move], Real], order: Literal[1, 2]) -> Real:
        factor, names, step, side, unit, valid, astride = self
        return valid * derivative(lambda move: value_at((factor, names, move)), step, order, side, unit, astride)


def npv_after(calculation: Calculation, *moves: Move, side_flows_only: bool = False, tangent: bool = False) -> Real:
    """NPV with the moves made. A local volatility that STICKY holds is read in its own way, even where none is."""
    market, sticky = calculation.market, calculation.sticky
    made = tuple(move for move in moves if move[2] or (move[0] == Factor.SPOT and sticky == "LocalVol"))
    for factor, names, size in made:
        for name in names:
            sticks = factor == Factor.SPOT and sticky != "Strike"
            market = market.moved(name, size) if sticks else market.shifted(factor, name, size)
    if side_flows_only:
        return calculation.side_npv_in(market)
    return calculation.bumped(made, market, tangent) if made else calculation["NPV"]


def in_spot(calculation: Calculation, name: str, order: Literal[1, 2]) -> Real:
    """DELTA or GAMMA."""
    stencil, on_nodes = spot_stencil(calculation, name), _npv_on_nodes(calculation, name)
    if on_nodes and not stencil.astride:  # a change of volatility leaves a ripple in a tree too, though a lesser one
        stencil = stencil._replace(step=3 * stencil.step)
    if order == 2:
        return stencil.second(on_nodes or partial(npv_after, calculation))
    return stencil.first(on_nodes) if on_nodes else slope(calculation, stencil)


def _npv_on_nodes(calculation: Calculation, name: str) -> Callable[[Move], Real] | None:
    """NPV after a move of spot along the smile, for a pricer whose nodes give its Greeks at fixed volatilities.

    A bump of spot would move the nodes against strikes and barriers, and the ripple would swamp GAMMA. So only the
    volatilities move, and the pricer's own DELTA and GAMMA do the rest. None if it has none, or is a formula.
    """
    market = calculation.market
    if not (_slides(calculation) and calculation.bumps.spot > Bumps().spot) or calculation.history.read_spot:
        return None
    spot = market.view(calculation.product, name).spot

    def npv(move: Move) -> Real:
        outcome = calculation.remembered(("slid", move), lambda: calculation.revalue(market.slid(name, move[2]), _OWN))
        if not outcome.valuation.measures.keys() >= _OWN:
            return None
        delta, gamma = (entry(outcome.valuation.measures[each], name) for each in ("DELTA", "GAMMA"))
        change = (delta + 0.5 * gamma * move[2] * spot) * move[2] * spot
        return calculation.npv(outcome) + calculation.scale * calculation.size * change

    return None if npv((Factor.SPOT, (name,), 0.0)) is None else npv


def _slides(calculation: Calculation) -> bool:
    """Whether a move of spot takes a Black volatility along the smile, in a pricer that has no noise."""
    if not (calculation.reads_at_money or calculation.sticky == "Moneyness"):
        return False
    return bool(calculation.engine and not (calculation.engine.has_local_volatility or calculation.is_simulated))


def slope(calculation: Calculation, stencil: Stencil) -> Real:
    """The first derivative of NPV, by a tangent if the pricer offers one."""
    if not calculation.bumps.tangents():
        return stencil.first(partial(npv_after, calculation))
    step, npv = min(stencil.step, HAIR), partial(npv_after, calculation, tangent=True)
    if calculation.engine and calculation.engine.has_local_volatility:  # each side would cost a table, and has no kink
        step *= stencil.side or 1
        return (npv((*stencil[:2], step)) - npv((*stencil[:2], 0.0))) / (step * stencil.unit)
    return stencil._replace(step=step).first(npv)


def spot_stencil(calculation: Calculation, name: str) -> Stencil:
    """Steps in spot that cross no barrier or running extreme.

    Where they slide a reading along the smile, it may well start on a quoted strike, at which a grid has a kink.
    """
    stencil = bounded_stencil(calculation, Factor.SPOT, name, name)._replace(unit=calculation.market.spot(name))
    if _slides(calculation) and stencil.step < _COARSE:
        return stencil._replace(step=stencil.step / 3, astride=True)
    return stencil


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
