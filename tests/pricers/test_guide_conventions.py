"""Spellings, swap terms and conventions that users of Calypso's guide expect."""

import math
from datetime import date

import pytest
import QuantLib as ql
from pytest import approx

import eqpricer as eq
from eqpricer.dates import Calendar
from tests.pricers.delta_one.support import index_rate
from tests.quantlib import flat_curve, ql_date
from tests.support import TODAY, day, environment, npv, option, price

SWAP = {"product": "EquityLinkedSwap", "underlying": "ACME", "start_date": TODAY, "initial_price": 100}
SWAP |= {"reset_dates": [day(146), day(365)], "funding_rate": 0.036}
CFD = {"underlying": "ACME", "start_date": TODAY, "open_price": 90}


def read(terms):
    return eq.load_trades([terms])[0].product


@pytest.mark.parametrize("spelling", ["CFDDirectional", "CFD.Directional", "cfd directional"])
def test_a_product_may_be_written_with_its_subtype(spelling):
    assert read(CFD | {"product": spelling}) == read(CFD | {"product": "CFD"})
    with pytest.raises(eq.InputError, match="disagree"):
        read(CFD | {"product": spelling, "subtype": "PairTrading"})


def test_the_guide_s_other_spellings():
    assert type(read({"product": "Equity Futures", "underlying": "ACME", "expiry": day(9)})) is eq.EquityFuture
    words = ["upon receipt", "at maturity", "funding schedule", "perf schedule"]
    found = [read(SWAP | {"dividend_payment": each}).dividend_payment for each in words]
    assert found == ["Receipt", "Maturity", "Funding", "Performance"]
    assert eq.Curve(rate=0.1, interpolation="Daily compounding forward rate").interpolation == "DailyCompoundingForward"
    monthly = environment(discount_curves={"USD": {"rate": 0.12, "compounding": "Monthly"}})
    assert monthly.market().discount("USD", day(365)) == approx(1.01**-12)


def test_by_name_the_vanilla_formula_hands_an_american_to_the_tree():
    put, env = option(option_type="Put", exercise="American"), environment()
    found = price(put, env, ["NPV", "MODEL"], "Black1FAnalyticVanilla")
    assert (found["NPV"], found["MODEL"]["pricer"]) == (
        npv(put, env, "Black1FBinomialVanilla"),
        "Black1FBinomialVanilla",
    )
    assert eq.price_book([put] * 5, env, pricer="Black1FAnalyticVanilla")["NPV"] == approx([found["NPV"]] * 5)
    assert price(put, env).pricer == "Black1FFiniteDifference"


def test_measures_as_of_the_spot_date():
    measures, env = ["PRICE", "NPV", "DELTA", "VEGA_1PCT", "THETA", "LAMBDA", "FORWARD"], environment()
    today, later = (price(option(), env, measures, SPOT_DAYS=days) for days in (0, 2))
    assert [later[name] / today[name] for name in measures] == approx([math.exp(0.05 * 4 / 365)] * 5 + [1, 1])
    assert price(option(market_price=later["PRICE"]), env, ["IMPLIED_VOL"], SPOT_DAYS=2)["IMPLIED_VOL"] == approx(0.25)
    assert eq.price_book([option()] * 5, env, parameters={"SPOT_DAYS": 2})["NPV"] == approx([later["NPV"]] * 5)


def test_a_constant_notional_earns_each_period_s_return():
    """With all dividends passed on, that is the interest of the discount curve, whatever spot does after a reset."""
    terms = SWAP | {"constant_notional": True}
    legs = price(terms, environment(), ["DETAILED_DATA"])["DETAILED_DATA"]["legs"]
    assert legs["Equity"]["NPV"] == approx(100 * (1 - math.exp(-0.05)))
    seasoned = environment(60, valuation_date=day(147), dividend=0, fixings={"ACME": {day(146): 50}})
    discount = math.exp(-0.05 * 218 / 365)
    found = price(terms, seasoned, ["NPV", "DELTA"])
    assert dict(found) == approx({"NPV": 120 - 100 * discount * (1 + 0.036 * 219 / 360), "DELTA": 2})


@pytest.mark.parametrize(("terms", "notional"), [({"funding_notional": 70}, 70), ({}, 80)])
def test_a_funding_leg_in_its_own_currency(terms, notional):
    env = environment(discount_curves={"USD": 0.05, "EUR": 0.02}, fx={"EURUSD": 1.25})
    terms = SWAP | terms | {"funding_currency": "EUR"}
    found = price(terms, env, ["DETAILED_DATA", "FAIR_SPREAD"])
    interest = notional * 0.036 * (146 * math.exp(-0.02 * 0.4) + 219 * math.exp(-0.02)) / 360
    assert found["DETAILED_DATA"]["legs"]["Funding"]["NPV"] == approx(-1.25 * interest)
    assert npv(terms | {"funding_spread": found["FAIR_SPREAD"]}, env) == approx(0, abs=1e-10)


@pytest.mark.parametrize("start", [date(2025, 11, 12), date(2026, 1, 16), date(2026, 2, 17)])
@pytest.mark.parametrize("lookback", [0, 2, 5])
def test_a_lookback_on_sofr_is_quantlib_s(start, lookback):
    fixings = {each: index_rate(each) for each in Calendar("SOFR").business_days(day(-90), day(-1))}
    env = environment(dividend=0, forecast_curves={"SOFR": 0.04}, fixings={"SOFR": fixings})
    terms = SWAP | {"start_date": start, "reset_dates": [day(90)], "funding_rate": None, "funding_index": "SOFR"}
    terms |= {"funding_compounding": "Overnight", "funding_lookback": lookback}
    (period,) = price(terms, env, ["MODEL"])["MODEL"]["funding"]

    ql.Settings.instance().evaluationDate = ql_date(TODAY)
    index = ql.Sofr(flat_curve(0.04))
    for each, rate in fixings.items():
        index.addFixing(ql_date(each), rate, True)
    dates = ql.Schedule([ql_date(start), ql_date(day(90))], ql.NullCalendar(), ql.Unadjusted)
    (coupon,) = ql.OvernightLeg([1.0], dates, index, lookbackDays=lookback)
    expected = coupon.amount()
    ql.IndexManager.instance().clearHistories()
    assert period["rate"] * period["years"] == approx(expected, rel=1e-10)
