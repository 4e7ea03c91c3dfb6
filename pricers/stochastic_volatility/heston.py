"""The laws that an entry of `models` can give a price, and what a shift of volatility means for each."""

import math
from typing import Any, Self

import numpy as np
from attrs import evolve, field, frozen

from framework.market import Model
from framework.numerics import Array, Real

HESTON = ("v0", "kappa", "theta", "xi", "rho")
JUMPS = ("jump_intensity", "jump_mean", "jump_vol")

_LEAST_VOLATILITY = 1e-12  # for a model that takes its logarithm


@frozen(kw_only=True)
class SVJ(Model):
    """Heston's (1993) variance with Merton's (1976) jumps, as in Bates (1996). `kind` is the entry's `type`."""

    kind: str
    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float
    jump_intensity: float = 0.0
    jump_mean: float = 0.0
    jump_vol: float = 0.0

    def shifted(self, amount: float) -> Self:
        """The present and the long-run volatility both rise."""
        v0, theta = (max(math.sqrt(each) + amount, 0.0) ** 2 for each in (self.v0, self.theta))
        return evolve(self, v0=v0, theta=theta)

    @property
    def vector(self) -> Array:
        """The parameters in the order of HESTON and JUMPS."""
        return np.array([getattr(self, name) for name in HESTON + JUMPS])

    @property
    def compensator(self) -> float:
        """What jumps would add to the growth rate."""
        return self.jump_intensity * math.expm1(self.jump_mean + self.jump_vol**2 / 2)

    def diffusion_variance(self, years: Real) -> Real:
        """The mean of the integral of the variance."""
        fading = -np.expm1(-self.kappa * years) / self.kappa if self.kappa else years
        return self.v0 * fading + self.theta * np.maximum(years - fading, 0.0)

    def mean_variance(self, years: Real) -> Real:
        """The mean quadratic variation of the log price."""
        return self.diffusion_variance(years) + self.jump_intensity * (self.jump_mean**2 + self.jump_vol**2) * years

    def describe(self) -> dict[str, Any]:
        diffusion = {name: getattr(self, name) for name in HESTON}
        jumps = {name: getattr(self, name) for name in JUMPS if self.kind != "Heston"}
        return {"type": self.kind, **({"vol": math.sqrt(self.v0)} if self.kind == "Merton" else diffusion), **jumps}


@frozen(kw_only=True)
class LogOU(Model):
    """The logarithm of volatility reverts to `theta` as an Ornstein-Uhlenbeck process (Scott, 1987)."""

    kind: str = field(default="LogOU", init=False)
    vol0: float
    kappa: float
    theta: float
    xi: float
    rho: float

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


@frozen(kw_only=True)
class CEV(Model):
    """The diffusion `vol` x S ** `beta`, absorbed at zero (Cox, 1975).

    `vol` is in units that depend on `beta`, so a shift is kept apart, as the `rise` of the volatility at spot.
    """

    kind: str = field(default="CEV", init=False)
    vol: float
    beta: float
    rise: float = 0.0

    def shifted(self, amount: float) -> Self:
        return evolve(self, rise=self.rise + amount)

    def scale(self, spot: float) -> float:
        """`vol` after the shift. `spot` is the one before any bump."""
        return max(self.vol + self.rise * spot ** (1 - self.beta), 0.0)

    def describe(self) -> dict[str, Any]:
        shift = {"rise_at_spot": self.rise} if self.rise else {}
        return {"type": self.kind, "vol": self.vol, "beta": self.beta} | shift
