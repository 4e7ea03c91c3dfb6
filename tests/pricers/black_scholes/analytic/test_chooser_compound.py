"""Choosers, compounds and forward starts, against quadrature over the price on the date of the decision."""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from framework import RefusalError
from framework.numerics import black
from tests.quantlib import payoff, process, ql_date
from tests.support import day, environment, npv, option, price

ENV = environment()
CURVES = environment(
    discount_curves={"USD": {"pillars": {day(146): 0.02, day(365): 0.05}}},
    dividend_curves={"ACME": {"dividends": [{"ex_date": day(146), "amount": 2}, {"ex_date": day(365), "amount": 6}]}},
    volatilities={"ACME": {"pillars": {day(146): 0.35, day(365): 0.28}}},
)
EARLY, LATE = np.exp(-0.02 * 0.4), np.exp(-0.05)
SHOCKS = np.linspace(-9, 9, 100_001)
# In CURVES on day 146: the lognormal part of the price, its forward, and the deviation that is left.
NET = (100 - 2 * EARLY - 6 * LATE) / EARLY * np.exp(0.35 * np.sqrt(0.4) * SHOCKS - 0.35**2 * 0.2)
FORWARDS, REST = NET * EARLY / LATE, np.sqrt(0.28**2 - 0.35**2 * 0.4)

markets = st.tuples(
    st.just(100.0), st.floats(-0.05, 0.5), st.floats(-0.05, 0.5), st.sampled_from([0, 1e-7, 0.01, 0.25, 1.0, 4.5])
)
types, strikes = st.sampled_from(["Call", "Put"]), st.sampled_from([0, 3, 60, 100, 130, 900])


def mean(values):
    return np.trapezoid(values * np.exp(-(SHOCKS**2) / 2), SHOCKS) / np.sqrt(2 * np.pi)


def chooser(**terms):
    return option(**{"subtype": "Chooser", "option_type": None, "choice_date": day(146)} | terms)


def compound(**terms):
    inner = {"inner_type": "Call", "inner_strike": 100, "inner_expiry": day(365)}
    return option(**{"subtype": "Compound", "strike": 8, "expiry": day(146)} | inner | terms)


def forward_start(**terms):
    return option(**{"subtype": "ForwardStart", "strike": None, "strike_date": day(146)} | terms)


def test_a_chooser_is_exact_on_curves_with_dividends():
    own = {"call_strike": 104, "put_strike": 90, "call_expiry": day(365), "put_expiry": day(365)}
    expected = LATE * mean(np.maximum(black(1, FORWARDS, 104, REST), black(-1, FORWARDS, 90, REST)))
    assert npv(chooser(strike=None, expiry=None, **own), CURVES) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("strike", [2, 104])
def test_the_earlier_leg_of_a_chooser_sees_the_dividends_still_in_escrow(strike):
    call = EARLY * np.maximum(NET + 6 * LATE / EARLY - strike, 0)
    own = {"call_strike": strike, "put_strike": 150, "call_expiry": day(146), "put_expiry": day(365)}
    expected = mean(np.maximum(call, LATE * black(-1, FORWARDS, 150, REST)))
    assert npv(chooser(strike=None, expiry=None, **own), CURVES) == pytest.approx(expected, abs=1e-7)


def test_a_complex_chooser_agrees_with_quadrature():
    spots = 100 * np.exp((0.03 - 0.25**2 / 2) * 0.4 + 0.25 * np.sqrt(0.4) * SHOCKS)
    call, put = (
        np.exp(-0.05 * (0.4 + years)) * black(sign, spots * np.exp(0.03 * years), strike, 0.25 * np.sqrt(years))
        for sign, strike, years in ((1, 110, 0.6), (-1, 95, 0.2))
    )
    own = {"call_strike": 110, "put_strike": 95, "call_expiry": day(365), "put_expiry": day(219)}
    assert npv(chooser(strike=None, expiry=None, **own), ENV) == pytest.approx(mean(np.maximum(call, put)), abs=1e-7)


@given(markets, strikes, st.sampled_from([1, 146, 364, 365]))
def test_a_simple_chooser_is_a_call_and_a_put_to_the_choice_date(market, strike, choice):
    env, (_, rate, dividend, _), rest = environment(*market), market, (365 - choice) / 365
    put = option(option_type="Put", strike=strike * np.exp((dividend - rate) * rest), expiry=day(choice))
    expected = npv(option(strike=strike), env) + np.exp(-dividend * rest) * npv(put, env)
    assert npv(chooser(strike=strike, choice_date=day(choice)), env) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("outer", "sign"), [("Call", 1), ("Put", -1)])
@pytest.mark.parametrize(("inner", "inner_sign"), [("Call", 1), ("Put", -1)])
def test_compounds_are_exact_on_curves_with_dividends(outer, sign, inner, inner_sign):
    values = LATE / EARLY * black(inner_sign, FORWARDS, 100, REST)
    terms = compound(option_type=outer, inner_type=inner, settlement_date=day(365))
    assert npv(terms, CURVES) == pytest.approx(LATE * mean(np.maximum(sign * (values - 8), 0)), abs=1e-7)


@given(markets, types, strikes, strikes, st.sampled_from([1, 146, 365]))
def test_compounds_keep_parity_and_their_bounds_in_every_limit(market, inner_type, inner_strike, strike, days):
    env, terms = environment(*market), {"inner_type": inner_type, "inner_strike": inner_strike, "strike": strike}
    call, put = (npv(compound(option_type=each, expiry=day(days), **terms), env) for each in ("Call", "Put"))
    inner, cost = (
        npv(option(option_type=inner_type, strike=inner_strike), env),
        strike * np.exp(-market[1] * days / 365),
    )
    assert call - put == pytest.approx(inner - cost, abs=1e-9)
    assert 0 <= call <= inner + 1e-9
    assert 0 <= put <= cost + 1e-9


def test_a_call_on_a_call_of_the_same_expiry_adds_the_strikes():
    assert npv(compound(expiry=day(365)), ENV) == pytest.approx(npv(option(strike=108), ENV), abs=1e-11)


@pytest.mark.parametrize("option_type", ["Call", "Put"])
def test_a_forward_start_agrees_with_quantlib(option_type):
    exercise = ql.EuropeanExercise(ql_date(day(365)))
    theirs = ql.ForwardVanillaOption(1.05, ql_date(day(146)), payoff(option_type, 0), exercise)
    theirs.setPricingEngine(ql.ForwardEuropeanEngine(process()))
    expected = {"NPV": theirs.NPV(), "DELTA": theirs.delta(), "VEGA": theirs.vega(), "THETA": theirs.theta()}
    expected |= {"RHO": theirs.rho(), "RHO2": theirs.dividendRho()}
    assert dict(price(forward_start(option_type=option_type, strike_ratio=1.05), ENV, expected)) == pytest.approx(
        expected
    )


def test_the_greeks_of_a_forward_start_agree_with_bumps_on_curves():
    env = environment(discount_curves={"USD": {"pillars": {"2M": 0.02, "1Y": 0.05}, "day_count": "ACT/360"}})
    terms, names = forward_start(settlement_days=5), ["THETA", "RHO", "RHO_DISCOUNT", "RHO_GROWTH", "RHO2"]
    bumped = price(terms, env, names, "Black1FAnalyticDiscreteVanilla", NUMERIC_RHO_SHIFT=1e-5)
    assert dict(price(terms, env, names)) == pytest.approx(dict(bumped), abs=1e-6)


@pytest.mark.parametrize(("option_type", "sign"), [("Call", 1), ("Put", -1)])
@pytest.mark.parametrize("ratio", [0.9, 1.1])
def test_a_forward_strike_is_set_on_the_price_with_its_dividends(option_type, sign, ratio):
    expected = LATE * mean(black(sign, FORWARDS, ratio * (NET + 6 * LATE / EARLY), REST))
    assert npv(forward_start(option_type=option_type, strike_ratio=ratio), CURVES) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("terms", "pricer"),
    [
        (chooser(), "Black1FSemiAnalyticChooser"),
        (compound(), "Black1FSemiAnalyticCompound"),
        (forward_start(), "Black1FAnalyticVanilla"),
    ],
)
def test_dividends_under_the_spot_model_are_refused(terms, pricer):
    with pytest.raises(RefusalError, match="dividend"):
        npv(terms, CURVES, pricer, DIVIDEND_MODEL="Spot")
