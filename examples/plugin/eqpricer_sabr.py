"""The SABR model for eqpricer's simulation. Every European payoff, Greek and scenario comes with the base classes."""

from typing import Annotated, Self

import numpy as np

import eqpricer as eq
from eqpricer.inputs import Correlation, NonNegative, Positive, Range, Volatility, replaced, term, terms
from eqpricer.market import ModelParameters
from eqpricer.numerics import Array
from eqpricer.pricers import ModelMonteCarlo, ModelPaths, Track


@terms
class SABR(ModelParameters):
    """The volatility is alpha x (price / level) ** (beta - 1), and alpha is itself lognormal."""

    alpha: Volatility = term("The present volatility at the price `level`.")
    level: Positive = term("The price at which the volatility is alpha, usually today's spot.")
    beta: Annotated[float, Range(least=0, most=1)] = term("1 is lognormal, and 0 is normal.")
    nu: NonNegative = term("The volatility of alpha.")
    rho: Correlation = term("The correlation of the price and alpha.")

    def shifted(self, amount: float) -> Self:
        return replaced(self, alpha=max(self.alpha + amount, 0.0))


class SABRPaths(ModelPaths):
    motions = 2  # the price's Brownian motion, and the part of alpha's that is independent of it

    def evolve(self, shocks: Array) -> dict[str, Track]:
        sabr, years = self.model, np.diff(self.years)[:, None]
        noise = sabr.rho * shocks[:, 0] + np.sqrt(1 - sabr.rho**2) * shocks[:, 1]
        moves = sabr.nu * np.sqrt(years) * noise - sabr.nu**2 * years / 2
        alphas = sabr.alpha * np.exp(np.cumsum(moves, axis=0) - moves)  # at the start of each step

        def volatility(step: int, prices: Array) -> Array:
            return np.asarray(alphas[step] * (prices / sabr.level) ** (sabr.beta - 1))

        return self.euler_tracks(shocks[:, 0], volatility)


class SABRMonteCarlo(ModelMonteCarlo):
    """Any European payoff on one asset under SABR, by Euler's steps."""

    models = (SABR,)
    paths = SABRPaths


@eq.hookimpl
def eqpricer_builders() -> list[type[SABR]]:
    return [SABR]


@eq.hookimpl
def eqpricer_pricers() -> list[type[eq.Pricer]]:
    return [SABRMonteCarlo]
