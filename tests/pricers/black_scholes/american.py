"""American options for the tests of every engine, and their values in QuantLib."""

import QuantLib as ql

from tests.quantlib import payoff, process, ql_date
from tests.support import TODAY, day, option


def american(option_type="Put", strike=100, days=365, **terms):
    return option(**{"option_type": option_type, "strike": strike, "expiry": day(days), "exercise": "American"} | terms)


def cash(amounts):
    """The `dividend_curves` of cash amounts by the day on which they go ex."""
    return {"ACME": {"dividends": [{"ex_date": day(days), "amount": amount} for days, amount in amounts.items()]}}


def quantlib_american(option_type, strike, days, engine):
    built = ql.VanillaOption(payoff(option_type, strike), ql.AmericanExercise(ql_date(TODAY), ql_date(day(days))))
    built.setPricingEngine(engine)
    return built.NPV()


def fixed_point(option_type="Put", strike=100, days=365, *market):
    """`market` is spot, rate, yield and volatility."""
    engine = ql.QdFpAmericanEngine(process(*market), ql.QdFpAmericanEngine.highPrecisionScheme())
    return quantlib_american(option_type, strike, days, engine)
