"""The date on which a valuation instant falls for each underlying."""

from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path

from framework.environment.assembly import Entries, assemble
from framework.market.builders import Setting
from framework.market.hours import zone_of
from framework.market.lookup import Lookup


def local_dates(env: Setting, now: datetime, entries: Mapping[str, Entries], folder: Path) -> dict[str, date]:
    """One without a time zone has the date as it is written."""
    needed = {kind: {key: each.get(key, {}) for key in ("underlyings", "calendars")} for kind, each in entries.items()}
    dates = {}
    for instance in assemble(env, needed, folder).values():
        lookup = Lookup(instance.sections, None)
        for name in instance.sections["underlyings"].present():
            dates[name] = now.astimezone(zone_of(lookup.underlying(name)) or now.tzinfo).date()
    return dates
