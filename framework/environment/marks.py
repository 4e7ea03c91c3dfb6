"""Recorded prices, which USE_MARKS takes in place of the pricer's."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from attrs import frozen

from framework.errors import MissingMarketDataError, located
from framework.inputs import terms
from framework.inputs.documents import read_document
from framework.inputs.readers import as_mapping, from_mapping
from framework.inputs.versions import FORMAT_VERSION, check_format_version
from framework.names import EMPTY, FrozenMap, fold


@terms
class MarksFile:
    """What `eqpricer mark` writes: the PRICE of each trade by its id."""

    format_version: int = FORMAT_VERSION
    valuation_date: date
    prices: Mapping[str, float]


@terms
class _Entry:
    file: str | None = None
    prices: Mapping[str, float] = EMPTY


@frozen
class Marks:
    """`note` says why a file gave none. That is no error until a mark is needed: the day's file may be yet to come."""

    prices: Mapping[str, float] = EMPTY
    note: str = ""

    def price(self, trade_id: str | None) -> float:
        if trade_id is None or trade_id not in self.prices:
            whose = f"the id {trade_id}" if trade_id else "a trade without an id"
            raise MissingMarketDataError(f"the environment lacks a mark for {whose} (in marks{self.note})")
        return self.prices[trade_id]


def without_marks(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """A call's parameters, changed so that every price is the pricer's."""
    return {name: value for name, value in parameters.items() if fold(name) != "usemarks"} | {"USE_MARKS": False}


def read_marks(entry: object, folder: Path, valuation_date: date) -> Marks:
    """An environment's `marks`. Its own `prices` override those of its `file`."""
    given = from_mapping(_Entry, entry)
    if given.file is None:
        return Marks(given.prices)
    path = folder / Path(given.file).expanduser()
    if not path.exists():
        return Marks(given.prices, f"; {given.file} does not exist")
    with located(given.file):
        document = as_mapping(read_document(path))
        check_format_version(document.get("format_version", FORMAT_VERSION))
        recorded = from_mapping(MarksFile, document)
    if recorded.valuation_date != valuation_date:
        return Marks(given.prices, f"; those in {given.file} are of {recorded.valuation_date}, not {valuation_date}")
    return Marks(FrozenMap({**recorded.prices, **given.prices}))
