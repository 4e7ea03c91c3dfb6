"""A discount curve from four parameters."""

import numpy as np

from framework.inputs import Positive, Rate, terms
from framework.market import BuildContext, Builder, RateCurve
from framework.numerics import Real


@terms
class NelsonSiegel(Builder):
    """The curve of Nelson and Siegel (1987). `decay` is in years."""

    sections = ("discount_curves", "forecast_curves")
    generator = "NelsonSiegel"

    level: Rate
    slope: Rate
    curvature: Rate
    decay: Positive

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
