"""An option on an exchange rate, whose notional is a share's price."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from framework import InputError, Remainder
from framework.inputs import Currency, Price, term, terms
from framework.market import Conversion, History
from framework.numerics import Mask, Real
from products.options.base import ExpiringOption, OptionType, sign_of
from products.paths import Paths, continuous


@terms
class EquityLinkedFXOption(ExpiringOption):
    """Pays the share's price times a call or a put on the rate: `currency` for one unit of the share's."""

    subtype: ClassVar[str | None] = "EquityLinkedFX"

    underlying: str = term("The share, index or future, by its name in the environment.")
    currency: Currency = term("The currency of payment.")
    option_type: OptionType = term("A Call gains as the price rises, and a Put as it falls.")
    strike: Price = term("The strike, in currency for one unit of the share's.")

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield self.fx_mode is not None or self.fixed_fx is not None, "an EquityLinkedFX takes no fx_mode or fixed_fx"
        yield from super().faults()

    @property
    def sign(self) -> float:
        return sign_of(self.option_type)

    def conversion(self) -> Conversion:
        """The share's price counts as a plain number in a payment in `currency`, as a quanto's does."""
        return Conversion(self.currency, "Quanto")

    def smile_strike(self) -> None:
        """The strike is no price of the share."""

    def remainder(self, history: History) -> Remainder:
        if history.currency(self.underlying) == self.currency:
            raise InputError(f"currency: {self.underlying} is in {self.currency} too, so there is no exchange rate")
        return super().remainder(history)

    @continuous
    def payoff(self, paths: Paths) -> Real:
        rate = paths.fx(paths.history.currency(self.underlying), self.currency, self.expiry)
        return paths.price(self.underlying, self.expiry) * np.maximum(self.sign * (rate - self.strike), 0.0)
