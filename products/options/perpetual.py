"""The option that never expires."""

from datetime import date
from typing import ClassVar, Literal

from framework.inputs import Price, terms
from products.options.base import EquityStructuredOption, OptionType, SettlementDays


@terms
class PerpetualOption(EquityStructuredOption):
    """An American call or put that never expires."""

    subtype: ClassVar[str | None] = "Perpetual"

    underlying: str
    option_type: OptionType
    strike: Price
    exercise: Literal["American"] = "American"
    exercise_start: date | None = None
    settlement_days: SettlementDays = 0
