"""Recorded prices, which USE_MARKS takes in place of the pricer's."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from attrs import frozen

from framework.errors import InputError, MissingMarketDataError, located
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
    prices: Mapping[str, float | None] = EMPTY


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


def read_marks(entry: object, folder: Path, valuation_date: date, before: Marks) -> Marks:
    """An environment's `marks`. Its own `prices` override those of its `file`, and both those from `before`."""
    given = from_mapping(_Entry, entry)
    filed = Marks() if given.file is None else _from_file(given.file, folder, valuation_date)
    prices = {**before.prices, **filed.prices, **given.prices}
    if blank := [key for key, price in prices.items() if price is None and key not in before.prices]:
        raise InputError(f"prices: {blank[0]} has no price")
    return Marks(FrozenMap({key: price for key, price in prices.items() if price is not None}), filed.note)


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
    return Marks(recorded.prices)
