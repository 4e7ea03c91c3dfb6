"""The pricers of American calls and puts that assume one rate, one yield and one volatility."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from framework import Bumps, Pricer, Request, Valuation
from framework.dates import When
from framework.market import Asset, Market
from framework.numerics import Array, Mask, Real, black
from pricers.black_scholes.american import bounds
from pricers.black_scholes.american.barone_adesi_whaley import barone_adesi_whaley
from pricers.black_scholes.american.bjerksund_stensland import bjerksund_stensland
from pricers.engines.implied_volatility import implied_by_secants
from pricers.engines.terms import AMERICAN
from products import VanillaOption

_NO_DEVIATION = 1e-7


def flat_rates(asset: Asset, until: When, growth: Real) -> tuple[Real, Real]:
    """The interest rate, and what `growth` lacks of it, each times the years to `until`."""
    rate = asset.discounting.integral(until)
    payout = rate - np.log(growth)
    return rate, np.where(np.abs(payout) < 1e-14, 0.0, payout)[()]  # rounding must not pass for a yield


def exercise_refusals(option: VanillaOption, market: Market) -> Iterator[tuple[Mask, str]]:
    """What no formula for exercise at any time can honour."""
    yield option.exercise == "Bermudan", "it does not take Bermudan exercise"
    start = option.exercisable_from
    waits = option.exercise == "American" and start is not None and start > market.today
    yield waits, "exercise has not begun (see exercise_start and start_date)"


class AmericanFormula(Pricer):
    """A formula between the bounds that every American price keeps, with its limits taken."""

    products = (VanillaOption,)
    terms = AMERICAN
    arrays = True

    @abstractmethod
    def formula(self, sign: float, *inputs: Array) -> tuple[Array, Array]:
        """The value and the critical price. The arguments are as in `formulas`, for options worth exercising."""

    def refusals(self, option: VanillaOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield from exercise_refusals(option, market)
        asset = market.view(option)
        if asset.fractions and option.exercise == "American":
            yield asset.kept(option.expiry) < 1, "a dividend that is a fraction of the price"
        if asset.dividend_model != "Continuous":
            yield asset.pays_cash_by(option.expiry), "a cash dividend, unless DIVIDEND_MODEL is Continuous"

    def approximations(self, option: VanillaOption, market: Market) -> Iterator[tuple[Mask, str]]:
        if option.exercise == "American":
            yield market.view(option).has_term_structure(option.expiry), "term structures are flattened to expiry"
            delayed = option.settlement_days > 0 or option.settlement_date is not None
            yield delayed, "the delay to settlement is left out of the choice of when to exercise"

    def value(self, option: VanillaOption, market: Market, request: Request) -> Valuation:
        asset, sign, strike, expiry = market.view(option), option.sign, option.strike, option.expiry
        forward, deviation = asset.forward(expiry), np.sqrt(asset.variance(expiry, strike))
        undiscounted = black(sign, forward, strike, deviation)
        price = european = asset.discount(option.settlement(asset.calendar)) * undiscounted
        model: dict[str, Any] = {"european": european}
        if option.exercise == "American":
            rate, payout = flat_rates(asset, expiry, forward / asset.spot)
            price, critical = self._american(sign, asset.spot, strike, rate, payout, deviation)
            intrinsic = option.intrinsic(asset.spot)
            if option.settlement_days:
                # Weekends make today's delay differ from expiry's. The time value is taken to bear the latter.
                now, then = (
                    asset.discount(option.early_settlement(day, asset.calendar)) for day in (market.today, expiry)
                )
                waiting = 1 - intrinsic / np.maximum(np.maximum(price, intrinsic), 1e-300)
                price, intrinsic = now * price + waiting * undiscounted * (then - now * np.exp(-rate)), now * intrinsic
            price = np.maximum(price, np.maximum(european, intrinsic))
            if "MODEL" in request.measures:
                years = max(market.years(expiry), 1e-300)
                model |= {"rate": rate / years, "yield": payout / years, "volatility": asset.volatility(expiry, strike)}
                model["critical_price"] = critical if np.isfinite(critical) else None
                if bounds.has_two_boundaries(sign, rate, payout):
                    model["method"] = "two exercise boundaries, by the integral of Andersen and Lake"
        return Valuation(price, model=model)

    def implied_volatility(self, option: VanillaOption, market: Market, price: Real) -> Real:
        return implied_by_secants(self, option, market, price, option.sign, option.strike)

    def _american(self, sign: float, *terms: Real) -> tuple[Real, Real]:
        shape = np.broadcast_shapes(*map(np.shape, terms))
        inputs = np.empty((len(terms), *(shape or (1,))))
        for row, term in zip(inputs, terms, strict=True):
            row[:] = term
        spot, strike, rate, payout, deviation = inputs
        pays, random = bounds.exercise_can_pay(sign, rate, payout), (deviation > _NO_DEVIATION) & (strike > 0)
        price, critical = bounds.european(sign, *inputs), np.full(len(spot), np.nan)
        banded = bounds.has_two_boundaries(sign, rate, payout)
        if (rows := pays & random & ~banded).any():
            price[rows], critical[rows] = self.formula(sign, *inputs[:, rows])
        if (rows := random & banded).any():  # which no formula with one critical price covers
            from pricers.black_scholes.american.andersen_lake_negative_rates import andersen_lake

            price[rows], critical[rows] = andersen_lake(sign, *inputs[:, rows])
        if (rows := ~random).any():
            price[rows] = bounds.along_the_forward(sign, *inputs[:4, rows])
        return price.reshape(shape)[()], critical.reshape(shape)[()]


class Black1FAmericanIntegral(AmericanFormula):
    """The fixed-point method of Andersen, Lake and Offengenden: exact for constant rates and volatility."""

    heavy = True
    bumps = Bumps(spot=5e-4, volatility=2.5e-3, days=0.05, correlation=1e-2)

    def formula(self, sign: float, *inputs: Array) -> tuple[Array, Array]:
        from pricers.black_scholes.american.andersen_lake import andersen_lake_offengenden

        return andersen_lake_offengenden(sign, *inputs)


class Black1FBaroneAdesiWhaley(AmericanFormula):
    """The quadratic approximation of Barone-Adesi and Whaley."""

    def formula(self, sign: float, *inputs: Array) -> tuple[Array, Array]:
        return barone_adesi_whaley(sign, *inputs)

    def approximations(self, option: VanillaOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield option.exercise == "American", "the early-exercise premium is a quadratic approximation"
        yield from super().approximations(option, market)


class Black1FBjerksundStensland(AmericanFormula):
    """The lower bound of Bjerksund and Stensland (1993), from exercise at one flat trigger."""

    def formula(self, sign: float, *inputs: Array) -> tuple[Array, Array]:
        return bjerksund_stensland(sign, *inputs)

    def approximations(self, option: VanillaOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield option.exercise == "American", "the exercise boundary is taken to be flat"
        yield from super().approximations(option, market)
