"""What Asians and lookbacks share: a level that the path sets, which stands for the price or for the strike."""

from collections.abc import Iterator
from typing import Literal

from framework import Payment, Remainder
from framework.inputs import NonNegative, terms
from framework.market import History
from framework.numerics import Mask
from products.options.base import ExpiringOption, OptionType, sign_of
from products.options.vanilla import VanillaOption


@terms
class PathOption(ExpiringOption):
    """A call or a put on the level at `strike` (Fixed), or on the price at expiry struck at the level (Floating)."""

    underlying: str
    option_type: OptionType
    strike_type: Literal["Fixed", "Floating"] = "Fixed"
    strike: NonNegative | None = None

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield self.strike_type == "Fixed" and self.strike is None, "strike_type: Fixed needs a strike"
        yield self.strike_type == "Floating" and self.strike is not None, "strike_type: Floating takes no strike"

    @property
    def sign(self) -> float:
        return sign_of(self.option_type)

    def once_known(self, level: float, history: History, status: str) -> Remainder:
        """What is left before expiry when the level can no longer change: a vanilla, or a known payment."""
        if self.strike is None:
            return Remainder(self.recast(VanillaOption, strike=level), status=status)
        amount = max(self.sign * (level - self.strike), 0.0)
        return Remainder(payments=(Payment(self.last_payment(history), amount),), status=status)
