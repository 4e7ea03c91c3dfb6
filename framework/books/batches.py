"""Pricing a batch of trades on arrays.

This path gives a number only where pricing singly would give the same. A row that is at all out of the
ordinary is left alone, to be priced singly or to fail with its own reason.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from framework.books.sources import SMALLEST_BATCH, Batch, groups
from framework.calculation.binding import bind, epochs_of
from framework.calculation.calculation import Calculation
from framework.calculation.pricer import Pricer
from framework.calculation.routing import route_for
from framework.environment.environment import PricingEnvironment
from framework.errors import MissingMarketDataError, PricingError
from framework.market import History, Market
from framework.market.shifts import Key
from framework.numerics.arrays import Indices, anywhere
from framework.pricing.single import Measures, evaluate
from framework.product import Product


class Priced(NamedTuple):
    """Values for the rows at `positions`: arrays, or plain values that the rows share."""

    positions: Indices | int
    values: dict[str, Any]
    pricer: str
    currency: str
    assets: tuple[str, ...]
    status: str = "live"
    smile_ignored: bool = False
    read: frozenset[Key] = frozenset()  # where the market was traced


class Failed(NamedTuple):
    positions: Indices | int
    reason: str


def routed(
    batch: Batch, env: PricingEnvironment, market: Market, pricer_name: str | None
) -> Iterator[tuple[Batch, Pricer]]:
    """The batch's ordinary rows, by the pricer that takes them on arrays."""
    if batch.template.fees or market.parameters["USE_MARKS"]:
        return
    size, trade = len(batch.positions), batch.trade()
    try:
        if np.ptp(epochs := epochs_of(trade, market)):
            for rows in groups(epochs):
                yield from routed(batch.take(rows), env, market, pricer_name)
            return
        product, market = bind(trade, market, stacked=True)
        if product is not trade.product and _arrays_outside_columns(product):
            return
        left = np.broadcast_to(product.untouched(History(market, product.conversion())), size).copy()
        for wrong, _ in product.faults():
            if anywhere(wrong):
                left &= np.logical_not(wrong)
        route = route_for(type(product), env, pricer_name or batch.template.pricer).for_trade(product, market)
        for pricer in route.pricers:
            if not left.any():
                break
            accepted = left.copy()
            if pricer.handles(type(product)) and not pricer.takes_stack(product, market):
                break
            for applies, _ in route.objections(pricer, product, market):
                if anywhere(applies):
                    accepted &= np.logical_not(applies)
                    if not accepted.any():
                        break
            else:
                left &= ~accepted
                if accepted.any():
                    yield batch if accepted.all() else batch.take(accepted), pricer
    except Exception:  # whatever it is, the rows will meet it singly and report it
        return


def _arrays_outside_columns(product: Product) -> bool:
    """As where a start that must be one date is taken from each row's trade date."""
    return any(isinstance(each, np.ndarray) and name not in product.columns for name, each in vars(product).items())


def price_batch(
    batch: Batch, pricer: Pricer, env: PricingEnvironment, market: Market, measures: Measures, named: str | None
) -> list[Any]:
    """`Priced` and `Failed` records for as many of the rows as arrays can settle."""
    size = len(batch.positions)
    try:
        with np.errstate(all="ignore"):
            calculation = Calculation(batch.trade(), market, measures.needed, named, stacked_pricer=pricer, env=env)
            values = {name: calculation.reported(name) for name in measures.names}
        finite = np.ones(size, bool)
        for value in values.values():
            for part in value.values() if isinstance(value, dict) else [value]:
                finite &= np.isfinite(part)
    except MissingMarketDataError:
        return _shared_gap(batch, pricer, env, market, measures)
    except PricingError:  # some rows are at fault: halve the batch to save the others
        if size < 4 * SMALLEST_BATCH:
            return []
        halves = batch.take(slice(size // 2)), batch.take(slice(size // 2, None))
        return [record for half in halves for record in price_batch(half, pricer, env, market, measures, named)]
    except Exception:
        return []
    positions = batch.positions
    if not finite.all():
        positions, values = positions[finite], {name: _rows(value, finite) for name, value in values.items()}
    assets, ignored = calculation.product.assets(), bool(calculation.smiles_ignored)
    return [Priced(positions, values, pricer.name, calculation.currency, assets, smile_ignored=ignored)]


def _rows(value: Any, mask: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rows(each, mask) for key, each in value.items()}
    return np.broadcast_to(value, mask.shape)[mask]


def _shared_gap(batch: Batch, pricer: Pricer, env: PricingEnvironment, market: Market, measures: Measures) -> list[Any]:
    """The rows share their underlyings and need no fixing, so what one of them lacks, all do."""
    try:
        evaluate(batch.row(0), env, market, measures, pricer.name)
    except MissingMarketDataError as error:
        return [Failed(batch.positions, str(error))]
    except PricingError:
        pass
    return []
