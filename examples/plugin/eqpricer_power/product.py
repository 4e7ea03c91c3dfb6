"""The terms and the payoff. With these alone, every simulation prices the product."""

import numpy as np

from eqpricer import ExpiringOption, OptionType, Paths, continuous
from eqpricer.inputs import Positive, term, terms
from eqpricer.numerics import Real


@terms
class PowerOption(ExpiringOption):
    """A call or put on the price raised to `power`."""

    subtype = "Power"

    underlying: str = term("The share or index.")
    option_type: OptionType = term("Whether it pays above the strike or below it.")
    strike: Positive = term("The strike on the power of the price.")
    power: Positive = term("The power to which the price is raised.")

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
