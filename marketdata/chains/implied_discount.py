"""The interest rate in put-call parity."""

import numpy as np

from framework import InputError
from framework.inputs import term, terms
from framework.market import BuildContext, Builder
from marketdata.chains.chain import Chain
from marketdata.chains.parity import implied_discount, pairs_of
from marketdata.curves import Curve, as_pillars

SHORTEST_DAYS = 30
LARGEST_ERROR = 0.01  # of an expiry's rate
_WANDER = 0.003  # how far the zero rate is expected to move over one year of maturity


@terms
class ImpliedDiscount(Builder):
    """The rates at which put-call parity holds in the European chain of `underlying`.

    Each expiry gives a rate and its standard error. The curve is their best fit as a random walk in maturity,
    so it passes through precise rates, and takes after its neighbours where quotes are wide.
    """

    sections = ("discount_curves",)
    generator = "ImpliedDiscount"

    underlying: str = term("The name whose chain gives the rates.")

    def build(self, name: str, context: BuildContext) -> Builder:
        chain: Chain = context.item("option_chains", self.underlying)
        if chain.exercise != "European":
            raise InputError("parity does not hold for American options, so they imply no rate; give a curve")
        if (currency := context.item("underlyings", self.underlying).currency) != name:
            raise InputError(f"{self.underlying} is in {currency}, so its options imply no rate for {name}")
        estimates = {}
        for expiry in chain.expiries:
            if (expiry.date - context.valuation_date).days >= SHORTEST_DAYS and (
                fit := implied_discount(pairs_of(expiry))
            ):
                time = context.years(expiry.date)
                if (error := fit[1] / fit[0] / time) <= LARGEST_ERROR:
                    estimates[expiry.date] = time, -np.log(fit[0]) / time, error
        if not estimates:
            raise InputError(
                f"no expiry of {SHORTEST_DAYS} days or more has calls and puts quoted tightly enough to tell "
                f"the rate within {LARGEST_ERROR:.0%}; give a curve"
            )
        years, rates, errors = np.array(list(estimates.values())).T
        steps = np.diff(np.eye(len(years)), axis=0) / (_WANDER * np.sqrt(np.diff(years) + 1e-9))[:, None]
        fitted = np.linalg.solve(np.diag(errors**-2) + steps.T @ steps, rates / errors**2)
        return Curve(pillars=as_pillars(dict(zip(estimates, fitted * years, strict=True)), context))
