"""Executive options (Jennergren and Näslund, 1993)."""

from collections.abc import Iterator

from framework import Pricer, Request, Valuation
from framework.market import History, Market
from framework.numerics import BlackFormula, Mask
from pricers.black_scholes.analytic.terminal import Terminal
from pricers.engines.european import spot_dividends
from pricers.engines.terms import EUROPEAN
from products import ExecutiveOption


class Black1FAnalyticExecutive(Pricer):
    """Black's formula times the chance that the holder stays, with closed-form Greeks. Exact on curves."""

    products = (ExecutiveOption,)
    terms = EUROPEAN
    arrays = True

    def refusals(self, option: ExecutiveOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield spot_dividends(market.view(option), option.expiry)

    def value(self, option: ExecutiveOption, market: Market, request: Request) -> Valuation:
        asset, strike, retention = market.view(option), option.strike, option.retention(History(market))
        terminal = Terminal(asset, option.expiry, option.settlement(asset.calendar), strike)
        vanilla = terminal.valuation(BlackFormula(option.sign, terminal.forward, strike, terminal.deviation), request)
        price = retention * vanilla.price
        own = {name: retention * greek for name, greek in vanilla.measures.items()}
        if "THETA" in own:  # each day that the holder stays is one fewer on which to leave
            own["THETA"] = own["THETA"] + option.departure_rate * price
        return Valuation(price, own, {**vanilla.model, "retention": retention})
