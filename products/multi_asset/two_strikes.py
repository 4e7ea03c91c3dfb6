"""Options on two assets, each with a strike of its own."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from framework.inputs import AsWritten, NonNegative, Price, term, terms
from framework.market import History
from framework.numerics import Real
from products.multi_asset.base import OnFinalPrices
from products.options.base import Exercisable, OptionType, sign_of
from products.paths import Paths, continuous, exercisable


@terms
class TwoStrikes(OnFinalPrices):
    """Two calls or puts, from which a subtype makes its payoff."""

    takes_two = True
    per_underlying: ClassVar[tuple[str, ...]] = ("strikes", "option_types")

    strikes: AsWritten[tuple[Price, ...]] = term("The strike for each underlying.")

    @property
    def signs(self) -> tuple[float, ...]:
        return tuple(map(sign_of, self.option_types))  # type: ignore[attr-defined]

    def gains(self, prices: Sequence[Real]) -> list[Real]:
        """How far each price is in the money; negative if it is out."""
        return [sign * (price - strike) for sign, price, strike in zip(self.signs, prices, self.strikes, strict=True)]


@terms
class TwoAssetCorrelationOption(TwoStrikes):
    """A call or a put on the second asset, which pays only if the first ends in the money too."""

    subtype: ClassVar[str | None] = "TwoAssetCorrelation"
    per_underlying = ("strikes",)

    option_type: OptionType = term("A Call gains as the price rises, and a Put as it falls.")

    @property
    def option_types(self) -> tuple[OptionType, ...]:
        return self.option_type, self.option_type

    def intrinsic(self, prices: Sequence[Real]) -> Real:
        trigger, gain = self.gains(prices)
        return np.maximum(gain, 0.0) * (trigger > 0)

    def final_amount(self, history: History) -> float:
        trigger = history.held.price(self.underlyings[0], self.expiry)  # a bump must not flip it
        if self.signs[0] * (trigger - self.strikes[0]) <= 0:
            return 0.0
        return float(self.intrinsic([trigger, history.price(self.underlyings[1], self.expiry)]))

    def payoff(self, paths: Paths) -> Real:
        return self.intrinsic(self.final_prices(paths))


@terms
class TwoAssetDigitalOption(TwoStrikes):
    """Pays an amount if both assets end in the money."""

    subtype: ClassVar[str | None] = "TwoAssetDigital"

    option_types: AsWritten[tuple[OptionType, ...]] = term("Call or Put for each underlying.")
    payout: NonNegative = term("The amount paid if both end in the money.")

    def intrinsic(self, prices: Sequence[Real]) -> Real:
        return self.payout * (np.minimum(*self.gains(prices)) > 0)

    def final_amount(self, history: History) -> float:
        return float(self.intrinsic(self.final_prices(history.held)))

    def payoff(self, paths: Paths) -> Real:
        return self.intrinsic(self.final_prices(paths))


@terms
class DualStrikeOption(TwoStrikes, Exercisable):
    """Pays the larger of two vanilla payoffs."""

    subtype: ClassVar[str | None] = "DualStrike"

    option_types: AsWritten[tuple[OptionType, ...]] = term("Call or Put for each underlying.")

    def intrinsic(self, prices: Sequence[Real]) -> Real:
        return np.maximum(np.maximum(*self.gains(prices)), 0.0)

    def exercised(self, prices: Sequence[Real]) -> tuple[Real, list[Real]]:
        first, second = self.gains(prices)
        return self.intrinsic(prices), [np.maximum(first, second), np.minimum(first, second), 1.0 * (first > second)]

    @exercisable
    @continuous
    def payoff(self, paths: Paths) -> Real:
        return self.intrinsic(self.final_prices(paths))
