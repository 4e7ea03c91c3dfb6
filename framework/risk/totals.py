"""A book's measures added up by book, underlying or currency."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, Unpack

import numpy as np

from framework.books.pricing import Book
from framework.books.result import BookResult
from framework.calculation.binding import currency_of
from framework.environment.environment import PricingEnvironment
from framework.errors import InputError, PricingError
from framework.names import Catalogue
from framework.pricing.single import read_measures
from framework.risk.risk_run import Options, RiskRun, risk_run
from framework.risk.table import RiskTable
from framework.trade import Trade

USUAL = ("NPV", "DELTA_CASH", "VEGA_1PCT", "THETA_1D", "RHO_1BP")
UNKNOWN = "(unknown)"

_KEYS = Catalogue("key to total by", dict.fromkeys(["book", "underlying", "currency"]))


def totals(
    trades: Book,
    env: PricingEnvironment,
    measures: str | Iterable[str] = USUAL,
    *,
    by: str | Sequence[str] = "book",
    **options: Unpack[Options],
) -> RiskTable:
    """Sums in the base currency, by any of `book`, `underlying` and `currency`, with the whole book's in `summary`.

    DELTA and GAMMA, which add up only by underlying, are in shares.
    Each row counts its `trades`, and the `failed` ones that its sums lack. A trade on several underlyings puts
    each Greek under its name, and its other measures under the names joined by `+`.
    """
    keys = [_KEYS.proper_name(key) for key in (by.split(",") if isinstance(by, str) else by)]
    with risk_run(trades, env, options) as run:
        names = read_measures(env.registry, measures).names
        known = env.registry.measures
        for name in names:
            if not known[name].adds_up:
                those = ", ".join(sorted(each for each in known if known[each].adds_up))
                raise InputError(f"{name} is no amount that adds up over trades; those are {those}")
            if known[name].unit == "PerSpot" and "underlying" not in keys:
                raise InputError(f"{name} adds up only within one underlying: total by underlying, or use DELTA_CASH")
        return added_up(run, run.price(names), keys)


def added_up(run: RiskRun, result: BookResult, keys: Sequence[str]) -> RiskTable:
    known = run.env.registry.measures
    units = {name: known[name].unit for name in result.measures if known[name].adds_up}
    names = list(units)
    rates = run.rates(result).tolist()
    values = {name: result[name].tolist() for name in names}
    sums: dict[tuple[str, ...], dict[str, Any]] = defaultdict(
        lambda: {"trades": 0, "failed": 0} | dict.fromkeys(names, 0.0)
    )

    @cache
    def into_own(currency: str, underlying: str) -> float:
        """In the underlying's own currency, DELTA is a number of shares."""
        return float(run.market.fx(currency, run.market.underlying(underlying).currency))

    for row, labels in enumerate(_labels(run, result)):
        line = sums[tuple(labels[key] for key in keys)]
        line["trades"] += 1
        if np.isnan(rates[row]):
            line["failed"] += 1
            if "underlying" in keys and "+" in labels["underlying"]:  # each name's Greeks lack it too
                for part in labels["underlying"].split("+"):
                    sums[tuple((labels | {"underlying": part})[key] for key in keys)]["failed"] += 1
            continue
        for name in names:
            value = values[name][row]
            for part, amount in value.items() if isinstance(value, dict) else [(labels["underlying"], value)]:
                rate = rates[row] if units[name] == "Currency" else 1.0
                if units[name] == "PerSpot":
                    rate = into_own(labels["currency"], part)
                sums[tuple((labels | {"underlying": part})[key] for key in keys)][name] += amount * rate

    order = sorted(sums)
    columns: dict[str, Any] = {key: [each[index] for each in order] for index, key in enumerate(keys)}
    columns |= {name: [sums[each][name] for each in order] for name in ("trades", "failed", *names)}
    failures = run.failures(result)
    summary: dict[str, float] = {"trades": len(result), "failed": len(failures)}
    summary |= {name: sum(columns[name], 0.0) for name in names if units[name] != "PerSpot"}
    return RiskTable(f"Totals by {' and '.join(keys)}", columns, run.currency(result), failures, summary)


def _labels(run: RiskRun, result: BookResult) -> Iterable[dict[str, str]]:
    """A trade that failed is placed by its terms, as far as they can be read."""
    rows = zip(result.books, result.underlyings, result.currencies, strict=True)
    for row, (book, assets, currency) in enumerate(rows):
        if not currency and isinstance(trade := run.source.trade(row), Trade):
            assets = trade.product.assets()
            with suppress(PricingError):
                currency = currency_of(trade.product, run.env.market())
        names = "+".join(sorted(assets))
        yield {"book": book or "(none)", "underlying": names or UNKNOWN, "currency": currency or UNKNOWN}
