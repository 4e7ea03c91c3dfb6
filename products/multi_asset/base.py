"""The terms that options on several assets share."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar

from framework import InputError
from framework.inputs import AsWritten, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.options.base import ExpiringOption
from products.paths import Paths

MOST_UNDERLYINGS = 500


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    if not 1 <= len(names) <= MOST_UNDERLYINGS:
        raise InputError(f"must have from 1 to {MOST_UNDERLYINGS} names, not {len(names)}")
    ((name, count),) = Counter(names).most_common(1)
    if count > 1:
        raise InputError(f"{name} is in the list twice")
    return names


@terms
class OnSeveral(ExpiringOption):
    """An option on `underlyings`. The first gives the calendar and, unless the terms name one, the currency."""

    # Terms that list a value for each underlying.
    per_underlying: ClassVar[tuple[str, ...]] = ()
    takes_two: ClassVar[bool] = False

    underlyings: AsWritten[Annotated[tuple[str, ...], _distinct]] = term(
        "The assets, by name. The first gives the calendar."
    )

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        count = len(self.underlyings)
        yield self.takes_two and count != 2, f"underlyings: a {self.subtype} takes two, not {count}"
        for name in self.per_underlying:
            if (values := getattr(self, name)) is not None:
                yield len(values) != count, f"{name}: give one for each of the {count} underlyings, not {len(values)}"

    def smile_strike(self) -> None:
        """A strike on a sum or a ratio is no price of any one asset."""


@terms
class OnFinalPrices(OnSeveral):
    """One that pays `intrinsic` of the prices on the day of its exercise."""

    def intrinsic(self, prices: Sequence[Real]) -> Real:
        """What exercise pays at these prices, which are in the order of `underlyings`."""
        raise NotImplementedError

    def final_prices(self, source: Paths | History) -> list[Any]:
        return [source.price(name, self.expiry) for name in self.underlyings]
