import math
from datetime import date

import pytest
from pytest import approx

from framework import InputError, RefusalError
from tests.pricers.delta_one.support import START, cash_by_day, close, days, euro, seen_from
from tests.support import environment, npv, option, price

PERIODS = [
    {"start": START, "end": date(2026, 2, 16), "pay_date": date(2026, 2, 18), "strike": 1.0},
    {"start": date(2026, 2, 16), "end": date(2026, 3, 16), "strike": 1.5},
]


def swap(**terms):
    return {"product": "DividendSwap", "underlying": "BETA", "periods": PERIODS, "currency": "USD"} | terms


@pytest.mark.parametrize("fixed_fx", [None, 1.25])
def test_day_by_day_each_period_is_in_cash_exactly_once(fixed_fx):
    markets = map(seen_from, days(START, date(2026, 3, 17)))
    amounts = {date(2026, 2, 18): 0.5 + 0.7 - 1.0, date(2026, 3, 16): 0.9 - 1.5}
    expected = {when: 100 * amount * (fixed_fx or euro(when)) for when, amount in amounts.items()}
    assert cash_by_day(swap(fixed_fx=fixed_fx, quantity=100), markets) == approx(expected)


@pytest.mark.parametrize("day_count", ["ACT/365F", "ACT/360", "30/360", "ACT/ACT"])
@pytest.mark.parametrize(("start", "rate", "days_to_come"), [(2009, 0.0233, 320), (2010, 0.024, 365)])
def test_a_yield_counts_calendar_days_to_come_under_any_day_count(start, rate, days_to_come, day_count):
    env = environment(850, 0.02, rate, valuation_date=date(2009, 2, 15), day_count=day_count)
    periods = [{"start": date(start, 1, 1), "end": date(start + 1, 1, 1), "strike": 20}]
    result = price(swap(underlying="ACME", periods=periods), env, ["FAIR_STRIKE"])
    assert result["FAIR_STRIKE"] == approx(850 * rate * days_to_come / 365)


@pytest.mark.parametrize("fixed_fx", [None, 1.25])
def test_one_fair_strike_serves_all_unpaid_periods(fixed_fx):
    env = seen_from(date(2026, 2, 3), 0.02)
    fair = price(swap(fixed_fx=fixed_fx), env, ["FAIR_STRIKE"])["FAIR_STRIKE"]
    assert npv(swap(fixed_fx=fixed_fx, periods=[each | {"strike": fair} for each in PERIODS]), env) == approx(
        0, abs=1e-12
    )


def test_greeks_of_a_seasoned_swap():
    today = date(2026, 2, 20)
    result = price(swap(), seen_from(today, 0.02), ["NPV", "DELTA", "VEGA", "THETA", "RHO", "RHO2", "FX_DELTA"])
    worth = euro(today) * math.exp(-0.02 * 24 / 365)
    assert result["NPV"] == approx(worth * (0.9 + close(today) * 0.02 * 24 / 365 - 1.5))
    assert result["DELTA"] == approx(worth * 0.02 * 24 / 365)
    assert result["THETA"] == approx(0.02 * result["NPV"])
    assert result["RHO2"] == approx(worth * 0.09)
    assert (result["VEGA"], result["RHO"]) == approx((0, 0), abs=1e-12)  # it is a claim to euros
    assert result["FX_DELTA"] == approx({"EURUSD": result["NPV"] / euro(today)})


def test_a_fixed_rate_needs_nothing_of_the_other_currency():
    env = seen_from(date(2026, 2, 3), fx=None, discount_curves={"USD": {"rate": 0}})
    result = price(swap(fixed_fx=2), env, ["NPV", "RHO2", "MODEL"])
    assert (result["NPV"], result["RHO2"]) == approx((2 * (2.1 - 2.5), 2 * 0.16))
    assert [each["realised"] for each in result["MODEL"]["periods"]] == [0.5, 0]


def test_fair_strike_is_refused_where_there_is_none():
    for terms in (swap(), option()):
        with pytest.raises(RefusalError, match="FAIR_STRIKE needs a dividend"):
            price(terms, seen_from(date(2026, 3, 17)), ["FAIR_STRIKE"])


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"periods": []}, "empty"),
        ({"periods": [PERIODS[0] | {"end": START}]}, "periods: entry 1: end 2026-01-15 is not after"),
        ({"periods": [PERIODS[0] | {"pay_date": START}]}, "pay_date 2026-01-15 is before"),
        ({"currency": None, "fixed_fx": 1.2}, "needs the currency"),
    ],
)
def test_bad_terms_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        npv(swap(**terms), seen_from(START))
