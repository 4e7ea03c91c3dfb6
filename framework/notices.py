"""Warnings about market data and models, given once for each cause however many trades, bumps and workers meet it."""

import sys
import warnings
from contextvars import ContextVar

from framework.errors import MarketDataWarning, ModelWarning

_OURS = frozenset({"contextlib", "eqpricer", "framework", "marketdata", "pricers", "products"})

_gathered: ContextVar[dict[str, None] | None] = ContextVar("warnings", default=None)


class ModelNotice(str):
    """The words of a `ModelWarning`."""


def warn(message: str) -> None:
    """Give a `MarketDataWarning` when the call that met it ends. The same words are the same cause."""
    if (gathered := _gathered.get()) is not None:
        gathered[message] = None
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] in _OURS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ModelWarning if isinstance(message, ModelNotice) else MarketDataWarning, stacklevel=level)


class Gathering:
    """A block whose warnings are held in `messages`. Unless it is `silent`, it passes them on at its end."""

    __slots__ = ("_silent", "_token", "messages")

    def __init__(self, silent: bool = False) -> None:
        self.messages: dict[str, None] = {}
        self._silent = silent

    def __enter__(self) -> "Gathering":
        self._token = _gathered.set(self.messages)
        return self

    def __exit__(self, *_: object) -> None:
        _gathered.reset(self._token)
        for message in () if self._silent else self.messages:
            warn(message)


def gathered() -> list[str]:
    """The warnings of the innermost block so far."""
    return list(_gathered.get() or ())
