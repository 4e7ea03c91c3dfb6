"""Dated values from a table: closes, dividends or yields, as Yahoo Finance and others export them."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from framework.errors import InputError, listing, located
from framework.inputs.tables import Dialect, Table, read_table
from framework.inputs.values import to_date, to_number
from framework.names import fold

DATE_HEADINGS = ("date", "datetime", "ex_date", "ex dividend date", "ex/eff date", "observation_date", "effective date")

# Never the adjusted close, which is not the price at which anything fixed.
CLOSE_HEADINGS = ("close", "close/last", "close*", "last", "fixing", "value", "rate", "price")

_GAPS = {"null", "nan", "na", "n/a", "#n/a", "nd", "-", "."}


def is_gap(cell: Any) -> bool:
    """Whether the cell says that there is no value, as on a holiday."""
    return cell is None or (isinstance(cell, str) and cell.lower() in _GAPS)


class DatedTable:
    """A table with a row for each date. yfinance's three header lines give each column a field and a ticker."""

    def __init__(self, path: Path, dialect: Dialect, *headings: str) -> None:
        table = read_table(path, [*DATE_HEADINGS[:3], *headings, *DATE_HEADINGS[3:]], dialect)
        early = {fold(str(row.cells[0])): row for row in [*table.titles, *table.rows[:2]]}
        self.tickers: list[str] = []
        if "ticker" in early and (fold(table.header[0]) in ("price", "date")):
            fields = early["price"].cells if "price" in early else table.header
            self.tickers = [str(cell) for cell in early["ticker"].cells]
            rows = [row for row in table.rows if fold(str(row.cells[0])) not in ("ticker", "date")]
            header = ["Date", *(str(cell) for cell in fields[1:])]
            table = Table([], header, [row._replace(cells=row.cells + [None] * len(header)) for row in rows])
        elif wide := next((row for row in table.rows if len(row.cells) > len(table.header)), None):
            raise InputError(f"line {wide.line}: the row has more cells than the header")
        self.table = table
        self._date = table.column(*DATE_HEADINGS)

    def column_for(self, name: str, fields: Sequence[str], column: str | None = None) -> int:
        """The column or ticker called `column`; else that of `name`; else the one column of the first of `fields`."""
        table = self.table
        candidates = next(filter(None, map(table.columns, fields)), [])
        wanted = column or name
        by_ticker = [index for index in candidates if self.tickers and fold(self.tickers[index]) == fold(wanted)]
        found = by_ticker or table.columns(wanted)
        if not found and column is None:
            found = candidates or ([1 - self._date] if len(table.header) == 2 and not self.tickers else [])
        if len(found) != 1:
            choices = dict.fromkeys([*table.header, *self.tickers[1:]])
            raise InputError(f"cannot tell which column is {wanted}; give `column` as one of {listing(choices, 20)}")
        return found[0]

    def names(self, name: str) -> bool:
        """Whether a column or ticker is called `name`."""
        return fold(name) in map(fold, [*self.table.header, *self.tickers])

    @cached_property
    def rows(self) -> dict[date, tuple[int, list[Any]]]:
        """The line and cells of each date, in order of date."""
        rows: dict[date, tuple[int, list[Any]]] = {}
        for line, cells in self.table.rows:
            with located(f"line {line}"):
                day = to_date(cells[self._date])
                if rows.setdefault(day, (line, cells))[1] != cells:
                    raise InputError(f"{day} is also on line {rows[day][0]}, with other values")
        return dict(sorted(rows.items()))

    def series(self, column: int) -> dict[date, float]:
        values = {}
        for day, (line, cells) in self.rows.items():
            if not is_gap(cells[column]):
                with located(f"line {line}: {self.table.header[column]}"):
                    values[day] = to_number(cells[column])
        return values
