"""The terms and the payoff. With these alone, every simulation prices the product."""

import numpy as np

from framework.inputs import Positive, terms
from framework.numerics import Real
from products import ExpiringOption, OptionType, Paths, continuous


@terms
class PowerOption(ExpiringOption):
    """A call or put on the price raised to `power`."""

    subtype = "Power"

    underlying: str
    option_type: OptionType
    strike: Positive
    power: Positive

    @property
    def sign(self) -> float:
        return 1.0 if self.option_type == "Call" else -1.0

    def smile_strike(self) -> float:
        """The price at which the option is at the money."""
        return float(self.strike ** (1 / self.power))

    @continuous
    def payoff(self, paths: Paths) -> Real:
        price = paths.price(self.underlying, self.expiry)
        return np.maximum(self.sign * (price**self.power - self.strike), 0.0)
