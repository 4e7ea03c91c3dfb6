"""Offers the pricers, and the entries of `models` that they read, to the registry."""

import pricers
from framework import Pricer, hookimpl
from framework.market import Builder
from pricers.cev.builder import CEV
from pricers.stochastic_volatility.builders import Bates, Heston, LogOU, Merton


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    """Every pricer that the package exports, but for the engines' base classes."""
    exported = (getattr(pricers, name) for name in pricers.__all__)
    return [each for each in exported if issubclass(each, Pricer) and not each.__module__.startswith("pricers.engines")]


@hookimpl
def eqpricer_builders() -> list[type[Builder]]:
    return [Heston, Bates, Merton, LogOU, CEV]
