"""CSV and xlsx files as rows of cells under a header."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from attrs import frozen

from framework.errors import InputError
from framework.inputs.spelling import DateOrder, DecimalMark, Spelling, detect_date_order, detect_decimal, spelt
from framework.inputs.term_classes import term, terms
from framework.inputs.text import MEGABYTE, decode, read_bytes
from framework.inputs.values import Percentage
from framework.names import fold

MOST_MEGABYTES = 256
MOST_COLUMNS = 1_000
MOST_TITLE_ROWS = 50

_SEPARATORS = ",;\t|"
_TEXT_COLUMNS = {"id", "book"}  # what users write there says nothing of how the file spells numbers


@terms
class Dialect:
    """What a file may leave open, for the user to say."""

    date_order: DateOrder | None = term("How to read a date such as 01/02/2026 in the file.", default=None)
    decimal: DecimalMark | None = term("The decimal mark, if the file leaves it open.", default=None)
    encoding: str | None = term("The file's code page, if it is neither Unicode nor Windows-1252.", default=None)


class Row(NamedTuple):
    """An empty cell is None. `line` counts from 1, as an editor or a spreadsheet does."""

    line: int
    cells: list[Any]


@frozen
class Table:
    """`titles` are the rows above the header. Rows with nothing in them are left out."""

    titles: list[Row]
    header: list[str]
    rows: list[Row]

    def columns(self, *names: str) -> list[int]:
        """Where the header has any of these names, however it spells them."""
        wanted = {fold(name) for name in names}
        return [index for index, name in enumerate(self.header) if fold(name) in wanted]

    def column(self, *names: str) -> int:
        """Where the header has the first of these names that it has at all."""
        for name in names:
            if found := self.columns(name):
                return found[0]
        raise InputError(f"no column named {' or '.join(names)}; the header has {', '.join(self.header)}")


def read_table(path: Path, headings: Collection[str], dialect: Dialect | None = None) -> Table:
    """Read the table whose header is the early row that holds the most of `headings`.

    The encoding, separator, decimal mark and date order are found from the file. Text cells carry them, so a
    `terms` field reads each rightly. Every row is at least as long as the header.
    """
    dialect = dialect or Dialect()
    wanted = {fold(name) for name in headings}
    data = read_bytes(path, MOST_MEGABYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Excel file; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        separator, rows = "", _best_sheet(data, wanted)
    else:
        separator, rows = _split_text(decode(data, dialect.encoding), wanted)
    if not rows:
        raise InputError("the file is empty")
    matches, start = _find_header(rows, wanted)
    if not matches:
        where = f" after up to {MOST_TITLE_ROWS} title rows" if len(rows) > MOST_TITLE_ROWS + 1 else ""
        raise InputError(f"found no header row{where}; expected columns such as {', '.join(list(headings)[:4])}")
    header = ["" if cell is None else str(cell) for cell in rows[start].cells]
    while not header[-1]:
        header.pop()
    body = rows[start + 1 :]
    spelling = _spelling(header, body, separator, dialect)
    known: dict[str, str] = {}
    for row in rows:
        row.cells[:] = [
            (known.get(cell) or known.setdefault(cell, spelt(cell, spelling))) if isinstance(cell, str) else cell
            for cell in row.cells
        ]
        row.cells.extend([None] * (len(header) - len(row.cells)))
    return Table(rows[:start], header, [row for row in body if row.cells[: len(header)] != header])


def _spelling(header: list[str], rows: list[Row], separator: str, dialect: Dialect) -> Spelling:
    columns = [index for index, name in enumerate(header) if fold(name) not in _TEXT_COLUMNS]
    cells = {cell for row in rows for i in columns if i < len(row.cells) and isinstance(cell := row.cells[i], str)}
    marks = detect_decimal(cells)
    if not marks and separator == ",":
        marks = {"point"}
    decimal = dialect.decimal or (next(iter(marks)) if len(marks) == 1 else None)
    return Spelling(decimal, dialect.date_order or detect_date_order(cells), separator != ";" and not marks)


def _find_header(rows: Sequence[Row], wanted: set[str]) -> tuple[int, int]:
    """How many headings the best early row holds, and which row that is."""
    scores = [len(wanted & {fold(str(cell)) for cell in row.cells}) for row in rows[: MOST_TITLE_ROWS + 1]]
    best = max(scores, default=0)
    return best, scores.index(best) if scores else 0


def _split_text(text: str, wanted: set[str]) -> tuple[str, list[Row]]:
    if declared := re.match(r"sep=(.)\n", text):
        return declared[1], list(_text_rows(text[declared.end() - 1 :], declared[1]))

    def score(separator: str) -> int:
        try:
            early = list(islice(_text_rows(text[:MEGABYTE], separator, strict=False), MOST_TITLE_ROWS + 1))
        except InputError:
            return 0
        return _find_header(early, wanted)[0]

    separator = max(_SEPARATORS, key=score)
    return separator, list(_text_rows(text, separator))


def _text_rows(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
    # Strict, because a stray quote would otherwise swallow the rows after it without a word.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if row := _row(line, cells, str.strip):
                yield row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: not valid CSV ({error}); look for a stray quotation mark") from None


def _row(line: int, cells: Sequence[Any], clean: Callable[[Any], Any]) -> Row | None:
    cleaned = [None if (value := clean(cell)) == "" else value for cell in cells]
    while cleaned and cleaned[-1] is None:
        cleaned.pop()
    if len(cleaned) > MOST_COLUMNS:
        raise InputError(f"line {line}: more than the limit of {MOST_COLUMNS:,} columns")
    return Row(line, cleaned) if cleaned else None


def _best_sheet(data: bytes, wanted: set[str]) -> list[Row]:
    """The rows of the one visible sheet that has the wanted header."""
    try:
        import openpyxl
    except ImportError:
        raise InputError("reading xlsx needs openpyxl, which the `tables` extra installs") from None
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MOST_MEGABYTES * MEGABYTE:
            raise InputError(f"the workbook unpacks to more than the limit of {MOST_MEGABYTES} MB")
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results) for results in (True, False)
        )
        sheets = {
            sheet.title: list(_sheet_rows(sheet, formulas[sheet.title]))
            for sheet in values.worksheets
            if sheet.sheet_state == "visible"
        }
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in whichever of zip, XML and openpyxl meets it first
        raise InputError(f"not a readable xlsx workbook ({error})") from None
    scores = {title: _find_header(rows, wanted)[0] for title, rows in sheets.items()}
    best = [title for title, score in scores.items() if score == max(scores.values())]
    alike = [title for title, score in scores.items() if score >= min(3, scores[best[0]]) > 0]
    if len(alike) > 1:
        raise InputError(f"the sheets {' and '.join(alike)} each hold such a table; keep one to a file")
    return sheets[best[0]] if best else []


def _sheet_rows(values: Any, formulas: Any) -> Iterator[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # the stated size is often wrong
    for line, (cells, written) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        # A formula that was never calculated is kept as its text, to be refused rather than read as empty.
        shown = [
            source.value if cell.value is None and cell.data_type != "str" else _cell_value(cell)
            for cell, source in zip(cells, written, strict=True)
        ]
        if row := _row(line, shown, lambda value: value.strip() if isinstance(value, str) else value):
            yield row


def _cell_value(cell: Any) -> Any:
    """A spreadsheet keeps the percent sign of `105%` in the cell's format."""
    is_percentage = type(cell.value) in (int, float) and cell.number_format.endswith("%")
    return Percentage(cell.value) if is_percentage else cell.value
