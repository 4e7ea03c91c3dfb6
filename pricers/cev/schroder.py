"""Vanillas and digitals under constant elasticity of variance."""

from collections.abc import Iterator
from datetime import date
from typing import Any, ClassVar, cast

import numpy as np
from scipy.special import exprel, gammaincc

from framework import Request, Valuation
from framework.market import Asset, Market, Model
from framework.numerics import Array, BlackFormula, Mask, Real
from pricers.black_scholes.analytic.tail import black_tail
from pricers.cev.parameters import CEV
from pricers.engines.european import ModelFormula, as_options, black_volatility, wants_volatility
from pricers.engines.model_pricer import ModelPricer
from products import DigitalOption, VanillaOption

_NEARLY_LOGNORMAL = 1e-7  # (1 - beta)**2 x the variance, below which the expansion is good to nine digits
_LEAK = 1e-9  # the share of the forward that a beta above 1 may lose
_STRIKE_STEP = 1e-4


def cev_option(sign: float, strike: Real, variance: Real, beta: float) -> tuple[Array, Array]:
    """An undiscounted call or put on a forward of 1, and the chance that it pays (Schroder, 1989).

    `variance` is that of the log forward, were it to stay at 1.
    """
    from scipy.stats import ncx2

    strike, variance = np.broadcast_arrays(np.atleast_1d(strike).astype(float), variance)
    b = 1 - beta
    logs = np.log(np.maximum(strike, 1e-300))
    exact = b * b * variance >= _NEARLY_LOGNORMAL
    option, chance = np.empty_like(strike), np.empty_like(strike)
    option[~exact], chance[~exact] = _nearly_lognormal(sign, strike[~exact], logs[~exact], variance[~exact], b)
    if exact.any():
        start = 1 / (b * b * variance[exact])
        # Forty deviations from the start nothing is left to find, and the series would only be slow.
        level = np.minimum(
            start * np.exp(np.minimum(2 * b * logs[exact], 200.0)), (np.sqrt(start) + 40) ** 2 + 4 / abs(b)
        )
        ends = (level, start) if b > 0 else (start, level)
        upper, lower = (ncx2.sf, ncx2.cdf) if sign > 0 else (ncx2.cdf, ncx2.sf)
        shares = upper(ends[0], 1 / abs(b) + 2 * (b > 0), ends[1])
        chance[exact] = lower(ends[1], 1 / abs(b) + 2 * (b < 0), ends[0])
        option[exact] = sign * (shares - strike[exact] * chance[exact])
    # A price that is absorbed ends at a strike of zero, and not below it.
    return np.maximum(option, np.maximum(sign * (1 - strike), 0.0)), chance * ((strike > 0) | (sign > 0))


def _nearly_lognormal(sign: float, strike: Array, logs: Array, variance: Array, b: float) -> tuple[Array, Array]:
    """Where the series is too long: Black at the volatility of Hagan and Woodward (1999), to one more order."""

    def deviation(k: Array) -> Array:
        k = np.clip(b * k, -3.0, 3.0)
        return np.sqrt(variance) / exprel(k) * (1 + b * b * variance * (np.exp(-k) / 24 - variance / 192))

    skew = (deviation(logs + _STRIKE_STEP) - deviation(logs - _STRIKE_STEP)) / (2 * _STRIKE_STEP)
    black = black_tail(sign, 1.0, strike, deviation(logs))
    vega = BlackFormula(sign, 1.0, strike, deviation(logs)).vega
    return black.option, black.chance - sign * (variance > 0) * vega * skew / np.maximum(strike, 1e-100)


def cev_clock(asset: Asset, horizon: date, days: Array) -> Array:
    """The variance, up to each of `days`, of the log of a forward that stays where it is now.

    The price over its growth has no drift, and is a CEV process in this time. Curves are taken day by day.
    """
    market, dynamics = asset.market, asset.dynamics(horizon)
    model = cast(CEV, market.model(asset.name))
    whole = np.arange(np.ceil(market.elapsed), days[-1])
    every = np.unique(np.concatenate(([market.elapsed], whole, days)))
    instants = market.instants(every)
    logs = 2 * (model.beta - 1) * np.log(dynamics.start * dynamics.growth(instants))
    steps = np.diff(market.clock.remaining(every)) * np.exp(logs[:-1]) * exprel(np.diff(logs))
    totals = np.concatenate(([0.0], np.cumsum(steps)))[every.searchsorted(days)]
    return model.scale(market.base.spot(asset.name)) ** 2 * totals


def cev_variance(asset: Asset, expiry: date) -> float:
    return float(cev_clock(asset, expiry, asset.market.days([expiry]))[0])


class CEVPricer(ModelPricer):
    models: ClassVar[tuple[type[Model], ...]] = (CEV,)

    def refusals(self, product: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        yield from super().refusals(product, market)
        asset = market.view(product)
        excess = cast(CEV, market.model(asset.name)).beta - 1
        if excess > 0 and (variance := cev_variance(asset, product.last_date())):
            leak = gammaincc(0.5 / excess, 0.5 / (excess**2 * variance))
            yield leak > _LEAK, f"with beta above 1 the price is no martingale, and loses {leak:.2g} of its forward"


class CEVAnalytic(CEVPricer, ModelFormula):
    """European vanillas and digitals under a CEV model, by the noncentral chi-square formula."""

    cost = 0.6

    def value(self, option: VanillaOption | DigitalOption, market: Market, request: Request) -> Valuation:
        asset, model = market.view(option), cast(CEV, market.model(option.underlying))
        settlement, forward = option.settlement(asset.calendar), asset.forward(option.expiry)
        strike, variance = option.strike / forward, cev_variance(asset, option.expiry)
        (vanilla,), (chance,) = cev_option(option.sign, strike, variance, model.beta)
        vanillas, cash = as_options(option)
        discount = asset.discount(settlement)
        price = discount * (vanillas * forward * vanilla + cash * chance)
        if not wants_volatility(request):
            return Valuation(price)
        volatility = black_volatility(vanilla, option.sign, strike, market.years(option.expiry))
        details = {"volatility": volatility, "settlement_date": settlement, "discount_factor": discount}
        return Valuation(price, {"VOLATILITY": volatility}, {"model": model.describe(), **details})
