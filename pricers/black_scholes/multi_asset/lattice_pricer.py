"""American and Bermudan exercise on two assets."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from framework import Bumps, Pricer, RefusalError, Request, Valuation
from framework.market import Asset, Market
from framework.numerics import Array, Mask
from pricers.black_scholes.multi_asset.lattice import FIRST_PRICE, MARGIN, RATIO, Lattice, pace
from pricers.black_scholes.multi_asset.lattice_barrier import BarrierHolder, watched_contract
from pricers.black_scholes.multi_asset.lattice_rollback import Holder, RidgeHolder
from pricers.engines.backward.contract import Contract, Exercise
from pricers.engines.backward.timeline import event_days
from pricers.engines.european import spot_dividends
from pricers.engines.terms import AMERICAN, BARRIER
from products import BarrierOption, BasketOption, DualStrikeOption, PerformanceOption, SpreadOption

MOST_STEPS = 5_000
_COARSE_STEPS = 150


class Black2FLattice(Pricer):
    """With NUMBER_OF_STEPS, one lattice. Without, the limit of two, of which one has twice the other's steps."""

    products = (BasketOption, PerformanceOption, SpreadOption, DualStrikeOption, BarrierOption)
    terms = (
        *(*AMERICAN, *BARRIER),
        *(
            "exercise_dates",
            "monitoring_dates",
            "barrier_underlying",
            "weights",
            "style",
            "initial_levels",
            "rank_weights",
        ),
    )
    cost = 60.0
    bumps = Bumps(spot=1e-2, volatility=5e-3, days=0.2, correlation=1e-2)

    def refusals(self, option: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        yield len(option.assets()) != 2, f"it takes two underlyings, and the trade has {len(option.assets())}"
        yield from (spot_dividends(market.view(option, name), option.expiry) for name in option.assets())

    def value(self, option: Any, market: Market, request: Request) -> Valuation:
        contract, assets, lead, holder_on = _described(option, market)
        events = {day for asset in assets for day in event_days(contract, asset.dynamics(option.expiry), market)}
        days, clock = pace(assets, lead, max(events))
        marks = np.interp([market.elapsed, *sorted(events)], days, clock)

        given = market.parameters["NUMBER_OF_STEPS"]
        steps, counts = request.plan or (0, ())
        if len(counts) != len(events):
            steps = given or _steps_for(marks, has_edge=contract.barrier is not None or lead is RATIO)
            counts = np.ceil(np.diff(marks) * steps - 1e-6).clip(1).astype(int)
        scales = (1,) if given else (1, 2)
        if (most := scales[-1] * sum(counts)) > MOST_STEPS:
            raise RefusalError(f"the lattice would take {most:,} steps, and the limit is {MOST_STEPS:,}")

        # Under Continuous the yield depends on spot, which the nodes do not know.
        yield_moves = any(a.dividend_model == "Continuous" and a.pays_cash_by(option.expiry) for a in assets)
        readings: list[Array] = []
        for scale in scales:
            ticks = [np.linspace(*ends, scale * n + 1)[1:] for ends, n in zip(pairwise(marks), counts, strict=True)]
            times = np.interp(np.concatenate([[0.0], *ticks]), clock, days)
            times[np.cumsum(scale * counts)] = sorted(events)
            lattice = Lattice(contract, assets, lead, times, scale * steps)
            holder = holder_on(lattice)
            values = holder.roll_back()
            reads_greeks = lattice.resolves_each_spot and not yield_moves
            greeks = lattice.derivatives(values, holder.smooth_side) if reads_greeks else ()
            readings.append(np.concatenate([[values[MARGIN, MARGIN]], *greeks]))
        price, *by_spot = (2 * readings[-1] - readings[0]).tolist()

        names = [asset.name for asset in assets]
        own = {"DELTA": by_spot[:2], "GAMMA": by_spot[2:]} if by_spot else {}
        return Valuation(
            max(price, holder.exercised_today(), 0.0),
            {measure: dict(zip(names, each, strict=True)) for measure, each in own.items()},
            {"time_steps": [int(scale * sum(counts)) for scale in scales], "nodes_to_a_deviation": 1 / lattice.spacing},
            plan=(steps, counts),
        )


def _described(option: Any, market: Market) -> tuple[Contract, list[Asset], Array, Callable[[Lattice], Holder]]:
    """The dates of the contract, the assets in the lattice's order, its lead, and how values are rolled back on it."""
    assets = [market.view(option, name) for name in option.assets()]
    exercise = None if option.exercise == "European" else Exercise(1, 0, option.exercisable_from, option.exercise_dates)
    contract = Contract(
        option.expiry, option.settlement(assets[0].calendar), (), exercise, None, option.settlement_days
    )
    if isinstance(option, BarrierOption):  # the watched asset leads, so that its barriers lie along the nodes
        watched = watched_contract(option, contract, assets[1])
        return watched, assets[::-1], FIRST_PRICE, partial(BarrierHolder, option=option)
    if contract.is_american and isinstance(option, PerformanceOption) and option.peaks_at_a_tie:
        tie = option.bases[0] / option.bases[1]
        return contract, assets, RATIO, partial(RidgeHolder, intrinsic=option.intrinsic, tie=tie)
    return contract, assets, FIRST_PRICE, partial(Holder, intrinsic=option.intrinsic)


def _steps_for(marks: Array, has_edge: bool) -> int:
    """More for a barrier or a ridge, and for a date that comes soon, which needs some steps before it."""
    steps = _COARSE_STEPS * (2 if has_edge else 1)
    return max(steps, min(math.ceil(4 / marks[1]), 3 * _COARSE_STEPS))
