"""Recorded prices, which USE_MARKS takes in place of the pricer's."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from attrs import frozen

from framework.errors import InputError, MissingMarketDataError, located
from framework.inputs import read_as, terms, with_values, written
from framework.inputs.documents import read_document
from framework.inputs.readers import as_mapping, from_mapping
from framework.inputs.versions import FORMAT_VERSION, check_format_version
from framework.names import EMPTY, FrozenMap, fold
from framework.notices import warn
from framework.trade import RowNumber, Trade


@terms
class MarksFile:
    """What `eqpricer mark` writes: the PRICE of each trade by its id, or by a digest of its terms if it has none."""

    format_version: int = FORMAT_VERSION
    valuation_date: date
    prices: Mapping[str, float]
    by_terms: Mapping[str, float] | None = None


@terms
class _Entry:
    file: str | None = None
    prices: Mapping[str, float | None] = EMPTY
    by_terms: Mapping[str, float] | None = None


@frozen
class Marks:
    """`note` says why a file gave none. That is no error until a mark is needed: the day's file may be yet to come."""

    prices: Mapping[str, float] = EMPTY
    note: str = ""
    by_terms: Mapping[str, float] | None = None  # None for marks that may have been saved by row number

    def of(self, trade: Trade) -> float:
        if has_id(trade):
            return self.price(trade.id)
        if self.by_terms is None:
            price = self.price(trade.id)
            warn("trades without an id take marks by row number, which reordering the book breaks; mark it again")
            return price
        if (key := digest(trade)) not in self.by_terms:
            raise MissingMarketDataError(
                f"the environment lacks a mark for a trade with these terms (in marks{self.note})"
            )
        return self.by_terms[key]

    def price(self, trade_id: str | None) -> float:
        if trade_id is None or trade_id not in self.prices:
            whose = f"the id {trade_id}" if trade_id else "a trade without an id"
            raise MissingMarketDataError(f"the environment lacks a mark for {whose} (in marks{self.note})")
        return self.prices[trade_id]


def has_id(trade: Trade) -> bool:
    return trade.id is not None and not isinstance(trade.id, RowNumber)


def digest(trade: Trade) -> str:
    """Of all that its PRICE depends on. Terms at their defaults are left out, so that a new term changes nothing."""
    described = with_values(trade, id=None, book=None, quantity=1.0, fees=(), market_price=None)
    import hashlib
    import json

    text = json.dumps(_plain([trade.product.label(), written(described)]), sort_keys=True, default=str)
    return f"{trade.product.short_name()}-{hashlib.sha256(text.encode()).hexdigest()[:20]}"


def _plain(value: Any) -> Any:
    """With 25% as 0.25, and text for keys."""
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, str) and value.endswith("%"):
        with suppress(InputError):
            return float(read_as(float, value))
    return [*map(_plain, value)] if isinstance(value, list) else value


def without_marks(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """A call's parameters, changed so that every price is the pricer's, as of today."""
    return overridden(parameters, USE_MARKS=False, SPOT_DAYS=0)


def overridden(parameters: Mapping[str, Any], **values: Any) -> dict[str, Any]:
    """However the caller has spelt their names."""
    return {name: value for name, value in parameters.items() if fold(name) not in map(fold, values)} | values


def read_marks(entry: object, folder: Path, valuation_date: date, before: Marks) -> Marks:
    """An environment's `marks`. Its own `prices` override those of its `file`, and both those from `before`."""
    given = from_mapping(_Entry, entry)
    filed = Marks() if given.file is None else _from_file(given.file, folder, valuation_date)
    prices = {**before.prices, **filed.prices, **given.prices}
    if blank := [key for key, price in prices.items() if price is None and key not in before.prices]:
        raise InputError(f"prices: {blank[0]} has no price")
    tables = [each for each in (before.by_terms, filed.by_terms, given.by_terms) if each is not None]
    by_terms = FrozenMap(entry for each in tables for entry in each.items()) if tables else None
    return Marks(FrozenMap({key: price for key, price in prices.items() if price is not None}), filed.note, by_terms)


def _from_file(file: str, folder: Path, valuation_date: date) -> Marks:
    path = folder / Path(file).expanduser()
    if not path.exists():
        return Marks(note=f"; {file} does not exist")
    with located(file):
        document = as_mapping(read_document(path))
        check_format_version(document.get("format_version", FORMAT_VERSION))
        recorded = from_mapping(MarksFile, document)
    if recorded.valuation_date != valuation_date:
        return Marks(note=f"; those in {file} are of {recorded.valuation_date}, not {valuation_date}")
    return Marks(recorded.prices, by_terms=recorded.by_terms)
