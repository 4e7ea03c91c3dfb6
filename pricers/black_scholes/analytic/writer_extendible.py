"""Writer-extendible options (Longstaff, 1990)."""

from collections.abc import Iterator

from scipy.special import ndtr

from framework import Pricer, Request, Valuation
from framework.market import Market
from framework.numerics import BlackFormula, Mask, at_least
from pricers.black_scholes.analytic.chooser_compound import Leg
from pricers.engines.european import spot_dividends
from pricers.engines.terms import EUROPEAN
from products import WriterExtendibleOption


class Black1FAnalyticWriterExtendible(Pricer):
    """A vanilla, and the extended one where the first ends out of the money. Exact on curves."""

    products = (WriterExtendibleOption,)
    terms = EUROPEAN
    arrays = True

    def refusals(self, option: WriterExtendibleOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield spot_dividends(market.view(option), option.extended_expiry)

    def value(self, option: WriterExtendibleOption, market: Market, request: Request) -> Valuation:
        asset, sign, decision, horizon = market.view(option), option.sign, option.expiry, option.extended_expiry
        first, extended = (
            Leg.dated(sign, strike, asset, decision, expiry, settlement, horizon)
            for strike, expiry, settlement in (
                (option.strike, decision, option.settlement(asset.calendar)),
                (option.extended_strike, horizon, option.extended_settlement(asset.calendar)),
            )
        )
        formula = BlackFormula(sign, first.forward, at_least(first.strike, 0.0), first.whole)
        exercised = first.discount * (formula.price + (sign > 0) * at_least(-first.strike, 0.0))
        model = {}
        if "MODEL" in request.measures:
            chance = ndtr(-sign * formula.d2)
            model = {"first": first.describe(), "extended": extended.describe(), "chance_of_extension": chance}
        return Valuation(exercised + at_least(extended.value_beyond(-formula.d2, -sign), 0.0), model=model)
