"""The parameters of a CEV model, and what a shift of volatility means for them."""

from typing import Any, Self

from attrs import evolve, field, frozen

from framework.market import Model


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

    def rescaled(self, factor: float) -> Self:
        return evolve(self, vol=self.vol * factor ** (1 - self.beta))

    def scale(self, spot: float) -> float:
        """`vol` after the shift. `spot` is the one before any bump."""
        return max(self.vol + self.rise * spot ** (1 - self.beta), 0.0)

    def describe(self) -> dict[str, Any]:
        shift = {"rise_at_spot": self.rise} if self.rise else {}
        return {"type": self.kind, "vol": self.vol, "beta": self.beta} | shift
