"""The shapes of market data, and the view of it that pricers get."""

from framework.market.asset import Asset, CashDividend, Dynamics
from framework.market.builders import BuildContext, Builder, ModelParameters
from framework.market.converted import Conversion, ConvertedAsset
from framework.market.covariance import correlation_matrix, covariances, fault_in, overlaps
from framework.market.fx import as_pair
from framework.market.history import History
from framework.market.items import (
    Borrow,
    Dividend,
    Dividends,
    FlatRate,
    FlatVolatility,
    Model,
    Quote,
    RateCurve,
    Underlying,
    VolatilitySurface,
)
from framework.market.market import Market
from framework.market.shifts import Factor
from framework.market.views import CurveView, SurfaceView

__all__ = [
    "Asset",
    "Borrow",
    "BuildContext",
    "Builder",
    "CashDividend",
    "Conversion",
    "ConvertedAsset",
    "CurveView",
    "Dividend",
    "Dividends",
    "Dynamics",
    "Factor",
    "FlatRate",
    "FlatVolatility",
    "History",
    "Market",
    "Model",
    "ModelParameters",
    "Quote",
    "RateCurve",
    "SurfaceView",
    "Underlying",
    "VolatilitySurface",
    "as_pair",
    "correlation_matrix",
    "covariances",
    "fault_in",
    "overlaps",
]
