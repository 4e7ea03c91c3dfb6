"""Values and tables as text and HTML. What users wrote is never taken for markup."""

import html
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def readable(value: Any) -> str:
    """A value for people to read: about seven significant digits, and no control characters."""
    if value is None:
        return ""
    if isinstance(value, float):
        if value != value:
            return ""
        size = abs(value)
        if size >= 1e15 or 0 < size < 1e-5:
            return f"{value:.4e}"
        return f"{value + 0.0:,.{2 if size >= 1e4 else 4 if size >= 10 else 6}f}"
    if isinstance(value, Mapping):
        return "\n".join(f"{readable(key)}: {_nested(each)}" for key, each in value.items())
    if isinstance(value, list):
        return "\n".join(_flat(each) for each in value) or "none"
    lines = str(value).split("\n") if isinstance(value, tuple) else [str(value)]
    return "\n".join("".join(c if c.isprintable() else repr(c)[1:-1] for c in line) for line in lines)


def _nested(value: Any) -> str:
    text = readable(value)
    return "\n  " + text.replace("\n", "\n  ") if "\n" in text or (value and isinstance(value, Mapping)) else text


def _flat(value: Any) -> str:
    return readable(value).replace("\n", ", ")


def text_table(header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "", width: int = 100_000) -> str:
    """A table no wider than `width`. Only columns of words wrap: a number is never cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    body = [list(row) for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    least = 0
    for index, name in enumerate(header):
        cells = [row[index] for row in body]
        numeric = any(isinstance(cell, float | int) for cell in cells) and not any(
            isinstance(cell, str | list | tuple) and cell != "..." for cell in cells
        )
        word = max(len(word) for cell in [name, *cells] for word in readable(cell).split() or [""])
        table.add_column(Text(readable(name)), justify="right" if numeric else "left", min_width=word, overflow="fold")
        least += word + 3
    for row in body:
        table.add_row(*(Text(readable(cell)) for cell in row))
    text = io.StringIO()
    Console(file=text, width=max(width, least), color_system=None, force_jupyter=False).print(table, crop=False)
    lines = [line.rstrip() for line in text.getvalue().splitlines()]
    return "\n".join([readable(title), *lines] if title else lines)


def html_table(header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> str:
    def cell(value: Any) -> str:
        side = "right" if isinstance(value, float | int) else "left"
        return f'<td style="text-align:{side};white-space:pre-wrap">{html.escape(readable(value))}</td>'

    rows = list(rows)
    numeric = [any(isinstance(row[index], float | int) for row in rows[:100]) for index in range(len(header))]
    caption = f"<caption>{html.escape(readable(title))}</caption>" if title else ""
    head = "".join(
        f'<th style="text-align:{"right" if right else "left"}">{html.escape(name)}</th>'
        for name, right in zip(header, numeric, strict=True)
    )
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    return f"<table>{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
