"""Cash dividends, listed or read from a history and projected."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise
from statistics import median

from framework import InputError, warn
from framework.dates import Calendar, Tenor
from framework.inputs import AsWritten, DatedTable, Dialect, Rate, is_gap, located, replaced, term, terms, to_date
from framework.market import BuildContext, Dividend, split_factor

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
    split_adjusted: bool = term("Whether past ones are adjusted for later splits, as Yahoo's are.", default=False)

    def cash(self, name: str, context: BuildContext) -> tuple[Dividend, ...]:
        """All of them, in order of ex-date. A listed dividend replaces one of the file on the same date.

        Those to come are in today's shares, and so are past ones if they are `split_adjusted`.
        """
        known, today = list(self.dividends or ()), context.valuation_date
        through = today  # no later split can have been applied
        for each, count in Counter(known).items():
            if count > 1:  # a regular and a special dividend may be alike, so this is no error
                message = f"dividend_curves.{name}: the dividend of {each.ex_date} is listed, and counts, {count} times"
                warn(message)
        if self.file is not None:
            with located(self.file):
                listed = {each.ex_date for each in known}
                table = DatedTable(context.path(self.file), self, *_AMOUNTS)
                known += [each for each in _history(name, table) if each.ex_date not in listed]
                through = max([today, *(set(table.rows) - {each.ex_date for each in known})])
        known.sort(key=lambda each: each.ex_date)
        projects = self.file is not None or self.growth is not None
        actions = context.market().corporate_actions(name) if projects or self.split_adjusted else ()
        if self.split_adjusted:
            known = [each.rescaled(split_factor(actions, today, through)) for each in known]
        if not projects:
            return tuple(known)
        calendar = context.calendar_of(name)
        since = () if self.split_adjusted else actions
        alike = [each.rescaled(1 / split_factor(since, each.ex_date, today)) for each in known]
        return (*known, *projected(alike, self.growth or 0.0, today, self.horizon.after(today), calendar))


def _history(name: str, table: DatedTable) -> Iterable[Dividend]:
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
                later = replaced(each, ex_date=ex_date, pay_date=pay_date, announced=False)
                dividends.append(later.rescaled((1 + growth) ** years))
    return dividends
