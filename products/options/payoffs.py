"""Payoffs that are linear in the price on one side of a strike: those of vanillas, digitals and rebates."""

from datetime import date
from typing import Literal, NamedTuple, TypeAlias

from framework.inputs import NonNegative
from framework.market import History
from framework.numerics import Real

Payout: TypeAlias = Literal["Asset"] | NonNegative


class Claim(NamedTuple):
    """Pays `shares` x S + `cash` if `sign` x (S - `strike`) > 0, or whatever S is if `sign` is 0."""

    shares: Real = 0.0
    cash: Real = 0.0
    sign: float = 0.0
    strike: Real = 0.0

    @classmethod
    def of_payout(cls, payout: Payout, sign: float = 0.0, strike: Real = 0.0) -> "Claim":
        return cls(1.0, 0.0, sign, strike) if isinstance(payout, str) else cls(0.0, payout, sign, strike)

    def __call__(self, price: Real) -> Real:
        amount = self.shares * price + self.cash
        return amount * (self.sign * (price - self.strike) > 0) if self.sign else amount

    def settled(self, history: History, name: str, day: date) -> float:
        """The amount on a day that has come. The side of the strike is held, lest a bump show a jump as a slope."""
        due = self.sign * (history.held.price(name, day) - self.strike) > 0
        return due * self._replace(sign=0.0)(history.price(name, day))


class BarrierPayoffs(NamedTuple):
    """All that a European barrier product pays, on its `underlying`. None stands for nothing.

    `at_hit` is on the price at the hit, has no strike, and is paid on the `early_settlement` of that day.
    The other two are on the price at expiry, and are paid on `settlement`.
    """

    at_hit: Claim | None = None
    if_hit: Claim | None = None
    if_not_hit: Claim | None = None
