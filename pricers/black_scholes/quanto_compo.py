"""European options that are paid in another currency than their share's (Reiner, 1992)."""

from typing import Any, ClassVar

import numpy as np

from framework import Request, Valuation
from framework.market import ConvertedAsset, Market
from framework.numerics import BlackFormula, Real, ratio
from pricers.black_scholes.analytic.black_scholes_merton import Black1FAnalyticVanilla
from pricers.black_scholes.analytic.terminal import ForwardFormula, Terminal
from products import VanillaOption

_VEGAS = frozenset({"VEGA", "VANNA", "VOLGA"})


class ConvertedTerminal(Terminal):
    """Adds the Greeks that act through the conversion. Vegas on a surface that is not flat are left to bumps."""

    asset: ConvertedAsset
    __slots__ = ()

    def valuation(self, formula: ForwardFormula, request: Request) -> Valuation:
        valuation = super().valuation(formula, request)
        asset, wanted, own = self.asset, request.measures, dict(valuation.measures)
        by_forward = self.discount * formula.forward_delta
        # A currency pair's own growth may hang on the rates of the payment currency.
        if not asset.market.pair(asset.name):
            self._add_rhos(own, valuation.price, by_forward, wanted)
            own["RHO"] = own["RHO_DISCOUNT"]
            if self._is_compo:
                own["RHO"] = own["RHO"] + by_forward * self.forward * asset.discounting.years(self.expiry)
        surfaces = asset.volatilities, asset.exchange_rate.volatilities
        if all(each.is_constant and not each.surface.has_smile for each in surfaces):
            if wanted & _VEGAS:
                own |= self._vegas(formula)
            if "THETA" in wanted:
                own["THETA"] = self._converted_theta(formula, valuation.price, by_forward)
        return valuation._replace(measures=own)

    @property
    def _is_compo(self) -> bool:
        return len(self.asset.drivers) > 1

    def _vegas(self, formula: ForwardFormula) -> dict[str, Real]:
        """The share's volatility moves a compo's deviation, and both the deviation and the forward of a quanto."""
        asset, expiry = self.asset, self.expiry
        root = np.sqrt(asset.volatilities.years(expiry))
        shared = asset.correlation * np.sqrt(asset.exchange_rate.variance(expiry))
        slope, curvature, pull = root, 0.0, -shared * root  # of the deviation, and of the forward's logarithm
        if self._is_compo:
            slope = root * ratio(np.sqrt(asset.share.variance(expiry)) + shared, self.deviation, 1.0)
            curvature, pull = ratio(root**2 - slope**2, self.deviation), 0.0
        move = pull * self.forward
        vanna = formula.vanna * slope + formula.forward_gamma * move + formula.forward_delta * pull
        volga = (formula.volga * slope + formula.vanna * move) * slope + formula.vega * curvature + vanna * move
        return {
            "VEGA": self.discount * (formula.vega * slope + formula.forward_delta * move),
            "VANNA": self.discount * vanna * self.growth,
            "VOLGA": self.discount * volga,
        }

    def _converted_theta(self, formula: ForwardFormula, price: Real, by_forward: Real) -> Real:
        asset = self.asset
        decay = self.discount * formula.vega * ratio(asset.short_variance(self.strike), 2 * self.deviation)
        return asset.discounting.short_rate * price - by_forward * self.growth * asset.short_drift(self.expiry) - decay


class _Converted(Black1FAnalyticVanilla):
    products: ClassVar[Any] = (VanillaOption,)

    def value(self, option: Any, market: Market, request: Request) -> Valuation:
        asset = market.view(option)
        kind = ConvertedTerminal if asset.converted else Terminal
        terminal = kind(asset, option.expiry, option.settlement(asset.calendar), option.strike)
        formula = BlackFormula(option.sign, terminal.forward, option.strike, terminal.deviation)
        return terminal.valuation(formula, request)


class Black1FAnalyticQuanto(_Converted):
    """A European vanilla that is paid at a fixed rate: Black's formula on the quanto forward."""

    fx_mode = "Quanto"


class Black1FAnalyticCompo(_Converted):
    """A European vanilla on the converted price: Black's formula with the variance of share and rate together."""

    fx_mode = "Compo"
