"""The option that its holder forfeits on leaving."""

from typing import Annotated, ClassVar

import numpy as np

from framework.inputs import AsWritten, Price, Range, term, terms
from framework.market import History
from framework.numerics import Mask, Real, at_least
from products.options.path_dependent import CallOrPut
from products.options.vanilla import VanillaOption
from products.paths import Paths, continuous


@terms
class ExecutiveOption(CallOrPut):
    """A European call or put that is forfeited if its holder leaves, at the yearly hazard rate `departure_rate`."""

    subtype: ClassVar[str | None] = "Executive"
    columns: ClassVar[tuple[str, ...]] = (*VanillaOption.columns, "departure_rate")

    strike: Price = term("The price against which the payoff is measured.")
    departure_rate: AsWritten[Annotated[float, Range(least=0, percent_from=5)]] = term(
        "The yearly hazard rate at which the holder leaves."
    )

    def retention(self, history: History) -> Real:
        """The chance that a holder who is still there stays until expiry."""
        return np.exp(-self.departure_rate * at_least(-history.years_since(self.expiry), 0.0))

    @continuous
    def payoff(self, paths: Paths) -> Real:
        intrinsic = np.maximum(self.sign * (paths.price(self.underlying, self.expiry) - self.strike), 0.0)
        return self.retention(paths.history) * intrinsic

    def untouched(self, history: History) -> Mask:
        return history.is_future(self.expiry)
