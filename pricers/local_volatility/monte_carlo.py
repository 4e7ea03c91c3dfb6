"""The simulation of one or several assets, each under its own local volatility."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NoReturn

import numpy as np

from framework import Product, RefusalError
from framework.market import Market
from framework.numerics import Array, Mask
from pricers.black_scholes.paths import BlackModel
from pricers.engines.monte_carlo.grid import Grid
from pricers.engines.monte_carlo.needs import Needs
from pricers.engines.monte_carlo.path_model import Carry, PathModel, Track
from pricers.engines.monte_carlo.pricer import MonteCarlo
from pricers.engines.shared_tables import shared
from pricers.local_volatility.smiles import Smiles, drops_under_smile, smiles_of
from pricers.local_volatility.transitions import Layout, Transitions, lay_out, step_variances, transitions

# The fewest steps, the longest step in years, and the number past which a long trade's steps lengthen instead.
_BETWEEN_DATES = 32, 1 / 16, 160
_WATCHED = 64, 1 / 52, 260


class _LocalTrack(Track):
    skewed = True

    def __init__(self, carry: Carry, table: Transitions, shocks: Array, column: int) -> None:
        from pricers.local_volatility.steps import walk

        plain = carry.track(*walk(*table, shocks, column))
        super().__init__(carry, plain.logs, plain.variances)
        self._table = table

    def variances_towards(self, steps: slice, logs: Array) -> Array:
        """Those half way between the step and `logs`."""
        from pricers.local_volatility.steps import variances_at

        means = np.log(self.carry.means)[:, None]
        states = (self.logs[steps] + self.before[steps]) / 4 + (logs / 2 - (means[steps] + 3 * means[1:][steps]) / 4)
        return variances_at(self._table.layout, self._table.tables[steps], states)


class LocalVolatilityPaths(PathModel):
    """Black's model gives the forwards, the correlation of the shocks, and the paths of any asset without a smile."""

    def __init__(self, product: Product, black: BlackModel) -> None:
        super().__init__(black.grid)
        self._product, self._black, self.motions = product, black, black.motions
        self._transitions: dict[int, Transitions] = {}
        for i, carry in enumerate(black.carries):
            applies, reason = drops_under_smile(carry.asset, self.grid.horizon)
            if applies:
                raise RefusalError(reason)
            if carry.asset.has_smile:
                key = self.grid.horizon, self.grid.days.tobytes()
                self._transitions[i] = shared(carry.asset, key, partial(self._build, i))

    def _smiles(self, index: int) -> tuple[Smiles, Layout]:
        grid, asset = self.grid, self._black.carries[index].asset
        layout = lay_out(asset, grid.market.base.view(self._product, asset.name), grid.horizon, grid.days)
        return smiles_of(asset, grid.horizon, grid.days, np.exp(layout.states)), layout

    def _build(self, index: int) -> Transitions:
        return transitions(*self._smiles(index))

    def evolve(self, shocks: Array) -> Mapping[str, Track]:
        black = self._black
        tracks: dict[str, Track] = {}
        shocks = np.ascontiguousarray(shocks if self.motions == 1 else black.mixing @ shocks)
        for i, (name, carry) in enumerate(zip(black.names, black.carries, strict=True)):
            if i in self._transitions:
                tracks[name] = _LocalTrack(carry, self._transitions[i], shocks, i)
            else:
                variances = black.variances[:, i, None]
                tracks[name] = carry.track(np.sqrt(variances) * shocks[:, i] - variances / 2, variances)
        return tracks

    def clock(self) -> Array:
        """At the money, and never still, since the wings may move while the money does not."""
        totals = sum(np.maximum.accumulate(carry.asset.variance(self.grid.instants)) for carry in self._black.carries)
        return totals * (self.grid.years > 0) + 1e-3 * self.grid.years

    def volatility(self, name: str) -> float:
        return self._black.volatility(name)

    def option_value(self, name: str, *terms: Any, **named: Any) -> NoReturn:
        raise RefusalError(
            f"the payoff needs an option's value on a later date, which the local volatility of {name} gives only "
            "on a grid; use LocalVolFiniteDifference"
        )

    def describe(self) -> dict[str, Any]:
        reports = {}
        for i in self._transitions:
            smiles, asset = self._smiles(i)[0], self._black.carries[i].asset
            reports[asset.name] = smiles.report(asset, step_variances(smiles)[1])
        by_name = {name: report["local_variance"] for name, report in reports.items()}
        return {
            "local_variance": by_name if self.motions > 1 else by_name.popitem()[1],
            "approximations": [note for report in reports.values() for note in report["approximations"]],
        }


class LocalVolMonteCarlo(MonteCarlo):
    """Any European payoff on one or several assets, each under Dupire's local volatility from its own surface."""

    uses_surface = True
    cost = 150.0

    def model(self, product: Product, names: Sequence[str], grid: Grid) -> PathModel:
        black = BlackModel(product, names, grid)
        return LocalVolatilityPaths(product, black) if any(each.asset.has_smile for each in black.carries) else black

    def refusals(self, product: Product, market: Market) -> Iterator[tuple[Mask, str]]:
        yield from super().refusals(product, market)
        if last := product.last_date():
            yield from (drops_under_smile(market.view(product, name), last) for name in product.assets())

    def longest_step(self, product: Product, market: Market) -> float:
        needs = Needs(product, market)
        if not any(market.view(product, name).has_smile for name in needs.names):
            return math.inf
        life = max(market.years(needs.horizon), 1e-6)
        fewest, longest, most = _WATCHED if needs.windows else _BETWEEN_DATES
        return max(min(life / fewest, longest), life / most) * 2 ** ((6 - market.parameters["ACCURACY_LEVEL"]) / 2)
