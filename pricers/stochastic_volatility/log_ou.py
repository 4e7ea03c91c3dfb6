"""The parameters of a log-OU model, and what a shift of volatility means for them."""

import math
from typing import Any, Self

import numpy as np
from attrs import evolve, field, frozen

from framework.market import Model
from framework.numerics import Real

_LEAST_VOLATILITY = 1e-12  # for a model that takes its logarithm


@frozen(kw_only=True)
class LogOU(Model):
    """The logarithm of volatility reverts to `theta` as an Ornstein-Uhlenbeck process (Scott, 1987)."""

    kind: str = field(default="LogOU", init=False)
    vol0: float
    kappa: float
    theta: float
    xi: float
    rho: float

    def rescaled(self, factor: float) -> Self:
        return self

    def shifted(self, amount: float) -> Self:
        """The present volatility and the one to which it reverts both rise."""
        vol0, level = (max(each + amount, _LEAST_VOLATILITY) for each in (self.vol0, math.exp(self.theta)))
        return evolve(self, vol0=vol0, theta=math.log(level))

    def log_variance(self, years: Real) -> Real:
        """Of the logarithm of volatility, `years` ahead."""
        return self.xi**2 * (-np.expm1(-2 * self.kappa * years) / (2 * self.kappa) if self.kappa else years)

    def mean_variance(self, years: float) -> float:
        """The mean quadratic variation of the log price."""
        points, weights = np.polynomial.legendre.leggauss(32)
        times = years * (points + 1) / 2
        means = self.theta + (math.log(self.vol0) - self.theta) * np.exp(-self.kappa * times)
        return float(years / 2 * weights @ np.exp(2 * means + 2 * self.log_variance(times)))

    def describe(self) -> dict[str, Any]:
        return {"type": self.kind} | {name: getattr(self, name) for name in ("vol0", "kappa", "theta", "xi", "rho")}
