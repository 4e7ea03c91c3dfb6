"""Offers the local volatility pricers to the registry."""

from framework import Pricer, hookimpl
from pricers.local_volatility.finite_difference import ImpliedTrinomial, LocalVolFiniteDifference
from pricers.local_volatility.monte_carlo import LocalVolMonteCarlo


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    return [LocalVolFiniteDifference, LocalVolMonteCarlo, ImpliedTrinomial]
