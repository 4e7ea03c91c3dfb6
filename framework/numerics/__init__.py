"""Mathematics on plain numbers and arrays that several packages share."""

from framework.numerics.arrays import Array, Mask, Real
from framework.numerics.black import BlackFormula, black
from framework.numerics.implied import ImpliedVolatilities, implied_volatility
from framework.numerics.normal import bivariate_normal

__all__ = [
    "Array",
    "BlackFormula",
    "ImpliedVolatilities",
    "Mask",
    "Real",
    "bivariate_normal",
    "black",
    "implied_volatility",
]
