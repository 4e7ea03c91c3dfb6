"""The same flat market in QuantLib."""

import QuantLib as ql

from tests.support import TODAY


def ql_date(day):
    return ql.Date(day.day, day.month, day.year)


def flat_curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(ql_date(TODAY), rate, ql.Actual365Fixed()))


def process(spot=100.0, rate=0.05, dividend=0.02, vol=0.25):
    ql.Settings.instance().evaluationDate = ql_date(TODAY)
    surface = ql.BlackConstantVol(ql_date(TODAY), ql.NullCalendar(), vol, ql.Actual365Fixed())
    return ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        flat_curve(dividend),
        flat_curve(rate),
        ql.BlackVolTermStructureHandle(surface),
    )


def payoff(option_type, strike):
    return ql.PlainVanillaPayoff(ql.Option.Call if option_type == "Call" else ql.Option.Put, float(strike))
