"""The terms of a position that is held on borrowed money."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, TypeAlias

from framework import Product
from framework.dates import Calendar, DayCount
from framework.inputs import Currency, Range, Rate, terms
from framework.numerics import Mask

Fraction: TypeAlias = Annotated[float, Range(least=0, percent_from=2)]


@terms
class FundedProduct(Product):
    """Interest runs from `start_date`, at `funding_rate` or at `funding_index`, plus `funding_spread`.

    An overnight index is fixed on the days that all of `funding_calendar` are open: by default, the underlying's.
    `retrocession` is the share of each dividend that is passed on.
    """

    converts_itself = True

    underlying: str
    currency: Currency | None = None
    start_date: date
    funding_rate: Rate | None = None
    funding_index: str | None = None
    funding_spread: Rate = 0.0
    funding_day_count: DayCount = "ACT/360"
    funding_calendar: tuple[Calendar, ...] = ()
    notional_reset: bool = False
    retrocession: Fraction = 1.0

    @property
    def fixes_nightly(self) -> bool:
        """Whether `funding_index` is an overnight rate."""
        return self.funding_index is not None

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield None not in (self.funding_rate, self.funding_index), "give funding_rate or funding_index, not both"
        if self.fixes_nightly:
            actual = self.funding_day_count in ("ACT/360", "ACT/365F")
            yield not actual, "an overnight index needs a funding_day_count of ACT/360 or ACT/365F"
        else:
            yield bool(self.funding_calendar), "funding_calendar applies only to an overnight funding_index"
