"""American and Bermudan exercise on two assets."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from framework import Bumps, Pricer, RefusalError, Request, Valuation
from framework.market import Asset, Market
from framework.numerics import Array, Mask, Real
from pricers.analytic.terminal import spot_dividends
from pricers.backward.contract import Contract, Exercise
from pricers.backward.timeline import event_days
from pricers.several.lattice import Lattice, pace
from pricers.several.lattice_barrier import roll_back_barrier, watched_contract
from pricers.several.rollback import Holder
from products import BarrierOption, BasketOption, DualStrikeOption, PerformanceOption, SpreadOption

MOST_STEPS = 5_000
_COARSE_STEPS = 150
# With less of the second asset's deviation left to its own motion, nodes tell too little about each spot alone.
_LEAST_OWN_SHARE = 0.1


class Black2FLattice(Pricer):
    """With NUMBER_OF_STEPS, one lattice. Without, the limit of two, of which one has twice the other's steps."""

    products = (BasketOption, PerformanceOption, SpreadOption, DualStrikeOption, BarrierOption)
    cost = 60.0
    bumps = Bumps(spot=1e-2, volatility=5e-3, days=0.2, correlation=1e-2)

    def refusals(self, option: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        yield len(option.assets()) != 2, f"it takes two underlyings, and the trade has {len(option.assets())}"
        yield from (spot_dividends(market.view(option, name), option.expiry) for name in option.assets())

    def value(self, option: Any, market: Market, request: Request) -> Valuation:
        contract, assets, roll_back = _described(option, market)
        events = {day for asset in assets for day in event_days(contract, asset.dynamics(option.expiry), market)}
        days, clock = pace(assets, max(events))
        marks = np.interp([market.elapsed, *sorted(events)], days, clock)

        given = market.parameters["NUMBER_OF_STEPS"]
        steps, counts = request.plan or (0, ())
        if len(counts) != len(events):
            steps = given or _steps_for(marks, contract)
            counts = np.ceil(np.diff(marks) * steps - 1e-6).clip(1).astype(int)
        scales = (1,) if given else (1, 2)
        if (most := scales[-1] * sum(counts)) > MOST_STEPS:
            raise RefusalError(f"the lattice would take {most:,} steps, and the limit is {MOST_STEPS:,}")

        readings = []
        for scale in scales:
            ticks = [np.linspace(*ends, scale * n + 1)[1:] for ends, n in zip(pairwise(marks), counts, strict=True)]
            times = np.interp(np.concatenate([[0.0], *ticks]), clock, days)
            times[np.cumsum(scale * counts)] = sorted(events)
            lattice = Lattice(contract, assets, times, scale * steps)
            values = roll_back(lattice)
            greeks = lattice.derivatives(values) if _reads_greeks(lattice, contract, assets) else ()
            readings.append(np.concatenate([[values[values.shape[0] // 2, values.shape[1] // 2]], *greeks]))
        price, *by_spot = (2 * readings[-1] - readings[0]).tolist()

        names = option.assets()
        own = {"DELTA": by_spot[:2], "GAMMA": by_spot[2:]} if by_spot else {}
        if not contract.barrier:
            price = max(price, Holder(lattice, option.intrinsic).exercised_today())
        return Valuation(
            max(price, 0.0),
            {measure: dict(zip(names, each, strict=True)) for measure, each in own.items()},
            {"time_steps": [int(scale * sum(counts)) for scale in scales], "nodes_to_a_deviation": 1 / lattice.spacing},
            plan=(steps, counts),
        )


def _described(option: Any, market: Market) -> tuple[Contract, list[Asset], Callable[[Lattice], Array]]:
    """The dates of the contract, the assets in the lattice's order, and the way to today's values."""
    assets = [market.view(option, name) for name in option.assets()]
    settlement = option.settlement(assets[0].calendar)
    exercise = Exercise(1.0, 0.0, option.exercisable_from, option.exercise_dates)
    contract = Contract(
        option.expiry, settlement, (), None if option.exercise == "European" else exercise, None, option.settlement_days
    )
    if isinstance(option, BarrierOption):  # the watched asset goes first, so that its barriers lie along the nodes
        return watched_contract(option, contract, assets[1]), assets[::-1], lambda each: roll_back_barrier(option, each)
    intrinsic: Callable[[Sequence[Real]], Real] = option.intrinsic
    return contract, assets, lambda lattice: Holder(lattice, intrinsic).roll_back()


def _steps_for(marks: Array, contract: Contract) -> int:
    """More for a barrier, and for a date that comes soon, which needs some steps before it."""
    steps = _COARSE_STEPS * (2 if contract.barrier else 1)
    return max(steps, min(math.ceil(4 / marks[1]), 3 * _COARSE_STEPS))


def _reads_greeks(lattice: Lattice, contract: Contract, assets: Sequence[Asset]) -> bool:
    # Under Continuous the yield depends on spot, which the nodes do not know.
    if contract.barrier or any(a.dividend_model == "Continuous" and a.pays_cash_by(contract.expiry) for a in assets):
        return False
    own, whole = np.diag(lattice.loadings), np.linalg.norm(lattice.loadings, axis=1)
    return bool((own > np.maximum(_LEAST_OWN_SHARE * whole, 1e-2 * whole.max() + 1e-6)).all())
