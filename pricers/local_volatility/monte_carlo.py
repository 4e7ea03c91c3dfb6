"""The simulation of one or several assets, each under its own local volatility."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from framework import Product, RefusalError
from framework.market import Asset, Market
from framework.numerics import Array, Mask
from pricers.black_scholes.paths import BlackModel
from pricers.engines.monte_carlo.grid import Grid, graded
from pricers.engines.monte_carlo.needs import Needs
from pricers.engines.monte_carlo.path_model import (
    AdjointModel,
    Carry,
    PathModel,
    PricedTrack,
    Readings,
    SkewedTrack,
    Track,
)
from pricers.engines.monte_carlo.pricer import MonteCarlo
from pricers.engines.shared_tables import shared
from pricers.local_volatility.smiles import Smiles, distribution, dividend_model, has_smile, smiles_of
from pricers.local_volatility.transitions import Transitions, lay_out, restarted, subdivided, table_ends, transitions

# The fewest steps, the longest step in years, and the number past which a long trade's steps lengthen instead.
_BETWEEN_DATES = 16, 2 / 15, 80
_WATCHED = 64, 1 / 52, 260
# Where only levels count, a step's error goes by its share of the time gone by, so the steps lengthen. The two are
# for `graded`, and the longest step is a little over a quarter.
_GRADING, _ON_LEVELS = (30.0, 0.3), (1, 0.27, 40)
_MOST_LOWERED = 1e-3  # of the forward
_RUIN, _MOST_RUINED = 0.08, 1e-3  # a share of the forward, and a chance


class _LocalAsset:
    """One asset's steps. Its readings are the columns of their tables after the first."""

    def __init__(self, asset: Asset, grid: Grid) -> None:
        self._grid = grid
        self.carry = Carry(asset, grid, dividend_model(asset))
        self._means = self.carry.means[:, None].copy()
        self._source = source = asset.seen_in(grid.market.calibrated_on.without_others(asset))
        self._ends = np.arange(len(grid.laid))
        if not grid.bridged:
            self._ends = table_ends(grid.laid, grid.key_nodes, _coarseness(grid.market))
        key = grid.horizon, grid.laid.tobytes(), grid.bridged, self._ends.tobytes()
        self.steps: Transitions = shared(source, key, self._transitions)
        if grid.market.calibrated_on is not grid.market:
            held = Grid(grid.laid, source.market, grid.horizon)
            rise = float(self.carry.means[1] / Carry(source, held, dividend_model(source)).means[1])
            self.steps = restarted(self.steps, rise, grid.years[1] / held.years[1])
            self._means[1:] /= rise
        self.shape = self.steps.tables.shape[1] - 1, grid.steps

    def _transitions(self) -> Transitions:
        """A shared table's progress is that of the market before any bump, so that the sweep need not follow it."""
        steps, laid = transitions(self._smiles(), self._grid.bridged), self._grid.laid
        if len(self._ends) == len(laid):
            return steps
        base = self._source.seen_in(self._source.market.base)
        variances = base.variance(base.market.instants(np.maximum(laid, base.market.elapsed)))
        return subdivided(steps, self._ends, np.maximum.accumulate(variances) + 1e-9 * laid)

    def _smiles(self) -> Smiles:
        asset, horizon = self._source, self._grid.horizon
        days = np.maximum(self._grid.laid[self._ends], asset.market.elapsed)
        return smiles_of(asset, horizon, days, lay_out(asset, horizon, days))

    def track(self, readings: Array) -> Track:
        ratios, *bridges = readings
        ones = np.ones((1, ratios.shape[1]))
        prices = np.concatenate((self._means[0] * ones, self._means[1:] * ratios))
        if not bridges:
            return PricedTrack(self.carry, prices, self.steps.variances[:, None])
        logs, (ends, starts, skews) = np.log(prices), bridges
        variances = ends * np.concatenate((self.steps.variances[0] ** 0.5 * ones, starts[:-1]))
        return SkewedTrack(self.carry, logs, variances, logs[1:], lambda: skews).knowing(prices)

    def report(self) -> dict[str, Any]:
        smiles = self._smiles()
        report = smiles.report(self._source, self.steps.limited)
        ruined = np.interp(_RUIN, smiles.moneyness[1:], distribution(smiles.moneyness, smiles.prices[-1])[0], left=0.0)
        if ruined > _MOST_RUINED and smiles.bridged[-1, smiles.moneyness > _RUIN][:1].any():
            report["approximations"].append(
                f"the surface leaves {self._source.name} a chance of {ruined:.1%} of ending at next to nothing. Some "
                "paths come back from there, which overstates any return that has no cap"
            )
        return report


class LocalVolatilityPaths(AdjointModel):
    """Black's model gives the correlation of the shocks, and the paths of any asset without a smile."""

    moves_boundary = True

    def __init__(self, black: BlackModel) -> None:
        super().__init__(black.grid)
        self._black, self.motions = black, black.motions
        assets = enumerate(carry.asset for carry in black.carries)
        self._local = {i: _LocalAsset(asset, self.grid) for i, asset in assets if has_smile(asset)}
        sizes = [math.prod(self._local[i].shape) if i in self._local else self.grid.steps for i in range(self.motions)]
        self._rows = [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes).tolist(), strict=True)]
        self.size = sum(sizes)
        self._mixing = np.ascontiguousarray(black.mixing.swapaxes(0, 1))  # by asset, step and motion
        self.tables = (self._mixing, *(table for each in self._local.values() for table in each.steps[:4]))

    def read(self, shocks: Array, wanted: Mask) -> Readings:
        from pricers.local_volatility.steps import walk, walk_back

        shocks, count = np.ascontiguousarray(shocks), shocks.shape[2]
        rows, places = np.empty((self.size, count)), np.empty((len(self._local), self.grid.steps, count))
        walks = {
            i: (*each.steps[1:6], self._mixing[i], shocks, wanted[self._rows[i]].reshape(each.shape), own)
            for (i, each), own in zip(self._local.items(), places, strict=True)
        }
        for i, own in enumerate(self._rows):
            if each := self._local.get(i):
                walk(each.steps.start, *walks[i], rows[own].reshape(*each.shape, count))
            else:
                rows[own] = np.einsum("sf,sfp->sp", self._mixing[i], shocks)

        def pull_back(by_rows: Array, by_tables: Sequence[Array]) -> None:
            by_mixing, *others = by_tables
            for i, own in enumerate(self._rows):
                if each := self._local.get(i):
                    by_start, by_paces, by_table, by_openings, *others = others
                    by_own = by_rows[own].reshape(*each.shape, count)
                    by_start += walk_back(*walks[i], by_own, by_mixing[i], by_paces, by_table, by_openings)
                else:
                    by_mixing[i] += np.einsum("sp,sfp->sf", np.where(wanted[own, None], by_rows[own], 0.0), shocks)

        return Readings(rows, pull_back)

    def tracks(self, rows: Array) -> Mapping[str, Track]:
        tracks = {}
        for i, (name, own) in enumerate(zip(self._black.names, self._rows, strict=True)):
            each = self._local.get(i)
            tracks[name] = each.track(rows[own].reshape(*each.shape, -1)) if each else self._black.track(i, rows[own])
        return tracks

    def clock(self) -> Array:
        """At the money, and never still, since the wings may move while the money does not."""
        return self._black.clock() + 1e-3 * self.grid.years

    def volatility(self, name: str) -> float:
        return self._black.volatility(name)

    def option_value(self, name: str, *terms: Any, **named: Any) -> NoReturn:
        raise RefusalError(
            f"the payoff needs an option's value on a later date, which the local volatility of {name} gives only "
            "on a grid; use LocalVolFiniteDifference"
        )

    def doubts(self) -> list[str]:
        return [
            f"the surface of {self._black.names[i]} has so much arbitrage between its quotes that Greeks simulated "
            "under its local volatility may be far out; `eqpricer market` shows where"
            for i, each in self._local.items()
            if each.steps.lowered > _MOST_LOWERED
        ]

    def describe(self) -> dict[str, Any]:
        reports = {self._black.names[i]: each.report() for i, each in self._local.items()}
        by_name = {name: report["local_variance"] for name, report in reports.items()}
        return {
            "local_variance": by_name if self.motions > 1 else by_name.popitem()[1],
            "approximations": [note for report in reports.values() for note in report["approximations"]],
        }


class LocalVolMonteCarlo(MonteCarlo):
    """Any payoff on one or several assets, each under Dupire's local volatility from its own surface."""

    uses_surface = True
    smile_model, has_local_volatility = "LocalVol", True
    cost = 80.0

    def model(self, product: Product, names: Sequence[str], grid: Grid) -> PathModel:
        black = BlackModel(product, names, grid)
        return LocalVolatilityPaths(black) if any(has_smile(each.asset) for each in black.carries) else black

    def longest_step(self, product: Product, market: Market) -> float:
        needs = Needs(product, market)
        if not any(has_smile(market.view(product, name)) for name in needs.names):
            return math.inf
        life = max(market.years(needs.horizon), 1e-6)
        between = _ON_LEVELS if _is_on_levels(product) else _BETWEEN_DATES
        fewest, longest, most = _WATCHED if needs.windows else between
        return max(min(life / fewest, longest), life / most) * _coarseness(market)

    def nodes(self, needs: Needs, product: Product, market: Market) -> Array:
        days, (lead, growth) = super().nodes(needs, product, market), _GRADING
        if not (_is_on_levels(product) and any(has_smile(market.view(product, name)) for name in needs.names)):
            return days
        return graded(days, min(lead, (days[-1] - days[0]) / 20), growth * _coarseness(market))


def _is_on_levels(product: Product) -> bool:
    """Whether it compares prices with levels that are known today, and so hardly feels the law of a later return."""
    return getattr(product, "is_on_levels", False)


def _coarseness(market: Market) -> float:
    return 2 ** ((6 - market.parameters["ACCURACY_LEVEL"]) / 2)
