"""How a file spells numbers and dates, as far as its own cells show."""

import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

from attrs import frozen

DateOrder: TypeAlias = Literal["DMY", "MDY"]
DecimalMark: TypeAlias = Literal["point", "comma"]

NUMERIC_DATE = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)", re.ASCII)
POINT_NUMBER = re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:[eE][+-]?\d+)?", re.ASCII)
COMMA_NUMBER = re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?(?:[eE][+-]?\d+)?", re.ASCII)

_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2009\u2019](?=\d{3}(?!\d))")


@frozen
class Spelling:
    """None means that nothing settles the matter, so a cell that could be read both ways is refused.

    `plain_points` still trusts `1.234` to be a decimal when the decimal mark is not settled.
    """

    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    plain_points: bool = True


UNSETTLED = Spelling()


class Cell(str):
    """Text that carries the spelling of its file to whichever field reads it."""

    __slots__ = ("spelling",)
    spelling: Spelling


def spelt(text: str, spelling: Spelling) -> Cell:
    cell = Cell(text)
    cell.spelling = spelling
    return cell


def spelling_of(text: str) -> Spelling:
    return getattr(text, "spelling", UNSETTLED)


def bare_number(text: str) -> str:
    """The text without padding, a percent sign, or spaces and apostrophes between thousands."""
    return _SPACED_THOUSANDS.sub("", text.strip().removesuffix("%").rstrip().replace("\u2212", "-"))


def detect_decimal(cells: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks for which some cell can be read in no other way."""
    marks: set[DecimalMark] = set()
    for cell in cells:
        if ("," in cell or ("." in cell and "point" not in marks)) and cell[-1] not in ".,":
            text = bare_number(cell)
            as_point, as_comma = POINT_NUMBER.fullmatch(text), COMMA_NUMBER.fullmatch(text)
            if bool(as_point) != bool(as_comma):
                marks.add("point" if as_point else "comma")
    return marks


def detect_date_order(cells: Iterable[str]) -> DateOrder | None:
    """The one order in which every date such as 25/03/2026 can be read, if there is just one."""
    orders: set[DateOrder] = set()
    for cell in cells:
        if match := NUMERIC_DATE.match(cell):
            first, second = int(match[1]), int(match[3])
            if first > 12 >= second:
                orders.add("DMY")
            elif second > 12 >= first:
                orders.add("MDY")
    return orders.pop() if len(orders) == 1 else None
