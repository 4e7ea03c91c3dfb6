"""Heston and Bates fitted to Black volatilities by least squares, from no starting guess."""

import math
import threading
from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple, Self

import numpy as np
from attrs import evolve, field, frozen

from framework import PricingEnvironment
from framework.market.exhibits import Exhibit, Exhibited
from framework.numerics import Array, BlackFormula, Mask, black, implied_volatility
from pricers.models.distribution import integrals
from pricers.models.laws import HESTON, JUMPS, SVJ

NAMES = HESTON + JUMPS
_LOWER = np.array([1e-6, 1e-3, 1e-6, 1e-4, -0.999, 0.0, -1.5, 0.01])
_UPPER = np.array([25.0, 50.0, 25.0, 15.0, 0.999, 10.0, 0.5, 1.5])
# Quotes may leave a parameter open, as a flat surface does rho. A faint pull towards these values then settles it.
_USUAL = np.array([0.04, 2.0, 0.04, 0.0, -0.5, 0.0, -0.1, 0.15])
_PULL = 1e-6
_JUMP_STARTS = ((0.2, -0.25, 0.25), (1.0, -0.08, 0.08))
_SMALLEST_PRICE = 1e-12  # over the forward; the integral cannot tell smaller ones apart
_ROUGH, _FINE = 1e-4, 1e-18  # the fall of the squared error, as a share of it, at which a search stops
_UNSEEN = 1e-11  # a fall that the error's own rounding would hide
_MOST_STEPS = 200
_MOST_SHIFTS = 256

_refitting = threading.Lock()


class Quotes(NamedTuple):
    """Volatilities in order of expiry. `logs` are the logarithms of strike over forward.

    `scales` turn a volatility on the quotes' day count into one on the environment's, on which `years` are.
    """

    expiries: tuple[date, ...]
    years: Array
    logs: Array
    volatilities: Array
    scales: Array

    def shifted(self, amount: float) -> "Quotes":
        return self._replace(volatilities=np.maximum(self.volatilities + amount, 0.0))

    def errors(self, vector: Array, slopes: int = 0, tolerance: float = 1e-10) -> tuple[Array, Array]:
        """The model's volatilities less the quotes, and their derivatives by its first `slopes` parameters."""
        variances, sums = integrals(vector, self.years, self.logs, 0, slopes, tolerance)
        strikes, signs, roots = np.exp(self.logs), np.where(self.logs < 0, -1.0, 1.0), np.sqrt(self.years)
        prices = black(signs, 1.0, strikes, np.sqrt(variances)) - sums[:, 0]
        bounded = np.clip(prices, _SMALLEST_PRICE, np.minimum(strikes, 1.0) * (1 - 1e-9))
        levels = implied_volatility(bounded, signs, 1.0, strikes, self.years).volatility
        vegas = BlackFormula(signs, 1.0, strikes, levels * roots).vega * roots * self.scales
        return levels / self.scales - self.volatilities, -sums[:, 1:] * ((prices == bounded) / vegas)[:, None]


class _Point(NamedTuple):
    cost: float
    vector: Array


def best_fit(quotes: Quotes, held: Mapping[str, float], jumps: bool) -> Array:
    """All eight parameters. The error has several minima, so rough searches from a few starts come first."""
    given = np.array([name in held for name in NAMES])
    values = np.array([held.get(name, 0.0) for name in NAMES])
    diffusive = np.arange(len(NAMES)) < len(HESTON)

    def search(starts: list[Array], used: Mask) -> Array:
        vectors = (np.where(given, values, np.clip(start, _LOWER, _UPPER)) * used for start in starts)
        return min((_descend(quotes, each, used & ~given, _ROUGH) for each in vectors), key=lambda p: p.cost).vector

    near, far = (_at_the_money(quotes, years) for years in quotes.years[[0, -1]])
    root = math.sqrt(far)
    starts = [(near, kappa, far, xi * root, -0.5, 0.0, 0.0, 0.0) for kappa, xi in ((1.0, 2.0), (6.0, 6.0))]
    best = search([np.array(start) for start in starts], diffusive)
    if jumps:  # they take over some of the variance and of the skew
        calmer = best[diffusive] * [0.8, 0.7, 0.7, 0.6, 1.0]
        best = search([np.append(calmer, start) for start in _JUMP_STARTS], np.ones_like(diffusive))
    return _descend(quotes, best, (diffusive | jumps) & ~given, _FINE).vector


def _at_the_money(quotes: Quotes, years: float) -> float:
    rows = quotes.years == years
    return float(np.interp(0.0, quotes.logs[rows], quotes.volatilities[rows])) ** 2


def _descend(quotes: Quotes, start: Array, free: Mask, enough: float) -> _Point:
    """Levenberg and Marquardt's method with Nielsen's (1999) damping. A parameter that presses on a bound rests."""
    columns, tolerance = np.flatnonzero(free), 1e-7 if enough == _ROUGH else 1e-10
    lower, upper = _LOWER[free], _UPPER[free]

    def evaluate(vector: Array) -> tuple[float, Array, Array]:
        errors, slopes = quotes.errors(vector, len(NAMES if free[len(HESTON) :].any() else HESTON), tolerance)
        slopes, pulls = slopes[:, columns], _PULL * (vector - _USUAL)[free]
        curvature = slopes.T @ slopes + _PULL**2 * np.eye(columns.size)
        return float(errors @ errors + pulls @ pulls), errors @ slopes + _PULL * pulls, curvature

    vector, damping, growth = start, 1e-2 if enough == _ROUGH else 1e-6, 2.0
    cost, gradient, curvature = evaluate(vector)
    scales, promised = np.diag(curvature), math.inf
    for _ in range(_MOST_STEPS):
        here, scales = vector[free], np.maximum(scales / 2, np.diag(curvature))
        system, step = curvature + damping * np.diag(scales), np.zeros(columns.size)
        moving = ~((here <= lower) & (gradient > 0) | (here >= upper) & (gradient < 0))
        # A positive parameter falls to a tenth at the most: a leap to its bound would leave the others no slope.
        least = np.where(lower >= 0, np.maximum(lower, here / 10), lower)
        while moving.any():
            step[moving] = 0.0
            step[moving] = np.linalg.solve(system[np.ix_(moving, moving)], -(gradient + system @ step)[moving])
            inside = np.clip(here + step, least, upper)
            if not (stopped := moving & (inside != here + step)).any():
                break
            step[stopped], moving = (inside - here)[stopped], moving & ~stopped
        before, promised = promised, -(2 * gradient + curvature @ step) @ step
        # The last steps go by the gradient alone, for as long as they shrink. VOLGA needs them.
        unseen = 0 <= promised <= _UNSEEN * cost
        if 0 <= promised <= enough * cost + 1e-22 or (unseen and promised >= before):
            break
        trial = vector.copy()
        trial[free] = np.clip(here + step, lower, upper)
        found = evaluate(trial) if promised > 0 else None
        if found and unseen:
            vector, (cost, gradient, curvature) = trial, found
        elif found and found[0] < cost:
            damping, growth = damping * max(0.1, 1 - float(2 * (cost - found[0]) / promised - 1) ** 3), 2.0
            vector, (cost, gradient, curvature) = trial, found
        else:
            damping, growth = max(damping, 1e-5) * growth, 2 * growth
    return _Point(cost, vector)


@frozen(kw_only=True, eq=False)
class CalibratedSVJ(SVJ, Exhibited):
    """A model with the quotes to which it was fitted, and the names of the parameters that were `held`."""

    quotes: Quotes
    held: frozenset[str]
    _shifts: dict[float, Any] = field(factory=dict, init=False, repr=False)

    def shifted(self, amount: float) -> Self:
        """The model fitted to higher quotes. It is kept, so that every trade of a book shares one fit."""
        with _refitting:
            if amount not in self._shifts:
                if len(self._shifts) >= _MOST_SHIFTS:
                    self._shifts.clear()
                self._shifts[amount] = self._refitted(amount)
            return self._shifts[amount]

    def _refitted(self, amount: float) -> Self:
        """The search starts beside this fit and stays in its valley, so that the answer moves smoothly."""
        quotes, fitted = self.quotes.shifted(amount), HESTON if self.kind == "Heston" else NAMES
        free = np.array([name in fitted and name not in self.held for name in NAMES])
        start = np.where(free, np.clip(SVJ.shifted(self, amount).vector, _LOWER, _UPPER), self.vector)
        found: dict[str, Any] = dict(zip(NAMES, _descend(quotes, start, free, _FINE).vector.tolist(), strict=True))
        return evolve(self, quotes=quotes, **found)

    @property
    def misses(self) -> Array:
        """The model's volatilities less the quotes, in points."""
        return 100 * self.quotes.errors(self.vector)[0]

    def describe(self) -> dict[str, Any]:
        misses = self.misses
        fit = {"quotes": misses.size, "squared_error": float(misses @ misses), "worst_miss": float(abs(misses).max())}
        return super().describe() | {"calibration": fit}

    def exhibits(self, name: str, env: PricingEnvironment) -> list[Exhibit]:
        misses, expiries = self.misses, np.array(self.quotes.expiries)
        values = {key: getattr(self, key) for key in (HESTON if self.kind == "Heston" else NAMES)}
        parameters = {"parameter": [*values], "value": [*values.values()], "note": [self._note(key) for key in values]}
        by_expiry = {day: misses[expiries == day] for day in dict.fromkeys(self.quotes.expiries)}
        errors = {
            "expiry": [*by_expiry],
            "quotes": [each.size for each in by_expiry.values()],
            "mean miss": [float(each.mean()) for each in by_expiry.values()],
            "rms miss": [float(np.sqrt(np.mean(each**2))) for each in by_expiry.values()],
            "worst miss": [float(each[abs(each).argmax()]) for each in by_expiry.values()],
        }
        fit = f"{misses.size} volatilities, in points; the squares add up to {misses @ misses:.6g}"
        return [
            Exhibit(f"{name}: calibrated {self.kind}", parameters),
            Exhibit(f"{name}: the model less {fit}", errors),
        ]

    def _note(self, parameter: str) -> str:
        if parameter in self.held:
            return "held"
        index = NAMES.index(parameter)
        return "fitted" if _LOWER[index] < getattr(self, parameter) < _UPPER[index] else "at its bound"
