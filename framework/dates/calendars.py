"""Business days. Holidays come from the `holidays` library, which is loaded when first needed."""

from collections.abc import Iterable
from datetime import date, time, timedelta
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
from attrs import field, frozen

from framework.dates.daycounts import When
from framework.dates.exchanges import Exchange, exchange_of, exchanges
from framework.errors import InputError
from framework.names import fold, unknown
from framework.notices import warn
from framework.numerics.arrays import Mask, Real

WEEKDAYS, SOFR = "Weekdays", "SOFR"

_ALIASES = {"target": "ECB", "target2": "ECB", "nasdaq": "NYSE", "cboe": "NYSE", "xnys": "NYSE", "nyse": "NYSE"}
_ALIASES |= {fold(WEEKDAYS): WEEKDAYS, "sofr": SOFR}
_SATURDAY = 5

Roll: TypeAlias = Literal["ModifiedFollowing", "Following", "Preceding", "None"]


@lru_cache(maxsize=256)
def known_name(name: str) -> str | None:
    """The proper name of a calendar that needs no definition."""
    if fold(name) in _ALIASES:
        return _ALIASES[fold(name)]
    import holidays

    code = name.strip().upper()
    return code if code in holidays.list_supported_financial() or code in holidays.list_supported_countries() else None


def known_calendars() -> list[str]:
    """Besides countries."""
    import holidays

    return [WEEKDAYS, "TARGET", SOFR, *holidays.list_supported_financial()]


def _unknown(name: str) -> InputError:
    return unknown("calendar", name, known_calendars())


def _holidays(name: str, years: Iterable[int] = (), **options: Any) -> Any:
    import holidays

    name = "XSIF" if name == SOFR else name
    is_exchange = name in holidays.list_supported_financial()
    return (holidays.financial_holidays if is_exchange else holidays.country_holidays)(name, years=years, **options)


@lru_cache(maxsize=256)
def _source(name: str) -> Any:
    """The library's entry with no years in it, for what it says of itself."""
    return _holidays(name)


@lru_cache(maxsize=256)
def _open_days(calendar: "Calendar", first_year: int, last_year: int) -> np.busdaycalendar:
    """A calendar that opens a day of its weekend has a week of seven days, and its weekends among its holidays."""
    closed, weekend, years = set(calendar.closed), {_SATURDAY, _SATURDAY + 1}, range(first_year, last_year + 1)
    if calendar.source != WEEKDAYS:
        listed = _holidays(calendar.source, years)
        closed, weekend = closed | set(listed), {*listed.weekend, _SATURDAY}
    if calendar.source == SOFR:  # it follows the bond market, but is not published even when that opens on Good Friday
        from dateutil.easter import easter

        closed |= {easter(year) - timedelta(2) for year in years}
    if any(day.weekday() in weekend for day in calendar.opened):
        every = np.arange(f"{first_year}-01-01", f"{last_year + 1}-01-01", dtype="datetime64[D]").tolist()
        closed, weekend = closed | {day for day in every if day.weekday() in weekend}, set()
    return np.busdaycalendar([day not in weekend for day in range(7)], sorted(closed - set(calendar.opened)))


@lru_cache(maxsize=1024)
def _half_days(name: str, year: int) -> frozenset[date]:
    listed = "half_day" in _source(name).supported_categories
    return frozenset(_holidays(name, [year], categories="half_day")) if listed else frozenset()


@frozen(cache_hash=True)
class Calendar:
    """The days on which a market is open: `Weekdays`, an exchange such as `NYSE`, `SOFR`, or a country code.

    One that an environment defines starts from the known calendar `base`, and has days `closed` and `opened` besides.
    """

    name: str = WEEKDAYS
    base: str | None = field(default=None, kw_only=True, repr=False)
    closed: frozenset[date] = field(default=frozenset(), kw_only=True, repr=False)
    opened: frozenset[date] = field(default=frozenset(), kw_only=True, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.base is None:
            if (proper := known_name(self.name)) is None:
                raise _unknown(self.name)
            object.__setattr__(self, "name", proper)

    @classmethod
    def named(cls, name: str) -> "Calendar":
        """The known calendar; or else just the name, for an environment to define. Any other use of that fails."""
        return cls(name) if known_name(name) else cls(name, base="")

    def __str__(self) -> str:
        return self.name

    @property
    def is_defined(self) -> bool:
        return self.base != ""

    @property
    def source(self) -> str:
        """The known calendar from which it starts."""
        if not self.is_defined:
            raise _unknown(self.name)
        return self.base or self.name

    @property
    def is_country(self) -> bool:
        """Whether it has a country's public holidays, which are seldom just those of its exchange."""
        return (
            self.source != WEEKDAYS
            and self.source not in exchanges()
            and not getattr(_source(self.source), "market", None)
        )

    @property
    def exchange(self) -> Exchange | None:
        """Whose hours it keeps; for a country, those of its main exchange."""
        return exchanges().get(self.source) or exchanges().get(exchange_of(self.source) or "")

    @property
    def close(self) -> tuple[time, str] | None:
        """The usual closing time and its time zone, where known."""
        return (self.exchange.close, self.exchange.zone) if self.exchange else None

    def hours(self, day: date) -> tuple[time, time] | None:
        """The local times of the opening and the close on a day, where known."""
        if (exchange := self.exchange) is None:
            return None
        half = self.source in exchanges() and day in _half_days(self.source, day.year)
        return exchange.open, exchange.early_close if half else exchange.close

    def is_open(self, day: When) -> Mask:
        return np.is_busday(day, busdaycal=self._around(day))

    def advance(self, day: When, business_days: int) -> When:
        """The date so many business days later. Zero days leave even a holiday as it is."""
        if not business_days:
            return day
        return self._offset(day, business_days, "backward" if business_days > 0 else "forward")

    def roll(self, day: When, convention: Roll = "ModifiedFollowing") -> When:
        """A closed day goes to the next business day or the one before. Modified following stays within the month."""
        return day if convention == "None" else self._offset(day, 0, convention.lower())

    def business_days(self, start: date, end: date) -> tuple[date, ...]:
        """Every business day from `start` to `end`, both included."""
        days = np.arange(np.datetime64(start, "D"), np.datetime64(end, "D") + 1)
        return tuple(days[np.is_busday(days, busdaycal=self._around([start, end]))].tolist())

    def count(self, start: date, ends: When) -> Real:
        """The business days after `start`, through each of `ends`; negative for one before it."""
        first, after = np.datetime64(start, "D") + 1, np.asarray(ends, "datetime64[D]") + 1
        open_days = self._around(np.append(after, first))
        sign = np.where(after < first, -1.0, 1.0)
        return sign * np.busday_count(np.minimum(first, after), np.maximum(first, after), busdaycal=open_days)

    def _offset(self, day: When, business_days: int, roll: Any) -> When:
        open_days = self._around(day, abs(business_days) // 200)
        moved = np.busday_offset(day, business_days, roll, busdaycal=open_days)
        return moved.item() if isinstance(day, date) else moved

    def _around(self, days: When, spare_years: int = 0) -> np.busdaycalendar:
        """Holidays for the whole decades that hold `days`, so that few tables are ever built."""
        if self.name == WEEKDAYS and self.base is None:
            return _open_days(self, 0, 0)
        if isinstance(days, date):
            first = last = days.year
        else:
            values = np.asarray(days, "datetime64[D]")
            first, last = values.min().item().year, values.max().item().year
        if self.source != WEEKDAYS:
            known = _source(self.source)
            if first < known.start_year or last > known.end_year:
                years = f"{known.start_year} to {known.end_year}"
                warn(f"the calendar {self} knows the holidays of {years}; outside those years only weekends are closed")
        return _open_days(self, (first - 1 - spare_years) // 10 * 10, (last + 1 + spare_years) // 10 * 10 + 9)
