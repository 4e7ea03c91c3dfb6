"""Cash dividends, listed or read from a history and projected."""

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise
from statistics import median

from framework import InputError, MarketDataWarning
from framework.dates import Calendar, Tenor
from framework.inputs import AsWritten, DatedTable, Dialect, Rate, is_gap, located, term, terms, to_date
from framework.market import BuildContext, Dividend

_AMOUNTS = ("dividends", "dividend", "amount", "cash amount")
_YEAR = Tenor(months=12)
_LONGEST_SILENCE = 550  # days without a dividend, after which a history says nothing of the future


@terms
class CashDividends(Dialect):
    """The keys with which a dividend curve gets its cash dividends.

    A `file` is a history, and so is projected. A list of `dividends` is projected only if `growth` is given.
    """

    dividends: AsWritten[tuple[Dividend, ...] | None] = term("Cash dividends, past and to come.", default=None)
    file: str | None = term("A history of dividends, which is projected.", default=None)
    growth: AsWritten[Rate | None] = term(
        "The yearly growth at which the last year's dividends are projected.", default=None
    )
    horizon: AsWritten[Tenor] = term("How far dividends are projected.", default=Tenor(months=360))

    def cash(self, name: str, context: BuildContext) -> tuple[Dividend, ...]:
        """All of them, in order of ex-date. A listed dividend replaces one of the file on the same date."""
        known = list(self.dividends or ())
        for each, count in Counter(known).items():
            if count > 1:  # a regular and a special dividend may be alike, so this is no error
                message = f"dividend_curves.{name}: the dividend of {each.ex_date} is listed, and counts, {count} times"
                warnings.warn(message, MarketDataWarning, stacklevel=2)
        if self.file is not None:
            with located(self.file):
                listed = {each.ex_date for each in known}
                known += [each for each in self._history(name, context, self.file) if each.ex_date not in listed]
        known.sort(key=lambda each: each.ex_date)
        if self.file is None and self.growth is None:
            return tuple(known)
        calendar = context.item("underlyings", name).calendar if context.has("underlyings", name) else Calendar()
        today = context.valuation_date
        return (*known, *projected(known, self.growth or 0.0, today, self.horizon.after(today), calendar))

    def _history(self, name: str, context: BuildContext, file: str) -> Iterable[Dividend]:
        table = DatedTable(context.path(file), self, *_AMOUNTS)
        amounts = table.series(table.column_for(name, _AMOUNTS))
        paid = table.table.columns("pay_date", "payment date", "payable date")
        for day, (line, cells) in table.rows.items():
            if amounts.get(day):  # a price history has a zero on every other day
                with located(f"line {line}"):
                    pay_date = to_date(cells[paid[0]]) if paid and not is_gap(cells[paid[0]]) else None
                    dividend = Dividend(ex_date=day, amount=amounts[day], pay_date=pay_date, announced=True)
                yield dividend


def projected(known: Sequence[Dividend], growth: float, today: date, until: date, calendar: Calendar) -> list[Dividend]:
    """The last year's dividends again in each later year, larger by `growth`. None is put into the past."""
    if until <= today:
        return []
    if not known or (today - known[-1].ex_date).days > _LONGEST_SILENCE:
        raise InputError("there is no recent dividend to project; list the dividends, or set `horizon: 0D`")
    gaps = [(later.ex_date - earlier.ex_date).days for earlier, later in pairwise(known[-9:])]
    # A year's dividends are those within a year of the last, less half the usual gap for dates that drift.
    span = 365 - min(median(gaps or [365]), 365) / 2
    last_year = [each for each in known if (known[-1].ex_date - each.ex_date).days < span]
    if gaps and (known[-1].ex_date - known[0].ex_date).days < span - median(gaps) * 1.25:
        raise InputError("projection needs a full year's dividends")
    dividends = []
    for years in range(1, until.year - last_year[0].ex_date.year + 1):
        for each in last_year:
            ex_date = calendar.roll(_YEAR.after(each.ex_date, years))
            if today < ex_date <= until:
                pay_date = ex_date + (each.pay_date - each.ex_date) if each.pay_date else None
                dividends.append(
                    Dividend(ex_date=ex_date, pay_date=pay_date, amount=each.amount * (1 + growth) ** years)
                )
    return dividends
