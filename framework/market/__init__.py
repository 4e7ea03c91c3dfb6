"""The shapes of market data, and the view of it that pricers get."""

from framework.market.asset import Asset, CashDividend
from framework.market.builders import BuildContext, Builder, ModelParameters
from framework.market.converted import Conversion, ConvertedAsset
from framework.market.corporate_actions import Closes, CorporateAction, split_factor
from framework.market.covariance import correlation_matrix, covariances, fault_in, overlaps
from framework.market.dividends import Dividend, Dividends
from framework.market.dynamics import Dynamics
from framework.market.fx import as_pair
from framework.market.history import OPEN, History
from framework.market.hours import ExpiryTime
from framework.market.items import (
    Borrow,
    DerivedSurface,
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
    "OPEN",
    "Asset",
    "Borrow",
    "BuildContext",
    "Builder",
    "CashDividend",
    "Closes",
    "Conversion",
    "ConvertedAsset",
    "CorporateAction",
    "CurveView",
    "DerivedSurface",
    "Dividend",
    "Dividends",
    "Dynamics",
    "ExpiryTime",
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
    "split_factor",
]
