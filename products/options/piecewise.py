"""Options whose payoff is in straight pieces of the price at expiry: call spreads, gaps and supershares."""

from collections.abc import Iterator
from typing import ClassVar

from framework.inputs import PositivePrice, Price, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.options.base import ExpiringOption, OptionType, sign_of
from products.options.payoffs import Claim
from products.paths import Paths, continuous

_COLUMNS = ("expiry", "settlement_date", "multiplier", "fixed_fx")


@terms
class PiecewiseOption(ExpiringOption):
    """Pays the sum of its `claims`, which is all that an engine needs."""

    underlying: str = term("The share, index or future, by its name in the environment.")

    @property
    def claims(self) -> tuple[Claim, ...]:
        raise NotImplementedError

    def final_amount(self, history: History) -> float:
        return sum(claim.settled(history, self.underlying, self.expiry) for claim in self.claims)

    def payoff(self, paths: Paths) -> Real:
        price = paths.price(self.underlying, self.expiry)
        return sum(claim(price) for claim in self.claims)

    def untouched(self, history: History) -> Mask:
        return history.is_future(self.expiry)


@terms
class CallSpreadOption(PiecewiseOption):
    """A call at `strike` less a call at `upper_strike`."""

    subtype: ClassVar[str | None] = "CallSpread"
    columns: ClassVar[tuple[str, ...]] = (*_COLUMNS, "strike", "upper_strike")
    has_two_strikes: ClassVar[bool] = True

    strike: Price = term("The strike of the call that is bought.")
    upper_strike: Price = term("The strike of the call that is sold.")

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield self.upper_strike < self.strike, "upper_strike is below strike"

    @property
    def claims(self) -> tuple[Claim, ...]:
        return Claim(1.0, -self.strike, 1.0, self.strike), Claim(-1.0, self.upper_strike, 1.0, self.upper_strike)

    @continuous
    def payoff(self, paths: Paths) -> Real:
        return super().payoff(paths)


@terms
class GapOption(PiecewiseOption):
    """A call or a put that is exercised if the price ends past `trigger`, even at a loss."""

    subtype: ClassVar[str | None] = "Gap"
    columns: ClassVar[tuple[str, ...]] = (*_COLUMNS, "strike", "trigger")
    has_digitals: ClassVar[bool] = True

    option_type: OptionType = term("A Call gains as the price rises, and a Put as it falls.")
    strike: Price = term("The price against which the payoff is measured.")
    trigger: Price = term("It pays the price less the strike if it ends past this level.")

    @property
    def claims(self) -> tuple[Claim, ...]:
        sign = sign_of(self.option_type)
        return (Claim(sign, -sign * self.strike, sign, self.trigger),)

    def smile_strike(self) -> Real:
        return self.trigger

    payoff = PiecewiseOption.payoff


@terms
class SupershareOption(PiecewiseOption):
    """Pays the price over `lower_strike`, if it ends at or above that and below `upper_strike`."""

    subtype: ClassVar[str | None] = "Supershare"
    columns: ClassVar[tuple[str, ...]] = (*_COLUMNS, "lower_strike", "upper_strike")
    has_two_strikes: ClassVar[bool] = True
    has_digitals: ClassVar[bool] = True

    lower_strike: PositivePrice = term("The bottom of the range that pays, and the price's divisor.")
    upper_strike: PositivePrice = term("The top of the range that pays.")

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield self.upper_strike < self.lower_strike, "upper_strike is below lower_strike"

    @property
    def claims(self) -> tuple[Claim, ...]:
        shares = 1 / self.lower_strike
        return Claim(shares, 0.0, -1.0, self.upper_strike), Claim(-shares, 0.0, -1.0, self.lower_strike)

    payoff = PiecewiseOption.payoff
