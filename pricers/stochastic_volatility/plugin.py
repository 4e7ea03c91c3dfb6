"""Offers the entries of `models` and their pricers to the registry."""

from framework import Pricer, hookimpl
from framework.market import Builder
from pricers.cev.schroder import CEVAnalytic
from pricers.stochastic_volatility.builders import CEV, Bates, Heston, LogOU, Merton
from pricers.stochastic_volatility.heston_fourier import SVJFourier
from pricers.stochastic_volatility.heston_monte_carlo import CEVMonteCarlo, SVJMonteCarloExotic


@hookimpl
def eqpricer_builders() -> list[type[Builder]]:
    return [Heston, Bates, Merton, LogOU, CEV]


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    return [SVJFourier, SVJMonteCarloExotic, CEVAnalytic, CEVMonteCarlo]
