"""Tables that the trades of a book have in common, kept with their market."""

from collections.abc import Callable
from typing import Any, TypeVar

from framework.market import Asset

Table = TypeVar("Table", bound=tuple[Any, ...])

_MOST_BYTES = 2**25  # of tables kept with one market


def shared(asset: Asset, key: tuple[Any, ...], build: Callable[[], Table]) -> Table:
    """`build()`, once for all the trades in a market that have this view of the asset and this `key`."""
    tables, key = asset.market.table("grids"), (asset.name, type(asset), asset.currency, *key)
    if (table := tables.get(key)) is None:
        table = build()
        if tables.get("bytes", 0) > _MOST_BYTES:
            tables.clear()
        tables["bytes"] = tables.get("bytes", 0) + sum(getattr(each, "nbytes", 0) for each in table)
        tables[key] = table
    return table
