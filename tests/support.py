"""Short ways to write a market and a trade."""

from datetime import date, timedelta

from framework import load_environment, load_trades, price_trade

TODAY = date(2026, 1, 15)


def day(days):
    return TODAY + timedelta(days)


def market(spot=100.0, rate=0.05, dividend=0.02, vol=0.25, **sections):
    """The mapping of a flat market in ACME. Keywords replace whole sections; None removes one."""
    mapping = {
        "valuation_date": TODAY,
        "underlyings": {"ACME": {"currency": "USD", "spot": spot}},
        "discount_curves": {"USD": {"rate": rate}},
        "dividend_curves": {"ACME": {"rate": dividend}},
        "volatilities": {"ACME": {"vol": vol}},
    }
    return {key: value for key, value in (mapping | sections).items() if value is not None}


def environment(*arguments, **keywords):
    return load_environment(market(*arguments, **keywords))


def option(**terms):
    """The mapping of a one-year call on ACME struck at 100. Keywords replace terms; None removes one."""
    mapping = {
        "product": "EquityStructuredOption",
        "underlying": "ACME",
        "option_type": "Call",
        "strike": 100,
        "expiry": day(365),
    }
    return {key: value for key, value in (mapping | terms).items() if value is not None}


def price(terms, env, measures=("NPV",), pricer=None, **parameters):
    (trade,) = load_trades([terms], registry=env.registry)
    return price_trade(trade, env, measures, pricer=pricer, parameters=parameters)


def npv(terms, env, pricer=None, **parameters):
    return price(terms, env, ["NPV"], pricer, **parameters)["NPV"]
