"""Offers the entries of `models` and their pricers to the registry."""

from framework import Pricer, hookimpl
from framework.market import Builder
from pricers.models.builders import CEV, Bates, Heston, LogOU, Merton
from pricers.models.cev import CEVAnalytic
from pricers.models.fourier import SVJFourier
from pricers.models.simulation import CEVMonteCarlo, SVJMonteCarloExotic


@hookimpl
def eqpricer_builders() -> list[type[Builder]]:
    return [Heston, Bates, Merton, LogOU, CEV]


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    return [SVJFourier, SVJMonteCarloExotic, CEVAnalytic, CEVMonteCarlo]
