"""Collecting everything that a trade lacks.

After a lookup fails, the trade is priced once more in a market that notes each gap and supplies a stand-in.
The list then comes from what the pricer really asks for, so no pricer has to declare its needs.
"""

from datetime import date

from framework.errors import MissingMarketDataError, listing

UNKNOWN_CURRENCY = "???"  # of an unknown underlying; nothing can be said about what that currency lacks


class MissingData:
    def __init__(self) -> None:
        self._days: dict[str, set[date]] = {}

    def __bool__(self) -> bool:
        return bool(self._days)

    def note(self, what: str, day: date | None = None) -> None:
        if UNKNOWN_CURRENCY not in what:
            self._days.setdefault(what, set()).update([day] if day else [])

    def error(self) -> MissingMarketDataError:
        parts = [f"{what} on {listing(sorted(days), 12)}" if days else what for what, days in self._days.items()]
        return MissingMarketDataError("the environment lacks " + listing(parts, 30, "; "))
