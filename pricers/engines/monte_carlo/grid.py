"""The instants at which paths are made."""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from framework import CalculationError, Product
from framework.market import Market
from framework.numerics import Array, Indices
from pricers.engines.monte_carlo.needs import Needs
from products import Window

# The least number of steps in a window, and the longest step in days, where one step would not be exact.
_AVERAGE = 64, 30.0  # the trapezoid rule leaves out 1 / (4 steps**2) of the average's variance
_ENTANGLED = 64, 7.0  # two bridges on one step are taken as independent
_CURVED = 12, 21.0  # a step takes drift, volatility and the log of a barrier less the escrow as even
_HIT = 4, 92.0  # a payment is discounted by the mean and variance of a hit's time within its step


class Grid:
    """Nodes, of which the first is the present. In a rolled market, those that have passed are the present too.

    Unless it is `bridged`, the payoff does not look between them. `key_nodes` are those that decide most of it.
    """

    def __init__(
        self, days: Array, market: Market, horizon: date, bridged: bool = True, key_nodes: tuple[int, ...] = ()
    ) -> None:
        self.market, self.horizon, self.laid, self.bridged = market, horizon, days, bridged
        self.key_nodes = key_nodes
        self.days = np.maximum(days, market.elapsed)  # from the environment's date
        self.instants = market.instants(self.days)
        if market.elapsed % 1 and not market.clock.steady:  # under 30/360 a roll may lag the day's own count
            self.instants[self.days == market.elapsed] = min(self.instants[0], market.at(0.0))
        self.years: Array = market.years(self.instants)
        self.years[self.days == market.elapsed] = 0.0
        self.steps = days.size - 1

    def nodes(self, days: Sequence[date]) -> Indices:
        wanted = np.maximum(self.market.days(list(days)), self.market.elapsed)
        found: Any = self.days.searchsorted(wanted, "right") - 1
        if (self.days[found] != wanted).any():
            raise CalculationError("the payoff asks for other dates on some paths than on others")
        return found

    def span(self, window: Window) -> tuple[int, int]:
        """The first and last node of the part of a window that is to come."""
        first, last = self.nodes([opening(window, self.market), window.end])
        return int(first), int(last)


def opening(window: Window, market: Market) -> date:
    """The start of a window, or the day before today if it has begun: on the day of expiry, today is still to come."""
    return window.start if window.start and window.start > market.today else market.today - timedelta(1)


def observed_days(needs: Needs, market: Market) -> Array:
    """The days that the payoff names, and the present."""
    ends = [day for window in needs.windows | needs.averaged for day in (opening(window, market), window.end)]
    return np.unique(np.maximum(np.append(market.days([*needs.dates, *ends]), 0.0), market.elapsed))


def graded(days: Array, lead: float, growth: float) -> Array:
    """With more nodes, so that no step takes the days gone by, plus `lead`, up by more than exp(`growth`)."""
    logs = np.log(days - days[0] + lead)
    pieces = np.ceil(np.diff(logs) / growth - 1e-9).astype(int)
    spans = ((logs[i], logs[i + 1], pieces[i]) for i in np.flatnonzero(pieces > 1))
    more = [days[0] - lead + np.exp(np.linspace(start, end, count + 1)[1:-1]) for start, end, count in spans]
    return np.sort(np.concatenate([days, *more]))


def lay_out(needs: Needs, product: Product, market: Market, longest_step: float) -> Array:
    """The days of the nodes: those observed, ex-dates that matter, and enough between. `longest_step` is in years."""
    days = observed_days(needs, market)
    if days.size == 1:
        return np.append(days, days[0] + 1)
    assets = [market.view(product, name) for name in needs.names]
    ex_days = market.days([each.ex_date for asset in assets for each in asset.dividends(needs.horizon)])
    windows = needs.windows | needs.averaged
    marks = [ex_days] if windows or longest_step < math.inf or market.parameters["DIVIDEND_MODEL"] == "Spot" else []
    if windows or longest_step < math.inf:
        marks += [asset.fraction_days(needs.horizon) for asset in assets if asset.fractions]
    rules = [(window, _AVERAGE) for window in needs.averaged]
    if needs.windows:
        last = max(window.end for window in needs.windows)
        surfaces = [asset for asset in assets if market.has_volatility(asset.name)]
        marks += [np.round(asset.expiry_days, 6) for asset in surfaces]
        if ex_days.size or len(surfaces) < len(assets) or any(asset.has_term_structure(last) for asset in surfaces):
            rules += [(window, _CURVED) for window in needs.windows]
        if needs.entangled:
            rules += [(window, _ENTANGLED) for window in needs.windows]
        if needs.pays_at_hit:
            rules += [(window, _HIT) for window in needs.windows]
    every = np.unique(np.concatenate([days, *marks]))
    days = every[(every >= days[0]) & (every <= days[-1])]

    longest = np.full(days.size - 1, longest_step * 365)
    for window, (fewest, most) in rules:
        start, end = max(market.days(opening(window, market)), days[0]), market.days(window.end)
        inside = (days[:-1] >= start) & (days[1:] <= end)
        longest[inside] = np.minimum(longest[inside], min((end - start) / fewest, most))
    pieces = np.ceil(np.diff(days) / longest - 1e-9).astype(int)
    if pieces.max() <= 1:
        return days
    parts = [np.linspace(a, b, max(n, 1) + 1)[1:] for (a, b), n in zip(pairwise(days), pieces, strict=True)]
    return np.concatenate([days[:1], *parts])
