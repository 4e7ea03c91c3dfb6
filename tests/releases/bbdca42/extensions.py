"""A model and a product written to the manual's sections "Writing a model" and "Other products and models"."""

import numpy as np

from framework.inputs import Positive, terms
from pricers.backward.contract import Alternative, Barrier, Contract, Exercise, Piece
from pricers.simulation.grid import Grid
from pricers.simulation.model import Carry, PathModel, SkewedTrack, Track
from pricers.simulation.pricer import MonteCarlo
from products import ExpiringOption

__all__ = ["Alternative", "Barrier", "Exercise", "SkewedTrack", "Straddle", "TwentyPercent"]


@terms
class Straddle(ExpiringOption):
    subtype = "Straddle"

    underlying: str
    strike: Positive

    def as_contract(self, asset):
        pieces = Piece.call_or_put(1.0, self.strike), Piece.call_or_put(-1.0, self.strike)
        return Contract(self.expiry, self.settlement(asset.calendar), pieces)

    def payoff(self, paths):
        return abs(paths.price(self.underlying, self.expiry) - self.strike)


class Paths(PathModel):
    def __init__(self, product, grid: Grid):
        super().__init__(grid)
        self.name, self.carry = product.underlying, Carry(grid.market.view(product), grid)

    def evolve(self, shocks) -> dict[str, Track]:
        variances = 0.2**2 * np.diff(self.grid.years)[:, None]
        return {self.name: self.carry.track(np.sqrt(variances) * shocks[:, 0] - variances / 2, variances)}


class TwentyPercent(MonteCarlo):
    def model(self, product, names, grid):
        return Paths(product, grid)

    def longest_step(self, product, market):
        return 0.25
