"""Lengths of time such as `6M`, and schedules of dates that step by one."""

import re
from calendar import monthrange
from datetime import date, timedelta
from itertools import count, takewhile

from attrs import frozen

from framework.dates.calendars import Calendar
from framework.errors import InputError
from framework.names import shown

# Where a curve or a surface has no points of its own, tables and buckets use these.
TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "10Y")

LONGEST_YEARS = 200

_TENOR = re.compile(r"(?:(\d{1,6})Y)?(?:(\d{1,6})M)?(?:(\d{1,6})W)?(?:(\d{1,6})D)?", re.ASCII)


@frozen
class Tenor:
    """A number of months and calendar days."""

    months: int = 0
    days: int = 0

    @classmethod
    def matches(cls, text: str) -> bool:
        return bool(text.strip() and _TENOR.fullmatch(text.replace(" ", "").upper()))

    @classmethod
    def parse(cls, text: str) -> "Tenor":
        """Read `10D`, `2W`, `6M`, `1Y` or `1Y6M`."""
        match = _TENOR.fullmatch(text.replace(" ", "").upper())
        if not match or not text.strip():
            raise InputError(f"{shown(text)} is not a tenor such as 10D, 2W, 6M or 1Y")
        years, months, weeks, days = (int(part or 0) for part in match.groups())
        tenor = cls(12 * years + months, 7 * weeks + days)
        if tenor.months / 12 + tenor.days / 365 > LONGEST_YEARS:
            raise InputError(f"{shown(text)} is longer than {LONGEST_YEARS} years")
        return tenor

    def __str__(self) -> str:
        return (f"{self.months}M" if self.months else "") + (f"{self.days}D" if self.days or not self.months else "")

    def after(self, start: date, times: int = 1) -> date:
        """`start` plus the tenor, unadjusted. A day that the month lacks becomes its last."""
        year, month = divmod(12 * start.year + start.month - 1 + self.months * times, 12)
        day = min(start.day, monthrange(year, month + 1)[1])
        return date(year, month + 1, day) + timedelta(self.days * times)


def schedule(start: date, end: date, frequency: Tenor, calendar: Calendar | None = None) -> tuple[date, ...]:
    """Dates from `start` to `end`, both as written.

    `1D` is every business day. Other frequencies step from the start and roll modified following.
    """
    calendar = calendar or Calendar()
    if end < start:
        raise InputError(f"the schedule ends on {end}, before its start on {start}")
    if frequency == Tenor():
        raise InputError("a schedule's frequency cannot be zero")
    if frequency == Tenor(days=1):
        between = calendar.business_days(start, end)
    else:
        steps = takewhile(lambda day: day < end, (frequency.after(start, times) for times in count(1)))
        between = tuple(calendar.roll(day) for day in steps)
    return tuple(sorted({start, end, *(day for day in between if start < day < end)}))
