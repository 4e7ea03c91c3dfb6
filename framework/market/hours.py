"""Times of day: a trade's own today, and the hours that are left to it."""

from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

from framework.errors import InputError
from framework.market.items import Underlying

ExpiryTime: TypeAlias = Literal["Close", "Open"] | time

_USUAL_HOURS = time(9, 30), time(16)
_DAY = timedelta(1)


def zone_of(underlying: Underlying) -> tzinfo | None:
    exchange = underlying.calendar.exchange
    name = underlying.time_zone or (exchange and exchange.zone)
    return ZoneInfo(name) if name else None


def valuation_instant(now: datetime | None) -> datetime:
    if now is None:
        raise InputError("VALUE_INTRADAYS needs a valuation_date with time and offset: 2026-01-15T10:30-05:00")
    return now


class Hours(NamedTuple):
    """What a trade's dates mean within their day: the instant at which it would expire on each.

    Its `expiry` keeps the hours left on that day. If it is `exact`, every later date has its time too.
    """

    now: datetime
    underlying: Underlying
    at: ExpiryTime
    expiry: date | None
    exact: bool

    def beyond(self, origin: date, day: date) -> float:
        """By how many days that instant on `day` is further from now than `day` is from `origin`."""
        return _beyond(self.now.isoformat(), self.underlying, self.at, origin, day)


@lru_cache(maxsize=16_384)
def _beyond(written: str, underlying: Underlying, at: ExpiryTime, origin: date, day: date) -> float:
    """The instant is text, since equal ones differ in the offset that serves an underlying without a zone."""
    now = datetime.fromisoformat(written)
    local, zone = underlying.expiry_time if at == "Close" else at, zone_of(underlying)
    if not isinstance(local, time):
        local = (underlying.calendar.hours(day) or _USUAL_HOURS)[at == "Close"]
    instant = datetime.combine(day, local, zone or now.tzinfo)
    return (instant.timestamp() - now.timestamp()) / _DAY.total_seconds() - (day - origin).days
