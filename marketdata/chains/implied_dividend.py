"""The dividend yield in put-call parity."""

import numpy as np

from framework import InputError
from framework.inputs import terms
from framework.market import BuildContext, Builder, Dividends
from marketdata.chains.chain import Chain
from marketdata.chains.parity import implied_forward, pairs_of
from marketdata.interpolation import LogLinearCurve


@terms
class ImpliedDividend(Builder):
    """The yields that give each expiry of the underlying's chain its parity forward."""

    sections = ("dividend_curves",)
    generator = "ImpliedDividend"

    def build(self, name: str, context: BuildContext) -> Dividends:
        chain: Chain = context.item("option_chains", name)
        if chain.exercise != "European":
            raise InputError("parity does not hold for American options")
        asset = context.market().asset(name)
        points = {}
        for expiry in chain.expiries:
            if len((pairs := pairs_of(expiry)).strikes) and (years := context.years(expiry.date)) > 0:
                forward = implied_forward(pairs, asset.discount(expiry.date))
                points[years] = np.log(asset.forward(expiry.date) / forward) / years
        if not points:
            raise InputError("no strike has both its call and its put bid, so parity gives no forward")
        return Dividends(LogLinearCurve(list(points), list(points.values()), None))
