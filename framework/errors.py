"""The errors that pricing raises. Each is a `PricingError`, with a message meant for the user."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Self


class PricingError(Exception):
    """Base of every error that eqpricer raises on purpose."""

    def within(self, place: str) -> Self:
        """Put `place` (a file, a trade, a field) in front of the message."""
        if place:
            self.args = (f"{place}: {self}",)
        return self


class InputError(PricingError):
    """A file, term, parameter or name cannot be used as written."""


class MissingMarketDataError(PricingError):
    """The environment lacks something that a trade needs."""


class RefusalError(PricingError):
    """No pricer that may be used can honour the trade's terms, or a measure does not apply to it."""


class CalculationError(PricingError):
    """The inputs are well formed, but no number follows from them."""


class PricerFaultError(CalculationError):
    """A pricer crashed or gave NaN, which is a fault in it and not in the trade."""


class PluginError(PricingError):
    """A plug-in failed to load, or clashes with another."""


class MarketDataWarning(UserWarning):
    """Market data can be used but deserves a look."""


class ModelWarning(UserWarning):
    """A trade is priced under a model that may be far from its market's."""


class PluginWarning(UserWarning):
    """Something that a plug-in offers is not used."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Name `place` in any `PricingError` raised inside the block."""
    try:
        yield
    except PricingError as error:
        error.within(place)
        raise


def listing(items: Iterable[object], most: int = 8, separator: str = ", ") -> str:
    """Join the first `most` items, and count the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return separator.join(texts[:most]) + rest
