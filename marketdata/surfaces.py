"""Volatility surfaces through quotes written out."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any, Literal

import numpy as np

from framework import CalculationError, InputError, MissingMarketDataError, warn
from framework.dates import DayCount, SurfaceDayCount
from framework.inputs import EMPTY, AsWritten, Percentage, Pillar, Positive, Volatility, listing, replaced, term, terms
from framework.market import BuildContext, Builder, FlatVolatility, VolatilitySurface
from framework.numerics import Array, Real
from marketdata.arbitrage import GridRow, arbitrages
from marketdata.events import Event, with_events


class LinearSmile:
    """Linear in volatility between strikes, and flat outside them."""

    def __init__(self, strikes: Sequence[float] | Array, volatilities: Sequence[float] | Array) -> None:
        self.strikes, self.volatilities = np.array(strikes, float), np.array(volatilities, float)

    def __call__(self, strike: Real) -> Real:
        return np.interp(strike, self.strikes, self.volatilities)

    def shifted(self, amount: float) -> "LinearSmile":
        return LinearSmile(self.strikes, np.maximum(self.volatilities + amount, 0.0))


class SmileSurface(VolatilitySurface):
    """Smiles at several expiries: linear in total variance between them, and flat in volatility outside.

    Expiries are joined at equal strikes or, given their `forwards`, at equal ratios of strike to forward.
    """

    def __init__(
        self,
        years: Sequence[float] | Array,
        smiles: Sequence[LinearSmile],
        forwards: Sequence[float] | Array | None = None,
        day_count: DayCount | None = None,
        pillars: Sequence[Pillar] = (),
    ) -> None:
        self.pillars = tuple(pillars)  # the expiries as they were written
        self.years, self.smiles, self.day_count = np.array(years, float), tuple(smiles), day_count
        self.forwards = None if forwards is None else np.array(forwards, float)

    def volatility(self, years: Real, strike: Real) -> Real:
        if isinstance(years, float):
            return self._between(int(self.years.searchsorted(years)), years, strike)
        if self.forwards is None and isinstance(strike, float | int):  # an engine's grid of times
            within = np.minimum(np.maximum(years, self.years[0]), self.years[-1])
            totals = self.years * np.array([smile(strike) for smile in self.smiles]) ** 2
            return np.sqrt(np.interp(within, self.years, totals) / within)
        years, strike = np.broadcast_arrays(years, strike)
        result = np.empty(years.shape)
        later = self.years.searchsorted(years)
        for index in np.flatnonzero(np.bincount(later.ravel())):
            rows = later == index
            result[rows] = self._between(int(index), years[rows], strike[rows])
        return result

    def _between(self, later: int, years: Real, strike: Real) -> Real:
        if later in (0, len(self.years)):
            return self.smiles[0 if later == 0 else -1](strike)
        start, end = self.years[later - 1 : later + 1]
        weight = (years - start) / (end - start)
        before = after = strike
        if self.forwards is not None:
            growth = self.forwards[later] / self.forwards[later - 1]
            before = strike / growth**weight
            after = before * growth
        variance = (1 - weight) * start * self.smiles[later - 1](before) ** 2
        return np.sqrt((variance + weight * end * self.smiles[later](after) ** 2) / years)

    def shifted(self, amount: float) -> "SmileSurface":
        return SmileSurface(self.years, [smile.shifted(amount) for smile in self.smiles], self.forwards, self.day_count)

    @property
    def expiries(self) -> Sequence[float]:
        return self.years.tolist()

    @cached_property
    def flat_until(self) -> float:
        first = self.smiles[0]
        alike = self.forwards is None and all(
            np.array_equal(smile(strikes), first(strikes))
            for smile in self.smiles[1:]
            for strikes in (smile.strikes, first.strikes)
        )
        return math.inf if alike else float(self.years[0])

    @cached_property
    def has_smile(self) -> bool:
        return any(np.ptp(smile.volatilities) > 0 for smile in self.smiles)


@terms
class Volatilities(Builder):
    """Black volatilities: one `vol`, `pillars` by expiry, or a `grid` by expiry and strike or `moneyness`."""

    sections = ("volatilities",)
    alternatives = ("vol",), ("pillars",), ("grid", "moneyness", "forwards")

    vol: AsWritten[Volatility | None] = term("One volatility for every expiry and strike.", default=None)
    pillars: AsWritten[Mapping[Pillar, Volatility] | None] = term("Volatilities by tenor or date.", default=None)
    grid: AsWritten[Mapping[Pillar, Mapping[Positive, Volatility]] | None] = term(
        "Volatilities by expiry, and then by strike.", default=None
    )
    moneyness: Literal["Spot", "Forward"] | None = term(
        "What the grid's strikes are shares of; they are prices if absent.", default=None
    )
    forwards: AsWritten[Mapping[Pillar, Positive]] = term(
        "Under moneyness: Forward, the forwards to use in place of the market's.", default=EMPTY
    )
    day_count: SurfaceDayCount | None = term("Its own day count; the environment's if absent.", default=None)
    events: AsWritten[tuple[Event, ...]] = term("Earnings and the like, each with its date and move.", default=())

    @classmethod
    def read(cls, entry: object) -> Builder:
        """A bare number is a flat volatility."""
        return super().read(entry if isinstance(entry, Mapping) else {"vol": entry})

    def build(self, name: str, context: BuildContext) -> VolatilitySurface:
        if [self.vol, self.pillars, self.grid].count(None) != 2:
            raise InputError("give one of vol, pillars and grid")
        day_count = context.day_count_for(name, self.day_count)
        if self.vol is not None:
            return with_events(FlatVolatility(self.vol, day_count), self.events, (), name, context)
        grid = self.grid or {pillar: {1.0: level} for pillar, level in (self.pillars or {}).items()}
        if empty := [pillar for pillar, quotes in grid.items() if not quotes]:
            raise InputError(f"grid: {empty[0]} has no strikes")
        if self.moneyness and self.grid is None:
            raise InputError("moneyness needs a grid")
        if self.forwards and (self.moneyness != "Forward" or not self.forwards.keys() <= grid.keys()):
            raise InputError("forwards need moneyness: Forward, and go by the grid's expiries")
        years, pillars = zip(*context.timed({pillar: pillar for pillar in grid}, day_count), strict=True)
        forwards = self._forwards(name, context, [context.date_of(pillar) for pillar in pillars])
        forwards = [self.forwards.get(pillar, forward) for pillar, forward in zip(pillars, forwards, strict=False)]
        units = {None: [1.0] * len(years), "Forward": forwards}.get(self.moneyness)
        units = units or [context.market().spot(name)] * len(years)
        smiles = [self._smile(grid[pillar], unit) for pillar, unit in zip(pillars, units, strict=True)]
        if forwards or self.grid is None:
            quoted = [
                GridRow(str(pillar), time, forward, smile.strikes, smile.volatilities)
                for pillar, time, forward, smile in zip(pillars, years, forwards or units, smiles, strict=True)
            ]
            if found := list(arbitrages(quoted)):
                warn(f"volatilities.{name} has arbitrage: {listing(found, 6, '; ')}")
        surface = SmileSurface(years, smiles, forwards if self.moneyness == "Forward" else None, day_count, pillars)
        strikes = [(context.date_of(pillar), smile.strikes) for pillar, smile in zip(pillars, smiles, strict=True)]
        return with_events(surface, self.events, strikes, name, context)

    def restated(self, item: Any) -> Builder:
        """Strikes that are shares of spot become prices, and those of forwards take their forwards along."""
        if not (self.moneyness and self.grid):
            return self
        item = getattr(item, "quotes", item)
        pillars = dict(zip(item.pillars, item.smiles, strict=True))
        if self.moneyness == "Forward":
            return replaced(self, forwards=dict(zip(pillars, item.forwards.tolist(), strict=True)))
        return replaced(
            self,
            moneyness=None,
            grid={
                pillar: dict(
                    zip(smile.strikes.tolist(), (level for _, level in sorted(self.grid[pillar].items())), strict=True)
                )
                for pillar, smile in pillars.items()
            },
        )

    def _forwards(self, name: str, context: BuildContext, days: list[date]) -> list[float]:
        """Empty if they are not needed, or are only for the check and cannot be had."""
        if self.grid is None:
            return []
        try:
            return context.market().asset(name).forward(days).tolist()
        except (MissingMarketDataError, CalculationError):
            if self.moneyness == "Forward":
                raise
            return []

    def _smile(self, quotes: Mapping[float, float], unit: float) -> LinearSmile:
        strikes, levels = np.array(sorted(quotes.items())).T
        if not self.moneyness and any(isinstance(strike, Percentage) for strike in quotes):
            raise InputError("strikes in percent need `moneyness: Spot` or `moneyness: Forward`")
        if self.moneyness and strikes[0] > 5:
            raise InputError(f"a moneyness of {strikes[0]:g}: was percent meant? Write {strikes[0]:g}%")
        return LinearSmile(strikes * unit, levels)
