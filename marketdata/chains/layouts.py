"""Option quotes from the layouts in which Cboe and Yahoo Finance export them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

from framework import InputError
from framework.inputs import Table, fold, located, shown, to_date, to_number

HEADINGS = ("strike", "bid", "ask", "expiration", "calls", "puts", "expiration date", "contractSymbol")

# SPXW260313C06590000: root, year, month, day, call or put, strike in thousandths.
_SYMBOL = re.compile(r"([A-Z][A-Z.]*\d?) *(\d\d)(\d\d)(\d\d)([CP])(\d{8})")
# 11 Jan 1075.00 (SPXW1128A1075-E): strike; root, year, day, and a letter for the month that also tells puts (M to X).
_OLD_SYMBOL = re.compile(r"([\d.,]+) *\(([A-Z]+\d?)(\d\d)(\d\d)([A-X])[\d.]+(?:-\w+)?\)")
_NO_QUOTE = {"-", "--", "n/a", "na", "nan", "null", "none"}


class OptionQuote(NamedTuple):
    """A side that is not quoted is 0. `root` tells series that share a date, such as SPX and SPXW."""

    root: str
    expiry: date
    is_call: bool
    strike: float
    bid: float
    ask: float


def quotes_in(table: Table) -> Iterator[OptionQuote]:
    """Cboe puts a call and a put on each row. Any other table has one option on a row."""
    read = _PairedRows(table) if table.columns("calls") and table.columns("puts") else _SingleRows(table)
    for line, cells in table.rows:
        with located(f"line {line}"):
            yield from read(cells)


def download_date(table: Table) -> date | None:
    """The date in a Cboe file's title."""
    for _, cells in table.titles:
        for width in (1, 2):  # the comma of "March 14, 2026" may have split the cell
            with suppress(InputError):
                return to_date(" ".join(str(cell) for cell in cells[:width]).removeprefix("Date:"))
    return None


def _side(cell: Any, name: str) -> float:
    if cell is None or (isinstance(cell, str) and cell.lower() in _NO_QUOTE):
        return 0.0
    with located(name):
        if (price := to_number(cell)) < 0:
            raise InputError(f"{price:g} is negative")
    return price


def _from_symbol(cell: Any) -> tuple[str, date, bool, float] | None:
    text = str(cell).upper()
    try:
        if match := _SYMBOL.search(text):
            expiry = date(2000 + int(match[2]), int(match[3]), int(match[4]))
            return match[1], expiry, match[5] == "C", int(match[6]) / 1000
        if match := _OLD_SYMBOL.search(text):
            is_put, month = divmod(ord(match[5]) - ord("A"), 12)
            return match[2], date(2000 + int(match[3]), month + 1, int(match[4])), not is_put, to_number(match[1])
    except ValueError:
        raise InputError(f"the symbol {shown(cell)} holds no valid date") from None
    return None


class _Rows:
    def __init__(self, table: Table) -> None:
        self._expiry = next(iter(table.columns("expiration date", "expiration", "expiry", "expiry date")), None)
        self._strike = next(iter(table.columns("strike", "strike price")), None)

    def _contract(self, cells: list[Any], symbol: Any) -> tuple[str, date, bool | None, float]:
        """A symbol's date is never ambiguous, so it comes first."""
        if contract := _from_symbol(symbol):
            return contract
        if self._expiry is None or self._strike is None:
            raise InputError(f"{shown(symbol)} is no option symbol, and there are no columns for expiry and strike")
        with located("expiry"):
            expiry = to_date(cells[self._expiry])
        return "", expiry, None, _side(cells[self._strike], "strike")


class _PairedRows(_Rows):
    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self._sides = []
        for is_call, heading in ((True, "calls"), (False, "puts")):
            start = table.column(heading)
            bids, asks = (
                [index for index in table.columns(name, f"{name}.1") if index > start] for name in ("bid", "ask")
            )
            if not bids or not asks:
                raise InputError(f"no Bid and Ask columns follow the column {heading.title()}")
            self._sides.append((is_call, start, bids[0], asks[0]))

    def __call__(self, cells: list[Any]) -> Iterator[OptionQuote]:
        for is_call, symbol, bid, ask in self._sides:
            root, expiry, _, strike = self._contract(cells, cells[symbol])
            yield OptionQuote(root, expiry, is_call, strike, _side(cells[bid], "bid"), _side(cells[ask], "ask"))


class _SingleRows(_Rows):
    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self._bid, self._ask = table.column("bid"), table.column("ask")
        self._symbol = next(iter(table.columns("contractSymbol", "contract name", "symbol")), None)
        self._type = next(iter(table.columns("option_type", "type", "call put", "right")), None)

    def __call__(self, cells: list[Any]) -> Iterator[OptionQuote]:
        root, expiry, is_call, strike = self._contract(cells, "" if self._symbol is None else cells[self._symbol])
        if is_call is None:
            written = "" if self._type is None else fold(str(cells[self._type]))
            if written not in ("c", "call", "calls", "p", "put", "puts"):
                raise InputError(f"option_type: {shown(written)} is neither call nor put")
            is_call = written.startswith("c")
        yield OptionQuote(root, expiry, is_call, strike, _side(cells[self._bid], "bid"), _side(cells[self._ask], "ask"))
