"""Trades from files and mappings. A bad entry is kept with its reason, so that it can fail alone."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from framework.errors import InputError, PricingError, listing, located
from framework.inputs.documents import read_document
from framework.inputs.readers import as_mapping, from_mapping, keyed
from framework.inputs.tables import Dialect, Table, read_table
from framework.inputs.term_classes import fields_of
from framework.inputs.values import to_text
from framework.inputs.versions import listed_under
from framework.names import Catalogue, fold, shown
from framework.notices import warn
from framework.plugins.registry import Registry
from framework.product import Product
from framework.trade import RowNumber, Trade

TRADE_KEYS = tuple(field.name for field in fields_of(Trade) if field.name != "product")

_DOCUMENTS = {".yaml", ".yml", ".json"}
_HEADINGS = ("product", "id", "underlying", "quantity", "subtype", "strike", "expiry")


class Unreadable(NamedTuple):
    """An entry of a book that is no trade."""

    id: str
    reason: str
    book: str | None = None


class Entry(NamedTuple):
    """`place` says where to find it: the file and line, or the row."""

    place: str
    trade: Trade | Unreadable


def keys_of(kind: Any) -> Catalogue[None]:
    """Every key that a trade in this class of product may have."""
    return _keys_of(kind)


@lru_cache(maxsize=256)
def _keys_of(kind: type) -> Catalogue[None]:
    names = ["product", "subtype", *TRADE_KEYS, *(field.name for field in fields_of(kind))]
    return Catalogue("key", dict.fromkeys(names))


def product_of(terms: Mapping[Any, Any], registry: Registry) -> type[Product]:
    named = {fold(key): value for key, value in terms.items() if isinstance(key, str) and value is not None}
    if "product" not in named:
        raise InputError("missing product")
    return registry.product(named["product"], named.get("subtype"))


def read_trade(terms: object, row: int, registry: Registry) -> Trade | Unreadable:
    """The trade that a flat mapping describes. Without an id, the row number serves."""
    if isinstance(terms, Trade):
        return terms
    try:
        mapping = as_mapping(terms)
        kind = product_of(mapping, registry)
        given = keyed(keys_of(kind), mapping)
        position = {key: given.pop(key) for key in TRADE_KEYS if key in given}
        given.pop("product"), given.pop("subtype", None)
        trade = Trade(product=from_mapping(kind, given), **position)
        if trade.id is None:
            object.__setattr__(trade, "id", RowNumber(row))
        return trade
    except PricingError as error:
        return _unreadable(terms, row, str(error))


def _unreadable(terms: object, row: int, reason: str) -> Unreadable:
    return Unreadable(_label(terms, "id") or str(row), reason, _label(terms, "book"))


def _label(terms: object, name: str) -> str | None:
    for key, value in terms.items() if isinstance(terms, Mapping) else ():
        if isinstance(key, str) and fold(key) == name:
            with suppress(InputError):
                return to_text(value)
    return None


def read_entries(
    source: Any, registry: Registry, dialect: Dialect, progress: Callable[[int, int], None] | None = None
) -> list[Entry]:
    """The entries of a file, or of a list of mappings."""
    if not isinstance(source, str | os.PathLike):
        if isinstance(source, Mapping) or not isinstance(source, Iterable):
            raise InputError(f"expected a file name, a list of trades or a DataFrame, not {shown(source)}")
        records = enumerate(map(_without_gaps, source), 1)
        return [Entry(f"row {row}", read_trade(terms, row, registry)) for row, terms in records]
    path = Path(source)
    with located(str(path)):
        if path.suffix.lower() in _DOCUMENTS:
            rows = list(_document_rows(read_document(path, dialect.encoding)))
        else:
            rows = list(_table_rows(read_table(path, _HEADINGS, dialect)))
            _check_quantities(path, [(place, terms) for place, terms in rows if isinstance(terms, dict)])
    entries = []
    for row, (place, terms) in enumerate(rows, 1):
        trade = terms if isinstance(terms, Unreadable) else read_trade(terms, row, registry)
        entries.append(Entry(f"{path}, {place}", trade))
        if progress and row % 1000 == 0:
            progress(row, len(rows))
    return entries


def _check_quantities(path: Path, rows: list[tuple[str, dict[str, Any]]]) -> None:
    keys = {key for _, terms in rows[:100] for key in terms if fold(key) == "quantity"}
    for key in keys:
        warn_of_empty_quantities(str(path), [place for place, terms in rows if terms.get(key) is None], len(rows))


def warn_of_empty_quantities(table: str, places: Sequence[str], rows: int) -> None:
    if 0 < len(places) < rows:
        warn(f"{table}: quantity is empty on {listing(places, 20)}, and counts as 1")


def _without_gaps(terms: Any) -> Any:
    """Without pandas' marks for an empty cell. A quantity of NaN may be a failed sum, so it stays, to be refused."""
    if not isinstance(terms, dict):
        return terms
    return {key: value for key, value in terms.items() if not _is_gap(value) or fold(str(key)) == "quantity"}


def _is_gap(value: object) -> bool:
    return value != value if isinstance(value, float) else type(value).__name__ in ("NaTType", "NAType")


def _document_rows(document: Any) -> Iterator[tuple[str, Any]]:
    for row, terms in enumerate(listed_under("trades", document), 1):
        yield f"line {terms.line}" if hasattr(terms, "line") else f"row {row}", terms


def _table_rows(table: Table) -> Iterator[tuple[str, Any]]:
    check_header(table.header)
    header = [name or f"column {index + 1}, which has no heading" for index, name in enumerate(table.header)]
    # pandas writes its index as a first column with no heading.
    start = 0 if table.header[0] else 1
    for row, (line, cells) in enumerate(table.rows, 1):
        terms: Any = dict(zip(header[start:], cells[start:], strict=False))
        if len(cells) > len(header):
            reason = (
                f"the row has {len(cells)} cells, and the header {len(header)}; quote a cell that holds a separator"
            )
            terms = _unreadable(terms, row, reason)
        yield f"line {line}", terms


def check_header(header: Iterable[Any]) -> None:
    seen = set()
    for name in filter(None, map(str, header)):
        if fold(name) in seen:
            raise InputError(f"the column {name} is there twice")
        seen.add(fold(name))
