"""Calendars that an environment defines or amends."""

from datetime import date

from framework import InputError
from framework.dates import Calendar
from framework.inputs import AsWritten, term, terms
from framework.market import BuildContext, Builder


@terms
class OwnCalendar(Builder):
    """A calendar that starts from `base`, else from the known one of its name, else from Monday to Friday."""

    sections = ("calendars",)

    base: AsWritten[Calendar | None] = term("The calendar from which it starts.", default=None)
    closed: AsWritten[tuple[date, ...]] = term("Further days on which it is closed.", default=())
    open: AsWritten[tuple[date, ...]] = term("Holidays or days of the weekend on which it is open.", default=())

    def build(self, name: str, context: BuildContext) -> Calendar:
        closed, opened, own = frozenset(self.closed), frozenset(self.open), Calendar.named(name)
        if both := closed & opened:
            raise InputError(f"{min(both)} is both closed and open")
        base = self.base or (own if own.is_defined else Calendar())
        if base.name != own.name:
            base = context.market().calendar(base)
        closed, opened = closed | (base.closed - opened), opened | (base.opened - closed)
        return Calendar(own.name, base=base.source, closed=closed, opened=opened)
