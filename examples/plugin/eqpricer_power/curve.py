"""A discount curve from four parameters."""

import numpy as np

from eqpricer.inputs import Positive, Rate, term, terms
from eqpricer.market import BuildContext, Builder, RateCurve
from eqpricer.numerics import Real


@terms
class NelsonSiegel(Builder):
    """The curve of Nelson and Siegel (1987)."""

    sections = ("discount_curves", "forecast_curves")
    generator = "NelsonSiegel"

    level: Rate = term("The rate for the longest maturities.")
    slope: Rate = term("The short rate less `level`.")
    curvature: Rate = term("The size of the hump.")
    decay: Positive = term("The years over which slope and hump fade.")

    def build(self, name: str, context: BuildContext) -> RateCurve:
        return _Curve(self)


class _Curve(RateCurve):
    def __init__(self, shape: NelsonSiegel) -> None:
        self._shape = shape

    def integral(self, years: Real) -> Real:
        shape = self._shape
        fading = np.exp(-years / shape.decay)
        hump = (shape.slope + shape.curvature) * shape.decay * (1 - fading) - shape.curvature * years * fading
        return shape.level * years + hump
