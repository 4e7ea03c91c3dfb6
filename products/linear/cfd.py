"""Contracts for difference: positions of one or two legs that are held on margin."""

from collections.abc import Iterator
from typing import ClassVar, Literal, NamedTuple

from framework.inputs import AsWritten, Positive, PositivePrice, term, terms
from framework.numerics import Mask
from products.linear.funded import Fraction, FundedProduct


class Leg(NamedTuple):
    """`units` of an underlying for one contract, negative if short, opened at a price in its own currency."""

    underlying: str
    units: float
    open_price: float


@terms
class CFD(FundedProduct):
    """A long leg pays the rate plus `funding_spread`, and a short leg earns the rate less it."""

    product = "CFD"
    default_subtype = "Directional"

    open_price: PositivePrice = term("The price at which the leg in underlying was opened.")
    multiplier: Positive = term("How many units of PRICE one contract holds.", default=1.0)
    short_retrocession: AsWritten[Fraction] = term("The share of each dividend that a short leg pays.", default=1.0)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield len(set(self.assets())) < len(self.legs()), f"both legs are in {self.underlying}"

    def legs(self) -> tuple[Leg, ...]:
        raise NotImplementedError

    def assets(self) -> tuple[str, ...]:
        return tuple(leg.underlying for leg in self.legs())


@terms
class DirectionalCFD(CFD):
    """Long or short one share."""

    subtype: ClassVar[str | None] = "Directional"

    direction: Literal["Long", "Short"] = term("Whether the client is long or short the share.", default="Long")

    def legs(self) -> tuple[Leg, ...]:
        return (Leg(self.underlying, 1.0 if self.direction == "Long" else -1.0, self.open_price),)


@terms
class PairTradingCFD(CFD):
    """Long one share of `underlying`, and short `ratio` shares of `short_underlying`."""

    subtype: ClassVar[str | None] = "PairTrading"

    short_underlying: str = term("The share that is sold short.")
    short_open_price: PositivePrice = term("The price at which the short leg was opened.")
    ratio: Positive = term("Shares sold short for each share bought.", default=1.0)

    def legs(self) -> tuple[Leg, ...]:
        short = Leg(self.short_underlying, -self.ratio, self.short_open_price)
        return Leg(self.underlying, 1.0, self.open_price), short


@terms
class RiskArbitrageCFD(CFD):
    """Long one share of a takeover's target, and short any shares that the acquirer offers for it."""

    subtype: ClassVar[str | None] = "RiskArbitrage"

    acquirer: str | None = term("The bidder, whose shares are sold short; absent for a cash offer.", default=None)
    acquirer_open_price: PositivePrice | None = term("The price at which the bidder's shares were sold.", default=None)
    exchange_ratio: Positive | None = term("The bidder's shares offered for one of the target.", default=None)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        absent = [self.acquirer, self.acquirer_open_price, self.exchange_ratio].count(None)
        yield absent in (1, 2), "give all of acquirer, acquirer_open_price and exchange_ratio; for a cash offer, none"

    def legs(self) -> tuple[Leg, ...]:
        target = Leg(self.underlying, 1.0, self.open_price)
        if self.acquirer and self.acquirer_open_price and self.exchange_ratio:
            return target, Leg(self.acquirer, -self.exchange_ratio, self.acquirer_open_price)
        return (target,)


@terms
class ConvertibleArbitrageCFD(CFD):
    """Long one convertible bond, and short `hedge_ratio` of the shares into which it converts."""

    subtype: ClassVar[str | None] = "ConvertibleArbitrage"

    convertible: str = term("The bond, by its name among the environment's underlyings.")
    convertible_open_price: Positive = term("The price at which the bond was bought.")
    conversion_ratio: Positive = term("The shares into which one bond converts.")
    hedge_ratio: AsWritten[Fraction] = term("The part of those shares that is sold short.", default=1.0)

    def legs(self) -> tuple[Leg, ...]:
        shares = Leg(self.underlying, -self.hedge_ratio * self.conversion_ratio, self.open_price)
        return Leg(self.convertible, 1.0, self.convertible_open_price), shares
