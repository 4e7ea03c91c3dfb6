"""Call spreads, gaps (Reiner and Rubinstein, 1991) and supershares (Hakansson, 1976), as sums of digitals."""

from collections.abc import Iterator

from framework import Pricer, Request, Valuation
from framework.market import Market
from framework.numerics import Mask
from pricers.black_scholes.analytic.digital import claim_valuation
from pricers.engines.european import spot_dividends
from pricers.engines.terms import EUROPEAN
from products import CallSpreadOption, GapOption, SupershareOption
from products.parts import PiecewiseOption


class PiecewiseFormula(Pricer):
    """Each claim has the volatility at its own strike, as it would if it were booked alone."""

    arrays = True

    def refusals(self, option: PiecewiseOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield spot_dividends(market.view(option), option.expiry)

    def ignores_smile(self, option: PiecewiseOption, market: Market) -> bool:
        return not market.parameters["SMILE_ADJUSTMENT"]

    def value(self, option: PiecewiseOption, market: Market, request: Request) -> Valuation:
        asset, claims = market.view(option), option.claims
        settlement = option.settlement(asset.calendar)
        parts = [claim_valuation(claim, asset, option.expiry, settlement, request) for claim in claims]
        own = {name: sum(part.measures[name] for part in parts) for name in parts[0].measures}
        model = {}
        if "MODEL" in request.measures:
            described = zip(claims, parts, strict=True)
            model = {"claims": [{**claim._asdict(), **part.model, "value": part.price} for claim, part in described]}
        return Valuation(sum(part.price for part in parts), own, model)


class Black1FAnalyticCallSpread(PiecewiseFormula):
    """Two calls, each at its own strike's volatility, with closed-form Greeks. Exact on curves."""

    products = (CallSpreadOption,)
    terms = EUROPEAN


class Black1FAnalyticGap(PiecewiseFormula):
    """Gap options at the trigger's volatility, with closed-form Greeks. Exact on curves."""

    products = (GapOption,)
    terms = EUROPEAN


class Black1FAnalyticSupershare(PiecewiseFormula):
    """Two asset digitals, each at its own strike's volatility, with closed-form Greeks. Exact on curves."""

    products = (SupershareOption,)
    terms = EUROPEAN
