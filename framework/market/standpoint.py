"""What makes one trade's view of a market differ from another's."""

from datetime import date
from typing import Literal, NamedTuple, TypeAlias

from framework.market.hours import Hours

# What a special dividend does to a product: it adjusts the terms, is received as cash, or is ignored.
SpecialDividends: TypeAlias = Literal["Adjust", "Receive", "Ignore"]


class Standpoint(NamedTuple):
    """Each field keeps its default unless it matters, so that the trades of a book share their markets."""

    hours: Hours | None = None
    opening: date | None = None  # the day on which the opening fixing counts, in place of the close
    shares_of: date | None = None  # the day in whose shares the terms are written; None for today
    special_dividends: SpecialDividends = "Adjust"
    currency: str | None = None
    discount_curve: str | None = None  # for payments in that currency
    discount_spread: float = 0.0


PLAIN = Standpoint()
