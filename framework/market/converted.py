"""Quanto and compo, as changes of the market view, so that every engine gets them."""

from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

import numpy as np

from framework.dates import When
from framework.market.asset import Asset
from framework.market.views import SurfaceView
from framework.numerics.arrays import Array, Real, at_least, ratio

if TYPE_CHECKING:
    from framework.market.market import Market

_MOMENT = 1e-4  # years


class Conversion(NamedTuple):
    """How a payoff on an asset is paid in another currency. `mode` is Quanto or Compo."""

    currency: str
    mode: str


class OnAssets(Protocol):
    """What the view needs of a product."""

    def assets(self) -> tuple[str, ...]: ...

    def conversion(self) -> Conversion | None: ...


class ExchangeRate(Asset):
    """The rate that converts a payoff. VOLATILITY overrides the share's surface, and leaves this one."""

    def __init__(self, market: "Market", foreign: str, domestic: str) -> None:
        self.market, self.name = market, foreign + domestic
        self._pair = self._currencies = foreign, domestic
        self.currency = self.own_currency = domestic
        self.is_future, self.dividend_model = False, market.parameters["DIVIDEND_MODEL"]

    @cached_property
    def spot(self) -> float:
        return self.market.fx(*self._currencies)

    @cached_property
    def volatilities(self) -> SurfaceView:
        return self.market.volatilities(self.name, overridable=False)

    def seen_in(self, market: "Market") -> Asset:
        return ExchangeRate(market, *self._currencies)

    def _money(self, when: When) -> Real:
        return self.market.fx(*self._currencies, when) if self.has_smile else 1.0


class ConvertedAsset(Asset):
    """An asset whose payoff is paid in another currency."""

    converted = True
    mode: ClassVar[str]

    def __init__(self, market: "Market", name: str, currency: str) -> None:
        super().__init__(market, name)
        self.currency = currency
        self.share = market.asset(name)
        self.exchange_rate: Asset = ExchangeRate(market, self.own_currency, currency)

    def seen_in(self, market: "Market") -> Asset:
        return market.asset(self.name, Conversion(self.currency, self.mode))

    @cached_property
    def correlation(self) -> float:
        """Of the share and the exchange rate."""
        return self.market.correlation(self.name, self.exchange_rate.name)

    def covariance(self, when: When) -> Real:
        """Of the logarithms of the share and the exchange rate, at the money."""
        return self.correlation * self.share.overlap(self.exchange_rate, when)

    @cached_property
    def short_growth_rate(self) -> float:
        return float(np.log(self.growth(self.market.at(_MOMENT)))) / _MOMENT

    def short_drift(self, until: When) -> Real:
        """Dividends to come gain value at the share's own growth rate."""
        gap = self.short_growth_rate - self.share.short_growth_rate
        return super().short_drift(until) - gap * self.dividend_value(until)

    @property
    def expiry_days(self) -> Array:
        return np.union1d(self.share.expiry_days, self.exchange_rate.expiry_days)

    @cached_property
    def _constant_until(self) -> float:
        others = self.discounting.constant_until, self.exchange_rate.volatilities.constant_until
        return min(self.share._constant_until, *others)

    def describe(self, until: date) -> dict[str, Any]:
        return super().describe(until) | {
            "fx_volatility": self.exchange_rate.volatility(until),
            "fx_correlation": self.correlation,
        }


class QuantoAsset(ConvertedAsset):
    """The share under the payment currency's measure: its forward, cash dividends and all, loses the covariance."""

    mode = "Quanto"

    def growth(self, when: When) -> Real:
        return self.share.growth(when) * np.exp(-self.covariance(when))

    @property
    def drivers(self) -> tuple[Asset, ...]:
        return (self.share,)


class CompoAsset(ConvertedAsset):
    """The share's price times the exchange rate."""

    mode = "Compo"

    def __init__(self, market: "Market", name: str, currency: str) -> None:
        super().__init__(market, name, currency)
        self.spot_factor = market.fx(self.own_currency, currency)

    @cached_property
    def spot(self) -> float:
        return self.share.spot * self.spot_factor

    def growth(self, when: When) -> Real:
        return self.share.growth(when) * self.market.fx(self.own_currency, self.currency, when) / self.spot_factor

    def variance(self, when: When, strike: Real = None) -> Real:
        at_the_money = own = self.share.variance(when)
        if strike is not None and self.has_smile:
            own = self.share.variance(when, strike / self.market.fx(self.own_currency, self.currency, when))
        covariance = self.covariance(when) * np.sqrt(ratio(own, at_the_money))
        return at_least(own + self.exchange_rate.variance(when) + 2 * covariance, 0.0)

    def volatility(self, when: When, strike: Real = None) -> Real:
        return np.sqrt(ratio(self.variance(when, strike), self.market.years(when)))

    def short_variance(self, strike: Real) -> Real:
        return self.variance(self.market.at(_MOMENT), strike) / _MOMENT

    @property
    def drivers(self) -> tuple[Asset, ...]:
        return self.share, self.exchange_rate
