"""Equity derivatives pricing: the public names of `framework`, `products` and `marketdata`, in one import.

    import eqpricer as eq

    env = eq.load_environment("env.yaml")
    call = eq.VanillaOption(underlying="ACME", option_type="Call", strike=100, expiry="2027-01-15")
    eq.price_trade(eq.Trade(product=call), env, ["NPV", "DELTA"])

The rest is by topic: `eq.risk` for books, and `eq.dates`, `inputs`, `market`, `numerics`, `parts`, `pricers` and
`testing` for plug-ins.
"""

import typing as _typing
from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from eqpricer._shadowing import refuse_if_hidden as _refuse_if_hidden

_refuse_if_hidden()

import framework as _framework
import marketdata as _marketdata
import products as _products
from framework import *
from marketdata import *
from products import *

_TOPICS = ("dates", "inputs", "market", "numerics", "parts", "pricers", "risk", "testing")

if _typing.TYPE_CHECKING:
    from eqpricer import dates as dates
    from eqpricer import inputs as inputs
    from eqpricer import market as market
    from eqpricer import numerics as numerics
    from eqpricer import parts as parts
    from eqpricer import pricers as pricers
    from eqpricer import risk as risk
    from eqpricer import testing as testing

    __version__: str
else:
    __all__ = sorted([*_framework.__all__, *_marketdata.__all__, *_products.__all__])

    def _topic(name: str) -> _ModuleType:
        return _import_module(f"{__name__}.{name}")

    def __getattr__(name: str) -> object:
        """A topic is loaded when it is first used."""
        if name in _TOPICS:
            return _topic(name)
        if name == "__version__":
            return _import_module("importlib.metadata").version(__name__)
        homes = [f"eq.{each}.{name}" for each in _TOPICS if name[0] != "_" and name in _topic(each).__all__]
        raise AttributeError(
            f"module 'eqpricer' has no attribute {name!r}" + "".join(f"; it is {each}" for each in homes)
        )

    def __dir__() -> list[str]:
        return [*__all__, *_TOPICS, "__version__"]
