"""What the formulas on several final prices share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from framework.market import Market, covariances
from framework.numerics import Array, Mask, ratio
from pricers.engines.european import spot_dividends
from products import ExpiringOption


def not_lognormal(option: ExpiringOption, market: Market) -> Iterator[tuple[Mask, str]]:
    """The refusals of every such formula."""
    exercise = getattr(option, "exercise", "European")
    yield exercise != "European", f"{exercise} exercise has no closed form"
    if market.parameters["DIVIDEND_MODEL"] == "Spot":
        yield from (spot_dividends(market.view(option, name), option.expiry) for name in option.assets())


class FinalPrices:
    """The joint law of the prices at expiry, with volatilities at the money, and the discounting to settlement."""

    def __init__(self, option: ExpiringOption, market: Market) -> None:
        self.names, self.expiry = option.assets(), option.expiry
        self.assets = assets = [market.view(option, name) for name in self.names]
        self.growths = np.array([asset.growth(self.expiry) for asset in assets])
        self.forwards = self.growths * [asset.net_spot(self.expiry) for asset in assets]
        self.covariance = covariances(assets, self.expiry)
        self.settlement = option.settlement(assets[0].calendar)
        self.discount = float(assets[0].discount(self.settlement))

    def by_spot(self, by_forward: Array, order: int = 1) -> dict[str, float]:
        """Undiscounted derivatives by each forward, as a Greek."""
        return dict(zip(self.names, (self.discount * by_forward * self.growths**order).tolist(), strict=True))

    def describe(self) -> dict[str, Any]:
        volatilities = np.sqrt(ratio(np.diag(self.covariance), self.assets[0].market.years(self.expiry)))
        return {
            "volatility": dict(zip(self.names, volatilities.tolist(), strict=True)),
            "covariance": self.covariance,
            "settlement_date": self.settlement,
            "discount_factor": self.discount,
        }
