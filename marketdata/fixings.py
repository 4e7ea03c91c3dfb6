"""Past prices, exchange rates and index rates."""

from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from framework import InputError
from framework.inputs import (
    CLOSE_HEADINGS,
    EMPTY,
    AsWritten,
    DatedTable,
    Dialect,
    FrozenMap,
    Positive,
    Rate,
    fold,
    from_mapping,
    located,
    read_as,
    term,
    terms,
    written,
)
from framework.market import OPEN, BuildContext, Builder, Closes, as_pair, split_factor

_FILE_KEYS = {"file", "column", "dateorder", "decimal", "encoding", "splitadjusted"}


@terms
class Fixings(Dialect, Builder):
    """Values by date, or a `file` of closes, for an underlying, a currency pair or a rate index."""

    sections = ("fixings",)

    values: AsWritten[Mapping[date, float]] = term("Prices or rates by date.", default=EMPTY)
    file: str | None = term("A file of closes.", default=None)
    column: str | None = term("The heading of the file's column to read.", default=None)
    split_adjusted: bool = term("Whether prices are adjusted for later splits, as Yahoo's are.", default=False)

    @classmethod
    def read(cls, entry: object) -> "Fixings":
        """Dates may stand directly in the entry, beside a file whose values they override."""
        if not isinstance(entry, Mapping):
            raise InputError("expected a mapping of dates to values, or {file: closes.csv}")
        return from_mapping(cls, cls.spelt_out(entry))

    @classmethod
    def spelt_out(cls, entry: Mapping[Any, Any]) -> Mapping[Any, Any]:
        keys = {key: value for key, value in entry.items() if fold(str(key)) in (*_FILE_KEYS, "values")}
        return {"values": {key: value for key, value in entry.items() if key not in keys}} | keys

    @classmethod
    def entries(cls, section: Mapping[str, Any], underlyings: Collection[str], folder: Path) -> Mapping[str, Any]:
        """A `file` for the whole section serves each underlying or pair that has a column in it."""
        # A pandas Series is no mapping, and would pass unchecked for a finished item.
        section = {name: each.dropna().to_dict() if hasattr(each, "dropna") else each for name, each in section.items()}
        if not isinstance(section.get("file"), str):
            return section
        keys = {
            key: value for key, value in section.items() if fold(key) in _FILE_KEYS and isinstance(value, str | bool)
        }
        shared = cls.read(keys)
        with located(section["file"]):
            table = DatedTable(folder / Path(section["file"]).expanduser(), shared, *CLOSE_HEADINGS, *underlyings)
            names = [name for name in underlyings if table.names(name)]
            names += [name for name in table.table.header if as_pair(name) and name != "VOLUME"]
            if not names and len(underlyings) != 1:
                raise InputError("no column is named after an underlying; put the file under its underlying's name")
            # The file is read once for all the names that have nothing of their own.
            entries: dict[str, Any] = {
                name: dict(keys)
                if name in section
                else cls(values=shared._column(table, name), split_adjusted=shared.split_adjusted)
                for name in names or underlyings
            }
        for name, entry in section.items():
            if name not in keys:
                entries[name] = entries.get(name, {}) | entry if isinstance(entry, dict) else entry
        return entries

    def renewed(self, keys: Collection[str]) -> "Fixings":
        """A new file takes the place of every value, since one that was saved may have come from the old file."""
        return Fixings(split_adjusted=self.split_adjusted) if "file" in keys else self

    def saved(self) -> Any:
        return written(self.values) | ({"split_adjusted": True} if self.split_adjusted else {})

    def restated(self, item: Any) -> "Fixings":
        """A change of corporate actions builds it again, and nothing else bears on it."""
        return self

    def build(self, name: str, context: BuildContext) -> "Fixings | Mapping[date, float]":
        values = self.values
        if self.file is not None:
            with located(self.file):
                table = DatedTable(context.path(self.file), self, *CLOSE_HEADINGS, self.column or name)
                values = self._column(table, name) | dict(values)
        today = context.valuation_date
        actions = context.market().corporate_actions(name.removesuffix(OPEN)) if self.split_adjusted else ()
        # A later value is hindsight, and would leak into a market rolled forward.
        known = {day: value for day, value in values.items() if day <= context.latest_date}
        if self.file is not None or len(known) < len(values):
            later = split_factor(actions, today, max([today, *values]))  # it was adjusted no earlier than its last date
            in_todays_shares = {day: value * later for day, value in known.items()} if later != 1 else known
            return Fixings(values=in_todays_shares, split_adjusted=self.split_adjusted)
        if actions:
            known = {day: value * split_factor(actions, day, today) for day, value in known.items()}
        if context.has("underlyings", name):
            return Closes(sorted(read_as(Mapping[date, Positive], known).items()))
        kind: Any = float
        if as_pair(name) or name.endswith(OPEN):
            kind = Positive
        elif context.has("forecast_curves", name):
            kind = Rate
        return FrozenMap(sorted(read_as(Mapping[date, kind], known).items()))

    def _column(self, table: DatedTable, name: str) -> dict[date, float]:
        return table.series(table.column_for(name, CLOSE_HEADINGS, self.column))
