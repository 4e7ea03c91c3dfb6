"""The shapes of market data, and the view of it that pricers get."""

from framework.market.asset import Asset, CashDividend, Dynamics
from framework.market.builders import BuildContext, Builder
from framework.market.covariance import covariances
from framework.market.history import History
from framework.market.items import (
    Borrow,
    Dividend,
    Dividends,
    Model,
    Quote,
    RateCurve,
    Underlying,
    VolatilitySurface,
)
from framework.market.market import Market
from framework.market.shifts import Factor

__all__ = [
    "Asset",
    "Borrow",
    "BuildContext",
    "Builder",
    "CashDividend",
    "Dividend",
    "Dividends",
    "Dynamics",
    "Factor",
    "History",
    "Market",
    "Model",
    "Quote",
    "RateCurve",
    "Underlying",
    "VolatilitySurface",
    "covariances",
]
