"""Choosers (Rubinstein, 1991) and compounds (Geske, 1979), on forwards and variances, so exact on curves.

One standard normal moves every forward up to the decision. The holder decides by which side of a critical value
it falls on. The price is stationary in that value, so the root's error hardly reaches it.
"""

import math
from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from framework import Pricer, Request, Valuation
from framework.dates import When
from framework.market import Asset, Market
from framework.numerics import BlackFormula, Mask, Real, at_least, bivariate_normal, black, ratio
from pricers.engines.european import spot_dividends
from pricers.engines.terms import EUROPEAN
from products import ChooserOption, CompoundOption, VanillaOption

_REACH = 10.0  # deviations, beyond which a decision has no weight


class Leg(NamedTuple):
    """A European option that is decided on before its expiry.

    `forward` and `strike` are net of any dividends still in escrow at expiry, so the strike may be negative.
    `early` and `whole` are the deviations of the forward up to the decision and up to expiry.
    """

    sign: float
    forward: Real
    strike: Real
    discount: Real
    early: Real
    whole: Real

    @classmethod
    def of(cls, option: VanillaOption, asset: Asset, decision: date, horizon: date) -> "Leg":
        """The leg for an option that is decided on at `decision`, with dividends in escrow up to `horizon`."""
        settlement = option.settlement(asset.calendar)
        leg = cls.dated(option.sign, option.strike, asset, decision, option.expiry, settlement, horizon)
        return cls(*map(float, leg))

    @classmethod
    def dated(
        cls, sign: float, strike: Real, asset: Asset, decision: When, expiry: When, settlement: When, horizon: When
    ) -> "Leg":
        """The same from its terms, which may be those of a batch."""
        dynamics = asset.dynamics(horizon)
        forward, net = dynamics.start * dynamics.growth(expiry), strike - dynamics.escrow(expiry)
        early, whole = (np.sqrt(asset.variance(day, strike)) for day in (decision, expiry))
        return cls(sign, forward, net, asset.discount(settlement), np.minimum(early, whole), whole)

    def describe(self) -> dict[str, float]:
        return {
            "forward": self.forward,
            "strike": self.strike,
            "discount_factor": self.discount,
            "variance_to_decision": self.early**2,
            "variance_to_expiry": self.whole**2,
        }

    def value_at(self, shock: float) -> float:
        """Its value at the decision, if the normal is `shock`, in the money of `discount`."""
        forward = self.forward * math.exp(min(self.early * (shock - 0.5 * self.early), 400.0))
        option = black(self.sign, forward, max(self.strike, 0.0), math.sqrt(self.whole**2 - self.early**2))
        return self.discount * (option - min(self.strike, 0.0) * (self.sign > 0))

    def value_beyond(self, critical: Real, side: float) -> Real:
        """Its value, if it is held only when `side` x (the normal - `critical`) > 0."""
        formula = BlackFormula(self.sign, self.forward, at_least(self.strike, 0.0), self.whole)
        correlation = side * self.sign * ratio(self.early, self.whole)
        shares = bivariate_normal(side * (self.early - critical), self.sign * formula.d1, correlation)
        cash = bivariate_normal(-side * critical, self.sign * formula.d2, correlation)
        return self.discount * self.sign * (self.forward * shares - self.strike * cash)


def critical_shock(gain: Callable[[float], float], deviation: float) -> float:
    """Where a rising `gain` turns positive, or the end of the range that matters if it does so nowhere."""
    from scipy.optimize import brentq

    low, high = -_REACH, _REACH + deviation
    if gain(low) >= 0:
        return low
    return high if gain(high) <= 0 else brentq(gain, low, high, xtol=1e-12, maxiter=2000)


def chooser(call: Leg, put: Leg) -> float:
    """The value of the dearer leg."""
    critical = critical_shock(lambda shock: call.value_at(shock) - put.value_at(shock), max(call.early, put.early))
    return max(call.value_beyond(critical, 1.0) + put.value_beyond(critical, -1.0), 0.0)


def compound(sign: float, strike: float, inner: Leg) -> float:
    """The undiscounted value of a call (`sign` 1) or put on `inner`, which is discounted to the decision."""
    critical = critical_shock(lambda shock: inner.sign * (inner.value_at(shock) - strike), inner.early)
    side = sign * inner.sign
    return max(sign * (inner.value_beyond(critical, side) - strike * ndtr(-side * critical)), 0.0)


class Black1FSemiAnalyticChooser(Pricer):
    """Simple and complex choosers. Each leg has the volatility at its own strike."""

    products = (ChooserOption,)
    terms = (*EUROPEAN, "strike", "expiry", "call_strike", "call_expiry", "put_strike", "put_expiry")

    def refusals(self, option: ChooserOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield spot_dividends(market.view(option), option.last_date())

    def value(self, option: ChooserOption, market: Market, request: Request) -> Valuation:
        asset = market.view(option)
        call, put = (Leg.of(each, asset, option.choice_date, option.last_date()) for each in option.legs())
        return Valuation(chooser(call, put), model={"call": call.describe(), "put": put.describe()})


class Black1FSemiAnalyticCompound(Pricer):
    """Calls and puts on European calls and puts, at the volatility of the inner strike."""

    products = (CompoundOption,)
    terms = EUROPEAN

    def refusals(self, option: CompoundOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield spot_dividends(market.view(option), option.inner_expiry)

    def value(self, option: CompoundOption, market: Market, request: Request) -> Valuation:
        asset = market.view(option)
        inner = Leg.of(option.inner(), asset, option.expiry, option.inner_expiry)
        inner = inner._replace(discount=inner.discount / asset.discount(option.expiry))
        discount = asset.discount(option.settlement(asset.calendar))
        model = {"discount_factor": discount, "inner": inner.describe()}
        return Valuation(discount * compound(option.sign, option.strike, inner), model=model)
