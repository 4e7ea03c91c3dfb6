"""What a market keeps, so that the trades of a book share it."""

from collections.abc import Hashable
from typing import Any

_MOST_NEIGHBOURS = 128
_MOST_ENTRIES = 20_000


class Cache:
    """Resolved `views`, the markets one bump away, and pricers' tables. The last two are emptied when they grow."""

    __slots__ = ("_tables", "neighbours", "views")

    def __init__(self) -> None:
        self.views: dict[Hashable, Any] = {}
        self.neighbours: dict[Hashable, Any] = {}
        self._tables: dict[Hashable, dict[Any, Any]] = {}

    def keep_neighbour(self, key: Hashable, market: Any) -> None:
        if len(self.neighbours) >= _MOST_NEIGHBOURS:
            self.neighbours.clear()
        self.neighbours[key] = market

    def table(self, key: Hashable) -> dict[Any, Any]:
        table = self._tables.get(key)
        if table is None or len(table) > _MOST_ENTRIES:
            table = self._tables[key] = {}
        return table
