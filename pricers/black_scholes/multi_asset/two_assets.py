"""Exact values of European options on two assets."""

from collections.abc import Iterator
from typing import Any

from framework import Pricer, Request, Valuation
from framework.market import Market
from framework.numerics import Mask
from pricers.black_scholes.multi_asset.final_prices import FinalPrices, not_lognormal
from pricers.black_scholes.multi_asset.outside_barrier import OutsideBarrier
from pricers.black_scholes.multi_asset.payoff_polygons import SHAPES, polygons_of
from pricers.black_scholes.multi_asset.polygons import holdings
from pricers.engines.monte_carlo.greeks import is_continuous
from pricers.engines.terms import BARRIER, EUROPEAN, TOUCH
from products import BarrierOption, DigitalBarrierOption
from products.parts import KnockOption


class Black2FAnalytic(Pricer):
    """Best and worst of two, exchanges, spreads, sums, two strikes, and barriers that watch another asset.

    It is exact on curves and with escrowed dividends, except for a barrier that is watched throughout.
    """

    products = (*SHAPES, BarrierOption, DigitalBarrierOption)
    terms = (*EUROPEAN, *BARRIER, *TOUCH, "barrier_underlying", "weights", "style", "initial_levels", "rank_weights")
    cost = 1.0

    def refusals(self, option: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        yield len(option.assets()) != 2, f"it takes two underlyings, and the trade has {len(option.assets())}"
        yield from not_lognormal(option, market)
        if isinstance(option, KnockOption):
            yield from OutsideBarrier.refusals(option, market)

    def approximations(self, option: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        if isinstance(option, KnockOption) and option.monitoring != "Expiry":
            yield (
                any(market.view(option, name).has_term_structure(option.expiry) for name in option.assets()),
                "the term structures of rates, yields and volatilities are flattened to their averages up to expiry",
            )

    def value(self, option: Any, market: Market, request: Request) -> Valuation:
        final = FinalPrices(option, market)
        if isinstance(option, KnockOption):
            return OutsideBarrier(option, market, final).valuation(request)
        amounts = holdings(polygons_of(option), final.forwards, final.covariance)
        price = final.discount * max(float(amounts[:2] @ final.forwards + amounts[2]), 0.0)
        own = {"DELTA": final.by_spot(amounts[:2])} if is_continuous(option) else {}
        return Valuation(price, own, final.describe() if "MODEL" in request.measures else {})
