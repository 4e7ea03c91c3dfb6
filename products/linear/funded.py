"""The terms of a position that is held on borrowed money."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, TypeAlias

from framework import Product
from framework.dates import Calendar, DayCount
from framework.inputs import AsWritten, Currency, Range, Rate, term, terms
from framework.numerics import Mask

Fraction: TypeAlias = Annotated[float, Range(least=0, percent_from=2)]


@terms
class FundedProduct(Product):
    """Interest runs from `start_date`, at `funding_rate` or at `funding_index`, plus `funding_spread`.

    An overnight index is fixed on the days that all of `funding_calendar` are open: by default SOFR for an index with
    that in its name, TARGET for ESTR, and else the underlying's.
    """

    optionality = "Linear"
    converts_itself = True
    special_dividends = "Receive"

    underlying: str = term("The share, index or future, by its name in the environment.")
    currency: Currency | None = term("The currency of payment, if it is not the underlying's.", default=None)
    start_date: AsWritten[date] = term("The day from which interest runs and dividends count.")
    funding_rate: AsWritten[Rate | None] = term("A fixed rate of interest.", default=None)
    funding_index: str | None = term("A floating rate, by its name in forecast_curves and fixings.", default=None)
    funding_spread: AsWritten[Rate] = term("What is added to the rate.", default=0.0)
    funding_day_count: DayCount = term("The day count of the interest.", default="ACT/360")
    funding_calendar: AsWritten[tuple[Calendar, ...]] = term(
        "Where an overnight index is fixed, if not on its usual calendar.", default=()
    )
    funding_lookback: Annotated[int, Range(least=0, most=30)] = term(
        "Each night earns the overnight rate of so many business days before.", default=0
    )
    notional_reset: bool = term("Whether interest is on the price at the last reset, not the first.", default=False)
    retrocession: AsWritten[Fraction] = term("The share of each dividend that is passed on.", default=1.0)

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
            yield self.funding_lookback > 0, "funding_lookback applies only to an overnight funding_index"
