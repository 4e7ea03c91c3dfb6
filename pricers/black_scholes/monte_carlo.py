"""The simulation of lognormal prices."""

from collections.abc import Iterator, Sequence

from framework import Product
from framework.market import Market
from framework.numerics import Mask
from pricers.black_scholes.analytic.terminal import one_volatility
from pricers.black_scholes.paths import BlackModel
from pricers.engines.monte_carlo.grid import Grid
from pricers.engines.monte_carlo.path_model import PathModel
from pricers.engines.monte_carlo.pricer import MonteCarlo


class BlackMonteCarlo(MonteCarlo):
    """Lognormal assets, on each period's forward rate and forward variance."""

    uses_surface = True

    def model(self, product: Product, names: Sequence[str], grid: Grid) -> PathModel:
        return BlackModel(product, names, grid)

    def refusals(self, product: Product, market: Market) -> Iterator[tuple[Mask, str]]:
        yield from super().refusals(product, market)
        if getattr(product, "has_digitals", False) and getattr(product, "exercise", "European") == "European":
            adjusted = market.parameters.get("SMILE_ADJUSTMENT") and market.view(product).has_smile
            yield adjusted, "SMILE_ADJUSTMENT needs the slope of the smile, and the paths have one volatility"

    def approximations(self, product: Product, market: Market) -> Iterator[tuple[Mask, str]]:
        yield one_volatility(product, market)
        if getattr(product, "prefers_model", False) and market.parameters["VOLATILITY"] is None:
            asset = market.view(product)  # a compo, which models refuse, must not fall to Black's unremarked
            yield len(asset.drivers) > 1 and market.has("models", asset.name), f"it ignores the model of {asset.name}"


class Black1FMonteCarlo(BlackMonteCarlo):
    """One lognormal asset, on each period's forward rate and forward variance."""

    def refusals(self, product: Product, market: Market) -> Iterator[tuple[Mask, str]]:
        yield len(product.assets()) > 1, "it simulates one underlying, and the trade has several"
        yield from super().refusals(product, market)
