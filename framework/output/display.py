"""Values and tables as text and HTML. What users wrote is never taken for markup."""

import html
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_MOST_LINES = 12
_MOST_WRAPPED_ROWS = 500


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
    if isinstance(value, str) and value.isprintable():
        return value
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
    body = [list(row) for row in rows]
    texts = [[readable(name) for name in header], *_cells(header, body)]
    numeric = [_is_numeric([row[index] for row in body]) for index in range(len(header))]
    lines = _unwrapped(texts, numeric) if len(body) > _MOST_WRAPPED_ROWS else _wrapped(texts, numeric, width)
    return "\n".join([readable(title)] * bool(title) + [line.rstrip() for line in lines])


def _is_numeric(cells: Sequence[Any]) -> bool:
    words = (isinstance(cell, str | list | tuple) and cell != "..." for cell in cells)
    return any(isinstance(cell, float | int) for cell in cells) and not any(words)


def _wrapped(texts: list[list[str]], numeric: list[bool], width: int) -> list[str]:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    longest = [
        max(len(word) for text in column for word in text.split() or [""]) for column in zip(*texts, strict=True)
    ]
    for name, right, least in zip(texts[0], numeric, longest, strict=True):
        table.add_column(Text(name), justify="right" if right else "left", min_width=least, overflow="fold")
    for cells in texts[1:]:
        table.add_row(*map(Text, cells))
    text, width = io.StringIO(), max(width, sum(longest) + 3 * len(longest))
    Console(file=text, width=width, color_system=None, force_jupyter=False).print(table, crop=False)
    return text.getvalue().splitlines()


def _unwrapped(texts: list[list[str]], numeric: list[bool]) -> list[str]:
    """A line for each row. rich would take a minute over a large book."""
    columns = []
    for column, right in zip(zip(*texts, strict=True), numeric, strict=True):
        flat = [text.replace("\n", ", ") for text in column]
        width = max(map(len, flat))
        columns.append([text.rjust(width) if right else text.ljust(width) for text in flat])
    heading, *lines = map("  ".join, zip(*columns, strict=True))
    return [heading, "\u2500" * len(heading), *lines]


def html_table(header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> str:
    body = list(rows)
    numeric = [_is_numeric([row[index] for row in body]) for index in range(len(header))]

    def line(tag: str, texts: Sequence[str]) -> str:
        styles = (f"text-align:{'right' if right else 'left'};white-space:pre-wrap" for right in numeric)
        cells = (
            f'<{tag} style="{style}">{html.escape(text)}</{tag}>' for style, text in zip(styles, texts, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    caption = f"<caption>{html.escape(readable(title))}</caption>" if title else ""
    lines = "".join(line("td", texts) for texts in _cells(header, body))
    return f"<table>{caption}<thead>{line('th', header)}</thead><tbody>{lines}</tbody></table>"
