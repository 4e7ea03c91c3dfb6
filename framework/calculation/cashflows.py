"""The flows behind a value."""

from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

from framework.output.display import html_table, text_table


class Cashflow(NamedTuple):
    """A flow, received if positive. `amount` is in `currency`; `present_value` is in the trade's currency."""

    kind: str
    pay_date: date | None
    amount: float
    currency: str
    discount_factor: float
    present_value: float
    known: bool = True
    start: date | None = None
    end: date | None = None
    leg: str | None = None  # what DETAILED_DATA groups by; the kind, if None

    def times(self, factor: float) -> "Cashflow":
        return self._replace(amount=float(self.amount * factor), present_value=float(self.present_value * factor))


class Cashflows(tuple[Cashflow, ...]):
    """The table that CASHFLOWS gives, in order of payment."""

    def __new__(cls, flows: Iterable[Cashflow] = ()) -> "Cashflows":
        return super().__new__(cls, sorted(flows, key=lambda flow: flow.pay_date or date.max))

    def to_frame(self) -> Any:
        from framework.optional import require

        return require("pandas", "tables").DataFrame(list(self), columns=Cashflow._fields)

    def __repr__(self) -> str:
        return text_table(Cashflow._fields, self)

    def _repr_html_(self) -> str:
        return html_table(Cashflow._fields, self)
