import math

import pytest
from pytest import approx

from framework import InputError, Measure, MissingMarketDataError, price_book
from tests.support import TODAY, day, environment, npv, option, price

CASH = {
    "dividend_curves": {"ACME": {"rate": 0.01, "dividends": [{"ex_date": day(40), "pay_date": day(50), "amount": 2}]}}
}
GREEKS = ["NPV", "DELTA", "GAMMA", "VEGA", "THETA", "THETA_1D", "RHO", "RHO_DISCOUNT", "RHO_GROWTH", "RHO2"]


def future(**terms):
    shared = {"product": "EquityFuture", "underlying": "ACME", "expiry": day(365)}
    return shared | {"multiplier": 50, "traded_price": 99, "quantity": -3} | terms


def forward(**terms):
    return {"product": "OTCEquity", "underlying": "ACME", "expiry": day(365), "forward_price": 97} | terms


def test_a_share_and_its_receipt_need_only_quotes():
    quote = {"bid": 49.9, "ask": 50.1}
    only_quotes = {"discount_curves": None, "volatilities": None, "base_currency": "EUR", "fx": {"EURUSD": 1.1}}
    env = environment(underlyings={"ACME": {"currency": "EUR", "spot": quote}}, **only_quotes, dividend=0)
    measures = set(Measure) - {"FORWARD", "TTE", "IMPLIED_VOL", "FAIR_STRIKE", "FAIR_SPREAD"}
    share = price({"product": "Equity", "underlying": "ACME", "quantity": 200}, env, measures, QuoteUsage="BID")
    assert [share[name] for name in GREEKS] == approx([9980, 200] + [0] * 8)
    receipt = price({"product": "ADR", "underlying": "ACME", "currency": "USD", "ratio": 2}, env, measures)
    assert [receipt[name] for name in GREEKS] == approx([110, 2.2] + [0] * 8)
    assert (receipt["NPV_BASE"], receipt["FX_DELTA.EURUSD"], receipt["MODEL"]["fx"]) == approx((100, 100, 1.1))


def test_a_forward_is_a_call_less_a_put():
    env, late = environment(**CASH), {"settlement_date": day(372)}
    shift = {"NUMERIC_RHO_SHIFT": 1e-5}
    call, put = (price(option(option_type=side, strike=97, **late), env, GREEKS) for side in ("Call", "Put"))
    result = price(forward(**late), env, GREEKS, **shift)
    assert dict(result) == approx({name: call[name] - put[name] for name in GREEKS}, abs=1e-5)


def test_a_future_is_not_discounted_and_may_need_no_discount_curve():
    env = environment(discount_curves=None, borrow_curves={"ACME": {"type": "AllIn", "rate": 0.04}})
    result = price(future(), env, ["PRICE", *GREEKS, "CASH", "CASHFLOWS", "MODEL"])
    level = 100 * math.exp(0.02)
    assert (result["PRICE"], result["MODEL"]["forward"]) == approx((level, level))
    assert (result["NPV"], result["DELTA"], result["THETA"]) == approx((-150 * (level - 99), -1.5 * level, 3 * level))
    assert result["RHO"] == result["CASH"] == 0
    assert [flow.present_value for flow in result["CASHFLOWS"]] == approx([result["NPV"]])


def test_a_future_settles_at_its_fixing_and_is_then_worth_nothing():
    measures = ["NPV", "CASH", "DELTA", "THETA_1D", "CASHFLOWS"]
    at_spot = price(future(expiry=TODAY), environment(), measures)
    assert [at_spot[name] for name in measures[:4]] == approx([-150, -150, -150, 0])
    fixed = price(future(expiry=TODAY), environment(fixings={"ACME": {TODAY: 101}}), measures)
    assert ([fixed[name] for name in measures[:4]], fixed.status) == ([-300, -300, 0, 0], "expires today")
    after = price(future(expiry=day(-1)), environment(), measures)
    assert (list(after.values()), after.status) == ([0, 0, 0, 0, ()], "expired")


def test_a_future_that_expires_within_hours_keeps_its_gain_overnight():
    env = environment(valuation_date="2026-01-15T10:00-05:00")
    result = price(future(expiry=TODAY), env, ["PRICE", "THETA_1D"], VALUE_INTRADAYS=True)
    assert (result["PRICE"], result["THETA_1D"]) == approx((100 * math.exp(0.03 * 0.25 / 365), 0))


def test_a_forward_waits_for_its_settlement():
    env = environment(fixings={"ACME": {day(-2): 95}})
    assert npv(forward(expiry=day(-2), settlement_date=day(3)), env) == approx(-2 * math.exp(-0.05 * 3 / 365))
    paid = price(forward(expiry=day(-2), settlement_date=TODAY), env, ["NPV", "CASH"])
    assert (paid["NPV"], paid["CASH"], paid.status) == (0, -2, "expired")
    with pytest.raises(MissingMarketDataError, match="ACME on 2026-01-14"):
        npv(forward(expiry=day(-1), settlement_date=day(3)), env)
    with pytest.raises(InputError, match="before expiry"):
        npv(forward(settlement_date=day(3)), env)


def test_a_book_on_arrays_gives_the_numbers_of_single_trades():
    env = environment(fx={"EURUSD": 1.1}, **CASH)
    trades = [future(expiry=day(count), traded_price=90 + count) for count in range(-2, 45)]
    trades += [forward(expiry=day(count), forward_price=90 + count) for count in range(-2, 45)]
    trades += [{"product": "ADR", "underlying": "ACME", "currency": "EUR", "ratio": ratio} for ratio in range(1, 40)]
    book = price_book(trades, env, [*GREEKS, "CASH"])
    singly = [price(each, env, [*GREEKS, "CASH"]) for each in trades]
    for name in singly[0]:
        assert book[name] == approx([each[name] for each in singly], abs=1e-5)
