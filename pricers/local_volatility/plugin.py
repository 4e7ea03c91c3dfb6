"""Offers the local volatility pricers to the registry."""

from framework import Pricer, hookimpl
from pricers.local_volatility.backward import ImpliedTrinomial, LocalVolFiniteDifference
from pricers.local_volatility.simulation import LocalVolMonteCarlo


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    return [LocalVolFiniteDifference, LocalVolMonteCarlo, ImpliedTrinomial]
