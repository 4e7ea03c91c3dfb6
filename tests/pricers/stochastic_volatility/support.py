"""Markets with a model and no surface, and the same models in QuantLib."""

import QuantLib as ql

from tests.quantlib import flat_curve, payoff, process, ql_date
from tests.support import day, environment

HESTON = {"type": "Heston", "v0": 0.04, "kappa": 1.5, "theta": 0.04, "xi": 0.5, "rho": -0.7}
JUMPS = {"jump_intensity": 0.8, "jump_mean": -0.1, "jump_vol": 0.2}
BATES = HESTON | JUMPS | {"type": "Bates"}
MERTON = {"type": "Merton", "vol": 0.2, **JUMPS}
LOG_OU = {"type": "LogOU", "vol0": 0.3, "kappa": 2, "theta": -1.6, "xi": 0.8, "rho": -0.6}

CURVES = {
    "discount_curves": {"USD": {"pillars": {"3M": 0.02, "1Y": 0.06}}},
    "dividend_curves": {"ACME": {"rate": 0.01, "dividends": [{"ex_date": day(100), "amount": 3}]}},
}


def cev(beta, volatility=0.3):
    """With this volatility at a spot of 100."""
    return {"type": "CEV", "vol": volatility * 100 ** (1 - beta), "beta": beta}


def modelled(model, **market):
    return environment(**{"models": {"ACME": model}, "volatilities": None} | market)


def ql_process(model, rate=0.05, dividend=0.02):
    process()
    kind, *values = model.values()
    spot = ql.QuoteHandle(ql.SimpleQuote(100.0))
    return getattr(ql, f"{kind}Process")(flat_curve(rate), flat_curve(dividend), spot, *values)


def ql_european(engine, option_type, strike, days):
    european = ql.VanillaOption(payoff(option_type, strike), ql.EuropeanExercise(ql_date(day(days))))
    european.setPricingEngine(engine)
    return european.NPV()


# For payment in EUR. The quanto forward is that of a yield of 0.02 + 0.5 x 0.25 x 0.12.
ABROAD = {
    "discount_curves": {"USD": {"rate": 0.05}, "EUR": {"rate": 0.01}},
    "volatilities": {"ACME": {"vol": 0.25}, "USDEUR": {"vol": 0.12}},
    "fx": {"USDEUR": 0.9},
    "correlations": [["ACME", "USDEUR", 0.5]],
}
