"""Values and tables as text and HTML. What users wrote is never taken for markup."""

import html
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_MOST_LINES = 12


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
        return f"{value + 0.0:,.{_decimals(size)}f}"
    if isinstance(value, Mapping):
        return "\n".join(f"{readable(key)}: {_nested(each)}" for key, each in value.items())
    if isinstance(value, list):
        lines = [_flat(each) for each in value]
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES // 2 : -_MOST_LINES // 2] = [f"... {len(lines) - _MOST_LINES:,} more"]
        return "\n".join(lines) or "none"
    lines = str(value).split("\n") if isinstance(value, tuple) else [str(value)]
    return "\n".join("".join(c if c.isprintable() else repr(c)[1:-1] for c in line) for line in lines)


def _decimals(size: float) -> int:
    return 2 if size >= 1000 else 4 if size >= 10 else 6


def _cells(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[list[str]]:
    """Numbers of one column share their decimals, unless that would leave one of them under two digits."""
    columns = []
    for name, column in zip(header, zip(*rows, strict=True) if rows else [()] * len(header), strict=True):
        sizes = [abs(cell) for cell in column if isinstance(cell, float) and abs(cell) < 1e15]
        decimals = _decimals(max(sizes, default=0.0))
        alike = name != "value"  # which holds things of all kinds
        columns.append(
            [
                f"{cell + 0.0:,.{decimals}f}"
                if alike and isinstance(cell, float) and (cell == 0 or 10.0 ** (1 - decimals) <= abs(cell) < 1e15)
                else readable(cell)
                for cell in column
            ]
        )
    return [list(row) for row in zip(*columns, strict=True)]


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
    texts = _cells(header, body)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    least = 0
    for index, name in enumerate(header):
        cells = [row[index] for row in body]
        numeric = any(isinstance(cell, float | int) for cell in cells) and not any(
            isinstance(cell, str | list | tuple) and cell != "..." for cell in cells
        )
        word = max(
            len(word) for text in [readable(name), *(row[index] for row in texts)] for word in text.split() or [""]
        )
        table.add_column(Text(readable(name)), justify="right" if numeric else "left", min_width=word, overflow="fold")
        least += word + 3
    for cells in texts:
        table.add_row(*map(Text, cells))
    text = io.StringIO()
    Console(file=text, width=max(width, least), color_system=None, force_jupyter=False).print(table, crop=False)
    lines = [line.rstrip() for line in text.getvalue().splitlines()]
    return "\n".join([readable(title), *lines] if title else lines)


def html_table(header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> str:
    body = list(rows)
    numeric = [any(isinstance(row[index], float | int) for row in body) for index in range(len(header))]

    def line(tag: str, texts: Sequence[str]) -> str:
        styles = (f"text-align:{'right' if right else 'left'};white-space:pre-wrap" for right in numeric)
        cells = (
            f'<{tag} style="{style}">{html.escape(text)}</{tag}>' for style, text in zip(styles, texts, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    caption = f"<caption>{html.escape(readable(title))}</caption>" if title else ""
    lines = "".join(line("td", texts) for texts in _cells(header, body))
    return f"<table>{caption}<thead>{line('th', header)}</thead><tbody>{lines}</tbody></table>"
