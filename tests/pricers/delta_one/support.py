"""A market with two currencies, cash dividends and a year of fixings, seen from any date."""

import math
from datetime import date, timedelta

from tests.support import environment, price

RATES = {"USD": 0.05, "EUR": 0.02, "GBP": 0.04}
FORECAST = 0.046
START = date(2026, 1, 15)
# Ex-date, pay date and amount. One goes ex on the start, one on a reset, and the last is paid after the end.
DIVIDENDS = [
    (START, date(2026, 1, 20), 0.3),
    (date(2026, 1, 28), date(2026, 2, 4), 0.5),
    (date(2026, 2, 16), date(2026, 2, 16), 0.7),
    (date(2026, 3, 12), date(2026, 3, 26), 0.9),
    (date(2026, 3, 17), date(2026, 3, 18), 1.1),
]


def days(first, last):
    return [first + timedelta(count) for count in range((last - first).days + 1)]


def weekdays(first, last):
    return [each for each in days(first, last) if each.weekday() < 5]


def close(day):
    return 100 + 6 * math.sin(day.toordinal())


def euro(day):
    return 1.1 + 0.03 * math.cos(day.toordinal())


def index_rate(day):
    return 0.04 + 0.005 * math.sin(3 * day.toordinal())


def seen_from(today, dividend_yield=0.0, fixed_until=None, **sections):
    """ACME is in USD and BETA in EUR, with the same prices and dividends. Fixings run to `fixed_until` or today."""
    past = weekdays(START - timedelta(7), fixed_until or today)
    cash = [{"ex_date": ex, "pay_date": paid, "amount": amount} for ex, paid, amount in DIVIDENDS]
    series = {"ACME": close, "BETA": close, "EURUSD": euro, "USD-SOFR": index_rate}
    mapping = {
        "valuation_date": today,
        "base_currency": "EUR",
        "underlyings": {
            name: {"currency": ccy, "spot": close(today)} for name, ccy in (("ACME", "USD"), ("BETA", "EUR"))
        },
        "discount_curves": {currency: {"rate": rate} for currency, rate in RATES.items()},
        "forecast_curves": {"USD-SOFR": {"rate": FORECAST}},
        "dividend_curves": {name: {"rate": dividend_yield, "dividends": cash} for name in ("ACME", "BETA")},
        "fx": {"EURUSD": euro(today), "GBPUSD": 1.3},
        "fixings": {name: {each: value(each) for each in past} for name, value in series.items()},
    }
    return environment(**(mapping | sections))


def cash_by_day(terms, markets, pricer=None, **parameters):
    """The CASH of each day that has any. On the way, checks that flows leave NPV as they are paid."""
    paid = {}
    for env in markets:
        result = price(terms, env, ["NPV", "CASH", "CASHFLOWS"], pricer, **parameters)
        with_cash = price(terms, env, ["NPV"], pricer, NPV_INCLUDE_CASH=True, **parameters)
        assert math.isclose(with_cash["NPV"], result["NPV"] + result["CASH"], abs_tol=1e-7)
        assert math.isclose(sum(flow.present_value for flow in result["CASHFLOWS"]), result["NPV"], abs_tol=1e-7)
        if result["CASH"]:
            paid[env.valuation_date] = result["CASH"]
    assert (result["NPV"], result.status) == (0, "expired")
    return paid
