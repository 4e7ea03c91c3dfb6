"""Lists of dates that step by a tenor."""

from calendar import monthrange
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from itertools import count, takewhile
from typing import NamedTuple

from framework.dates.calendars import Calendar, Roll
from framework.dates.tenors import Tenor
from framework.errors import InputError

_DAILY = Tenor(days=1)


def schedule(
    start: date,
    end: date,
    frequency: Tenor,
    calendar: Calendar | None = None,
    roll: Roll = "ModifiedFollowing",
    end_of_month: bool = False,
) -> tuple[date, ...]:
    """Dates from `start` to `end`, both as written.

    `1D` is every business day. Other frequencies step from the start, go to the `end_of_month` if asked, and `roll`.
    """
    calendar = calendar or Calendar()
    if end < start:
        raise InputError(f"the schedule ends on {end}, before its start on {start}")
    if frequency == Tenor():
        raise InputError("a schedule's frequency cannot be zero")
    if end_of_month and frequency.days:
        raise InputError(f"end_of_month needs a frequency in months or years, not {frequency}")
    if frequency == _DAILY:
        between = calendar.business_days(start, end)
    else:
        steps: Iterable[date] = (frequency.after(start, times) for times in count(1))
        if end_of_month:
            steps = (day.replace(day=monthrange(day.year, day.month)[1]) for day in steps)
            steps = takewhile(lambda day: (day.year, day.month) < (end.year, end.month), steps)
        between = tuple(calendar.roll(day, roll) for day in takewhile(lambda day: day < end, steps))
    return tuple(sorted({start, end, *(day for day in between if start < day < end)}))


class Rule(NamedTuple):
    """The arguments of `schedule`, as a trade wrote them."""

    start: date
    end: date
    frequency: Tenor
    calendar: Calendar | None
    roll: Roll
    end_of_month: bool

    @property
    def follows_underlying(self) -> bool:
        return self.calendar is None and self.frequency == _DAILY

    def on(self, calendar: Calendar | None) -> tuple[date, ...]:
        return _dates(self._replace(calendar=calendar))


@lru_cache(maxsize=1024)
def _dates(rule: Rule) -> tuple[date, ...]:
    return schedule(*rule)


class Schedule(tuple[date, ...]):
    """Dates with their `rule`. They are made again for pricing, since the calendar may be the environment's."""

    rule: Rule

    @classmethod
    def of(cls, rule: Rule) -> "Schedule":
        dates = cls(rule.on(rule.calendar if rule.calendar and rule.calendar.is_defined else None))
        dates.rule = rule
        return dates
