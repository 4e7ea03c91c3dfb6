"""Calls and puts on a sum, a difference or a ranking of prices."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import ClassVar, Literal

import numpy as np

from framework.inputs import AsWritten, NonNegative, PositivePrice, located, read_as, term, terms
from framework.numerics import Mask, Real
from products.multi_asset.base import OnFinalPrices
from products.options.base import Exercisable, OptionType, Ratio, sign_of
from products.paths import Paths, continuous, exercisable, ranked


@terms
class OnLevel(OnFinalPrices, Exercisable):
    """A call or a put on one level that the prices make."""

    option_type: OptionType = term("A Call gains as the price rises, and a Put as it falls.")
    strike: float = term("The strike on the sum, the difference or the performance.")

    @property
    def sign(self) -> float:
        return sign_of(self.option_type)

    def level(self, prices: Sequence[Real]) -> Real:
        raise NotImplementedError

    def intrinsic(self, prices: Sequence[Real]) -> Real:
        return np.maximum(self.sign * (self.level(prices) - self.strike), 0.0)

    def exercised(self, prices: Sequence[Real]) -> tuple[Real, list[Real]]:
        return self.intrinsic(prices), [self.level(prices), *self.further_states(prices)]

    def further_states(self, prices: Sequence[Real]) -> list[Real]:
        """What bears on early exercise besides the level, the most telling first."""
        return list(prices[1:])


@terms
class OnSum(OnLevel):
    """The level is a sum of prices."""

    per_underlying = ("weights",)

    @property
    def holdings(self) -> tuple[float, ...]:
        """The shares of each underlying in the sum; negative if short."""
        raise NotImplementedError

    def level(self, prices: Sequence[Real]) -> Real:
        return sum(shares * price for shares, price in zip(self.holdings, prices, strict=True))

    @exercisable
    @continuous
    def payoff(self, paths: Paths) -> Real:
        legs = zip(self.holdings, self.underlyings, strict=True)
        paths.resembles(self.sign, self.strike, *((shares, name, (self.expiry,)) for shares, name in legs))
        return self.intrinsic(self.final_prices(paths))


@terms
class BasketOption(OnSum):
    """A call or a put on the sum of weight x price."""

    subtype: ClassVar[str | None] = "Basket"

    weights: AsWritten[tuple[float, ...]] = term("The shares of each underlying in the basket.")

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield not any(self.weights), "weights: all are zero"
        yield self.strike < 0 <= min(self.weights, default=0), "strike: it may be negative only if a weight is"

    @property
    def holdings(self) -> tuple[float, ...]:
        return self.weights

    payoff = OnSum.payoff


@terms
class SpreadOption(OnSum):
    """A call or a put on the first weighted price less the second. Struck at 0, it is an exchange option."""

    subtype: ClassVar[str | None] = "Spread"
    takes_two = True

    weights: AsWritten[tuple[NonNegative, ...]] = term(
        "The shares held of the first, and owed of the second.", default=(1.0, 1.0)
    )

    @property
    def holdings(self) -> tuple[float, ...]:
        return self.weights[0], -self.weights[1]

    payoff = OnSum.payoff


@terms
class PerformanceOption(OnLevel):
    """A call or a put on the best, the worst or a rank-weighted sum of price / initial level."""

    subtype: ClassVar[str | None] = "Performance"
    per_underlying = ("initial_levels", "rank_weights")

    style: Literal["BestOf", "WorstOf", "Rainbow"] = term("Which of the performances counts.", default="BestOf")
    initial_levels: AsWritten[tuple[PositivePrice, ...] | None] = term(
        "What each price is divided by; 1 each if absent.", default=None
    )
    rank_weights: AsWritten[tuple[float, ...] | None] = term(
        "A Rainbow's weight for each rank, best first.", default=None
    )

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield self.style == "Rainbow" and self.rank_weights is None, "style: Rainbow needs rank_weights"
        yield self.style != "Rainbow" and self.rank_weights is not None, "rank_weights need style: Rainbow"
        yield self.strike < 0 <= min(self.ranking, default=0), "strike: it may be negative only if a rank weight is"
        # Initial levels that are prices put each performance near 1, unless the rank weights scale it up.
        if min(self.bases) >= 10 and sum(map(abs, self.ranking)) <= 2:
            with located("strike"):
                read_as(Ratio, self.strike if self.strike > 0 else 0.0)

    @property
    def bases(self) -> tuple[float, ...]:
        """What each price is divided by."""
        return self.initial_levels or (1.0,) * len(self.underlyings)

    @property
    def ranking(self) -> tuple[float, ...]:
        """The weight of each rank, best first, in any style."""
        others = (0.0,) * (len(self.underlyings) - 1)
        return self.rank_weights or ((1.0, *others) if self.style == "BestOf" else (*others, 1.0))

    @property
    def peaks_at_a_tie(self) -> bool:
        """Whether the payoff has a ridge where the best and the worst tie, as that of a call on the worst has."""
        return self.sign * (self.ranking[0] - self.ranking[-1]) < 0

    def level(self, prices: Sequence[Real]) -> Real:
        performances = [price / base for price, base in zip(prices, self.bases, strict=True)]
        if self.style != "Rainbow":
            return reduce(np.maximum if self.style == "BestOf" else np.minimum, performances)
        return np.einsum("r,r...->...", self.ranking[::-1], np.sort(np.broadcast_arrays(*performances), axis=0))

    def further_states(self, prices: Sequence[Real]) -> list[Real]:
        rising = ranked([price / base for price, base in zip(prices, self.bases, strict=True)])
        return rising[1:] if abs(self.ranking[-1]) > abs(self.ranking[0]) else rising[-2::-1]

    @exercisable
    @continuous
    def payoff(self, paths: Paths) -> Real:
        return self.intrinsic(self.final_prices(paths))
