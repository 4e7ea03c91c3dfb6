"""Executive options (Jennergren and Näslund, 1993) and writer-extendible options (Longstaff, 1990)."""

from collections.abc import Iterator

from scipy.special import ndtr

from framework import Pricer, Request, Valuation
from framework.market import History, Market
from framework.numerics import BlackFormula, Mask
from pricers.analytic.decisions import Leg
from pricers.analytic.terminal import Terminal, spot_dividends
from products import ExecutiveOption, WriterExtendibleOption


class Black1FAnalyticExecutive(Pricer):
    """Black's formula times the chance that the holder stays, with closed-form Greeks. Exact on curves."""

    products = (ExecutiveOption,)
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


class Black1FAnalyticWriterExtendible(Pricer):
    """A vanilla, and the extended one where the first ends out of the money. Exact on curves."""

    products = (WriterExtendibleOption,)

    def refusals(self, option: WriterExtendibleOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield spot_dividends(market.view(option), option.extended_expiry)

    def value(self, option: WriterExtendibleOption, market: Market, request: Request) -> Valuation:
        asset = market.view(option)
        first, extended = (Leg.of(each, asset, option.expiry, option.extended_expiry) for each in option.legs())
        critical = -BlackFormula(first.sign, first.forward, max(first.strike, 0.0), first.whole).d2
        price = first.value_beyond(critical, first.sign) + extended.value_beyond(critical, -first.sign)
        model = {
            "first": first.describe(),
            "extended": extended.describe(),
            "chance_of_extension": ndtr(first.sign * critical),
        }
        return Valuation(max(price, 0.0), model=model)
