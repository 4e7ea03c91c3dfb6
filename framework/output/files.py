"""Tables as CSV, JSON and xlsx, and files that are written whole or not at all."""

import csv
import io
import json
import math
import os
import secrets
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from framework.errors import InputError
from framework.optional import require

Columns = Mapping[str, Any]

_SHEET_ROWS = 1_048_576
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def plain(value: Any) -> Any:
    """The value in JSON's terms. NaN, which marks a failed trade, is null."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping) or hasattr(value, "_asdict"):
        items = value.items() if isinstance(value, Mapping) else value._asdict().items()
        return {str(key): plain(each) for key, each in items}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, date):
        return value.isoformat()
    return value if isinstance(value, str | int | None) else str(value)


def rows_of(columns: Columns) -> list[tuple[Any, ...]]:
    return list(
        zip(*(each.tolist() if isinstance(each, np.ndarray) else each for each in columns.values()), strict=True)
    )


def as_json(columns: Columns) -> str:
    return json.dumps([plain(dict(zip(columns, row, strict=True))) for row in rows_of(columns)], indent=1) + "\n"


def as_csv(columns: Columns) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([_csv_cell(value) for value in row] for row in [tuple(columns), *rows_of(columns)])
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    value = plain(value)
    if isinstance(value, dict | list):
        return json.dumps(value)
    if isinstance(value, str):
        value = value.replace("\r", " ")
        return "'" + value if value.startswith(_FORMULA_STARTS) else value
    return value


def as_xlsx(columns: Columns) -> bytes:
    """Text is stored as text, so that no id becomes a formula."""
    openpyxl = require("openpyxl", "tables")
    rows = [tuple(columns), *rows_of(columns)]
    if len(rows) > _SHEET_ROWS:
        raise InputError(f"a sheet holds {_SHEET_ROWS:,} rows, and these are {len(rows):,}; write CSV")
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("eqpricer")

    def cell(value: Any) -> Any:
        value = value if isinstance(value, date) else plain(value)
        if not isinstance(value, str | dict | list):
            return value
        text = value if isinstance(value, str) else json.dumps(value)
        typed = openpyxl.cell.WriteOnlyCell(sheet, openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub(" ", text))
        typed.data_type = "s"
        return typed

    for row in rows:
        sheet.append([cell(value) for value in row])
    workbook.save(data := io.BytesIO())
    return data.getvalue()


def write_whole(path: Path, content: str | bytes) -> None:
    """Write beside the target and rename, so that a failure leaves any earlier file as it was."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # a pipe or a device
            path.write_bytes(data)
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
        try:
            draft.write_bytes(data)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror or error}") from None
