"""Past prices, exchange rates and index rates."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from framework import InputError
from framework.inputs import Positive, Rate, terms
from framework.inputs.terms import read_as
from framework.inputs.writing import written
from framework.market import BuildContext, Builder
from framework.market.fx import as_pair
from framework.names import EMPTY, FrozenMap


@terms
class Fixings(Builder):
    """Values by date, for an underlying, a currency pair or a rate index."""

    sections = ("fixings",)

    values: Mapping[date, float] = EMPTY

    @classmethod
    def read(cls, entry: object) -> Builder:
        """An entry is the values themselves."""
        if not isinstance(entry, Mapping):
            raise InputError("expected a mapping of dates to values")
        return cls(values=entry)

    def saved(self) -> Any:
        return written(self.values)

    def build(self, name: str, context: BuildContext) -> Mapping[date, float]:
        kind: object = float
        if context.has("underlyings", name) or as_pair(name):
            kind = Positive
        elif context.has("forecast_curves", name):
            kind = Rate
        return FrozenMap(sorted(read_as(Mapping[date, kind], self.values).items()))  # type: ignore[valid-type]
