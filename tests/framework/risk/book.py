"""A small mixed book in two currencies, and its market."""

from tests.support import TODAY, day, market, option

CASH = [{"ex_date": day(days), "amount": 1.0, "announced": days < 60} for days in (40, 220, 400)]


def mixed_market(**changes):
    sections = {
        "base_currency": "USD",
        "underlyings": {"ACME": {"currency": "USD", "spot": 100}, "BETA": {"currency": "EUR", "spot": 50}},
        "discount_curves": {"USD": {"pillars": {"3M": 0.04, "1Y": 0.045, "3Y": 0.05}}, "EUR": 0.02},
        "forecast_curves": {"USD-SOFR": 0.04},
        "dividend_curves": {"ACME": {"dividends": CASH}, "BETA": {"pillars": {"6M": 0.02, "2Y": 0.03}}},
        "volatilities": {"ACME": {"grid": {"3M": {80: 0.33, 120: 0.25}, "2Y": {80: 0.28, 120: 0.24}}}, "BETA": 0.3},
        "fx": {"EURUSD": 1.1},
        "fixings": {"USD-SOFR": {TODAY: 0.04}},
    }
    return market(**sections | changes)


SWAP = {
    "id": "swap",
    "book": "B",
    "product": "EquityLinkedSwap",
    "underlying": "ACME",
    "currency": "USD",
    "quantity": 10,
    "start_date": TODAY,
    "initial_price": 100,
    "reset_dates": [day(90), day(270)],
    "funding_index": "USD-SOFR",
}
BOOK = [
    option(id="call", book="A", quantity=10),
    option(id="american", book="A", option_type="Put", exercise="American", quantity=-4, expiry=day(250)),
    option(id="euro", book="B", underlying="BETA", strike=52, quantity=30, expiry=day(500)),
    option(id="barrier", book="B", subtype="Barrier", underlying="BETA", strike=50, lower_barrier=44, knock="Out"),
    option(
        id="asian",
        book="A",
        subtype="Asian",
        averaging_dates=[day(120), day(240), day(365)],
        parameters={"NUMBER_OF_PATHS": 4096},
    ),
    SWAP,
]
