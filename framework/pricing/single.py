"""Pricing one trade."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from framework.calculation.binding import currency_of
from framework.calculation.calculation import Calculation
from framework.calculation.fees import counted_fees
from framework.environment.environment import PricingEnvironment
from framework.errors import InputError, MissingMarketDataError, PricerFaultError, PricingError
from framework.market.market import Market
from framework.market.missing_data import MissingData
from framework.names import EMPTY, shown
from framework.notices import Gathering
from framework.plugins.registry import Registry
from framework.pricing.result import Result
from framework.trade import Trade


class Measures(NamedTuple):
    """The measures asked for, by proper name, and with them those that they are computed from."""

    names: tuple[str, ...]
    needed: frozenset[str]


def read_measures(registry: Registry, measures: str | Iterable[str]) -> Measures:
    written = tuple(measures.split(",") if isinstance(measures, str) else measures)
    return _read_measures(registry, written)


@lru_cache(maxsize=256)
def _read_measures(registry: Registry, written: tuple[str, ...]) -> Measures:
    names = tuple(dict.fromkeys(registry.measures.proper_name(name) for name in written))
    if not names:
        raise InputError("no measure is asked for")
    needed = list(names)
    for name in needed:
        needed.extend(each for each in registry.measures.find(name).needs if each not in needed)
    return Measures(names, frozenset(needed))


def price_trade(
    trade: Trade,
    env: PricingEnvironment,
    measures: str | Iterable[str] = ("NPV",),
    *,
    pricer: str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Result:
    """The measures of one trade. `pricer` and `parameters` override the trade's and the environment's.

    Raises a `PricingError` that names the trade and the cause.
    """
    if not isinstance(trade, Trade):
        raise InputError(f"expected a Trade, such as Trade(product=...) or one from load_trades, not {shown(trade)}")
    check_environment(env)
    wanted = read_measures(env.registry, measures)
    try:
        with Gathering():
            return evaluate(trade, env, env.market(trade.parameters, parameters or EMPTY), wanted, pricer)
    except PricingError as error:
        error.within(f"trade {trade.id}" if trade.id else "")
        raise


def check_environment(env: object) -> None:
    if not isinstance(env, PricingEnvironment):
        raise InputError(f"expected a PricingEnvironment, such as one from load_environment, not {shown(env)}")


def evaluate(trade: Trade, env: PricingEnvironment, market: Market, measures: Measures, pricer: str | None) -> Result:
    """As `price_trade`, but errors do not name the trade."""
    if market.parameters["USE_MARKS"]:
        return _marked(trade, env, market.with_parameters(USE_MARKS=False), measures, pricer)
    try:
        calculation = Calculation(trade, market, measures.needed, pricer, env=env, asked=measures.names)
        values = {name: _settled(name, calculation.reported(name)) for name in measures.names}
    except MissingMarketDataError as error:
        raise _all_missing(trade, env, market, measures, pricer) or error from None
    except PricingError:
        raise
    except Exception as error:  # a fault in a pricer must not take a whole book down
        raise PricerFaultError(f"pricing failed unexpectedly: {type(error).__name__}: {error}") from error
    status, ignored = calculation.remainder.status, bool(calculation.smiles_ignored)
    return Result(values, trade.id, calculation.pricer.name, calculation.currency, status, ignored)


def _marked(trade: Trade, env: PricingEnvironment, market: Market, measures: Measures, pricer: str | None) -> Result:
    """Values from the trade's mark, for which no model is needed. Any other measure is still the pricer's."""
    product, price = trade.product, env.marks.of(trade)
    currency = currency_of(product, market)
    npv = trade.quantity * product.contract_size() * (price - product.entry_price())
    npv += sum(fee.present_value for fee in counted_fees(trade, currency, market))
    values = {"PRICE": price, "NPV": npv}
    if "NPV_BASE" in measures.names:
        values["NPV_BASE"] = npv * market.to_base(currency)
    name, status = "Marks", "marked"
    if others := [each for each in measures.names if each not in values]:
        modelled = evaluate(trade, env, market, read_measures(env.registry, others), pricer)
        values, name = values | dict(modelled), modelled.pricer
    return Result({each: _settled(each, values[each]) for each in measures.names}, trade.id, name, currency, status)


def _settled(measure: str, value: Any) -> Any:
    """Plain Python numbers, and never NaN or infinity."""
    if isinstance(value, float):
        if not math.isfinite(value):
            raise PricerFaultError(f"{measure} came out as {value}, so no number is given")
        return float(value) + 0.0  # no negative zero
    if isinstance(value, np.ndarray | np.generic):
        return _settled(measure, value.tolist())
    if isinstance(value, Mapping):
        return {key: _settled(measure, each) for key, each in value.items()}
    return [_settled(measure, each) for each in value] if isinstance(value, list) else value


def _all_missing(
    trade: Trade, env: PricingEnvironment, market: Market, measures: Measures, pricer: str | None
) -> PricingError | None:
    missing = MissingData()
    with suppress(Exception), np.errstate(all="ignore"), Gathering(silent=True):  # stand-ins may well be nonsense
        calculation = Calculation(trade, market.noting(missing), measures.needed, pricer, env=env)
        for name in measures.names:
            with suppress(Exception):
                calculation[name]
    return missing.error() if missing else None
