"""The parameters of Heston's, Bates's and Merton's models, and what a shift of volatility means for them."""

import math
from typing import Any, Self

import numpy as np
from attrs import evolve, frozen

from framework.market import Model
from framework.numerics import Array, Real

HESTON = ("v0", "kappa", "theta", "xi", "rho")
JUMPS = ("jump_intensity", "jump_mean", "jump_vol")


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

    def rescaled(self, factor: float) -> Self:
        return self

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
