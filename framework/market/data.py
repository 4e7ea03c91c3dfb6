"""What a market reads from its environment. It knows nothing of how that was built, or of what prices on it."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any, Protocol, TypeAlias

from framework.dates import DayCount
from framework.market.correlations import Correlations
from framework.market.shifts import Stress

# Built items, by section and name.
Sections: TypeAlias = Mapping[str, Mapping[str, Any]]


class MarketData(Protocol):
    """`instances` hold, for each INSTANCE_TYPE, an object with its `sections`."""

    valuation_date: date
    valuation_time: datetime | None
    day_count: DayCount
    base_currency: str | None
    correlations: Correlations
    instances: Mapping[str, Any]
    stress: Stress
    discounting: Mapping[str, str]  # curves, by the label of a product
    local_dates: Mapping[str, date]  # under VALUE_INTRADAYS, each underlying's today, unless all have the same

    def _on_date(self, day: date) -> "MarketData":
        """The same items, as seen from a time zone in which it is already `day`."""
        ...
