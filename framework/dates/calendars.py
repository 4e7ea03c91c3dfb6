"""Business days. Holidays come from the `holidays` library, which is loaded when first needed."""

from datetime import date, time
from functools import lru_cache

import numpy as np
from attrs import frozen

from framework.dates.daycounts import When
from framework.names import fold, unknown

WEEKDAYS = "Weekdays"

_ALIASES = {"target": "ECB", "target2": "ECB", "nasdaq": "NYSE", "cboe": "NYSE", "xnys": "NYSE", "nyse": "NYSE"}
_CLOSES = {
    "NYSE": (time(16), "America/New_York"),
    "ECB": (time(17, 30), "Europe/Berlin"),
}


@lru_cache(maxsize=256)
def _proper_name(name: str) -> str:
    if fold(name) == fold(WEEKDAYS):
        return WEEKDAYS
    if fold(name) in _ALIASES:
        return _ALIASES[fold(name)]
    import holidays

    exchanges = holidays.list_supported_financial()
    code = name.strip().upper()
    if code in exchanges or code in holidays.list_supported_countries():
        return code
    raise unknown("calendar", name, [WEEKDAYS, "TARGET", *exchanges])


@lru_cache(maxsize=256)
def _open_days(name: str, first_year: int, last_year: int) -> np.busdaycalendar:
    if name == WEEKDAYS:
        return np.busdaycalendar()
    import holidays

    is_exchange = name in holidays.list_supported_financial()
    source = holidays.financial_holidays if is_exchange else holidays.country_holidays
    closed = source(name, years=range(first_year, last_year + 1))
    return np.busdaycalendar([day not in closed.weekend for day in range(7)], sorted(closed))


@frozen
class Calendar:
    """The days on which a market is open: `Weekdays`, an exchange such as `NYSE`, or a country code."""

    name: str = WEEKDAYS

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "name", _proper_name(self.name))

    def __str__(self) -> str:
        return self.name

    @property
    def close(self) -> tuple[time, str] | None:
        """The usual closing time and its time zone, where known."""
        return _CLOSES.get(self.name)

    def advance(self, day: When, business_days: int) -> When:
        """The date so many business days later. Zero days leave even a holiday as it is."""
        if not business_days:
            return day
        roll = "backward" if business_days > 0 else "forward"
        open_days = self._around(day, abs(business_days) // 200)
        moved = np.busday_offset(day, business_days, roll, busdaycal=open_days)  # type: ignore[call-overload]
        return moved.item() if isinstance(day, date) else moved

    def roll(self, day: date) -> date:
        """Modified following: the next business day, unless that is in the next month."""
        rolled: When = np.busday_offset(day, 0, "modifiedfollowing", busdaycal=self._around(day))
        return rolled.item()

    def business_days(self, start: date, end: date) -> tuple[date, ...]:
        """Every business day from `start` to `end`, both included."""
        days = np.arange(np.datetime64(start, "D"), np.datetime64(end, "D") + 1)
        return tuple(days[np.is_busday(days, busdaycal=self._around([start, end]))].tolist())

    def _around(self, days: When, spare_years: int = 0) -> np.busdaycalendar:
        """Holidays for the whole decades that hold `days`, so that few tables are ever built."""
        if self.name == WEEKDAYS:
            return _open_days(WEEKDAYS, 0, 0)
        if isinstance(days, date):
            first = last = days.year
        else:
            values = np.asarray(days, "datetime64[D]")
            first, last = values.min().item().year, values.max().item().year
        return _open_days(self.name, (first - 1 - spare_years) // 10 * 10, (last + 1 + spare_years) // 10 * 10 + 9)
