"""What the pricers of `models` share."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from framework import Pricer, Product, RefusalError, Request
from framework.market import Market, Model
from framework.numerics import Mask, Real, implied_volatility
from pricers.black_scholes.analytic.terminal import spot_dividends
from products import DigitalOption, VanillaOption
from products.options.payoffs import Claim


class ModelPricer(Pricer):
    """Prices under the underlying's entry of `models`, which must be one of `laws`."""

    laws: ClassVar[tuple[type[Model], ...]]
    types: ClassVar[str]  # the same, as an entry writes them

    def refusals(self, product: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        name, *others = product.assets()
        yield bool(others), "it knows the model of one underlying, and the trade has several"
        market.underlying(name)
        yield not market.has("models", name), f"it needs a {self.types} model for {name}, and models has none"
        model = market.item("models", name)
        kind = getattr(model, "kind", type(model).__name__)
        yield not isinstance(model, self.laws), f"it needs a {self.types} model, and that of {name} is {kind}"
        yield (
            market.parameters["VOLATILITY"] is not None,
            f"VOLATILITY overrides a Black volatility, and the model of {name} has none",
        )
        if (asset := market.view(product)).converted:
            yield len(asset.drivers) > 1, f"fx_mode Compo: the model of {name} says nothing of the exchange rate"
            yield (
                not market.has("volatilities", name),
                f"fx_mode Quanto: the forward needs a volatility of {name}, and volatilities has none",
            )
        yield from super().refusals(product, market)

    def implied_volatility(self, product: Product, market: Market, price: Real) -> Real:
        raise RefusalError(f"no IMPLIED_VOL: {self.name} has a model in place of a flat volatility; use a Black pricer")


class ModelFormula(ModelPricer):
    """European vanillas and digitals, from the law of the price at expiry."""

    products = (VanillaOption, DigitalOption)

    def refusals(self, product: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        yield from super().refusals(product, market)
        yield product.exercise != "European", f"{product.exercise} exercise needs more than the price at expiry"
        yield spot_dividends(market.view(product), product.expiry)


def as_options(option: VanillaOption | DigitalOption) -> tuple[Real, Real]:
    """The payoff as so many vanillas and so many cash digitals, on its own side of its strike."""
    if isinstance(option, VanillaOption):
        return 1.0, 0.0
    claim: Claim = option.claim
    return claim.sign * claim.shares, claim.shares * claim.strike + claim.cash


def wants_volatility(request: Request) -> bool:
    return "VOLATILITY" in request.measures or "MODEL" in request.measures


def black_volatility(option: Real, sign: float, strike: Real, years: Real) -> Real:
    """Of an undiscounted option on a forward of 1; zero where it has no time value."""
    return np.nan_to_num(implied_volatility(option, sign, 1.0, strike, years).volatility)[()]
