"""The option that never expires."""

from datetime import date
from typing import ClassVar, Literal

from framework.inputs import AsWritten, Price, term, terms
from products.options.base import EquityStructuredOption, OptionType, SettlementDays


@terms
class PerpetualOption(EquityStructuredOption):
    """An American call or put that never expires."""

    subtype: ClassVar[str | None] = "Perpetual"

    underlying: str = term("The share, index or future, by its name in the environment.")
    option_type: OptionType = term("A Call gains as the price rises, and a Put as it falls.")
    strike: Price = term("The price against which the payoff is measured.")
    exercise: Literal["American"] = term("Always American.", default="American")
    exercise_start: AsWritten[date | None] = term("The first day of American exercise.", default=None)
    settlement_days: SettlementDays = term("Business days from exercise to payment.", default=0)
