"""A volatility surface through a chain's quotes."""

import numpy as np

from framework import InputError
from framework.inputs import terms
from framework.market import BuildContext, Builder, VolatilitySurface
from framework.numerics import implied_volatility
from marketdata.chains.chain import Chain
from marketdata.surfaces import LinearSmile, SmileSurface


@terms
class OptionChain(Builder):
    """The surface through the mids of the underlying's out-of-the-money quotes."""

    sections = ("volatilities",)
    generator = "OptionChain"

    def build(self, name: str, context: BuildContext) -> VolatilitySurface:
        chain: Chain = context.item("option_chains", name)
        if chain.exercise != "European":
            raise InputError("the quotes are of American options")
        asset = context.market().asset(name)
        slices = {}
        for expiry in chain.expiries:
            forward, years = asset.forward(expiry.date), context.years(expiry.date)
            sign, strikes, bid, ask = expiry.out_of_the_money(forward)
            levels = implied_volatility((bid + ask) / 2, sign, forward, strikes, years, asset.discount(expiry.date))[0]
            if (usable := (bid > 0) & np.isfinite(levels)).any():
                slices[years] = LinearSmile(strikes[usable], levels[usable]), forward
        if not slices:
            raise InputError("no out-of-the-money quote has an implied volatility; check spot, rates and dividends")
        smiles, forwards = zip(*slices.values(), strict=True)
        return SmileSurface(list(slices), smiles, forwards)
