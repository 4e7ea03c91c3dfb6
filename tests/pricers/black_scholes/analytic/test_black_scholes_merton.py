import math

import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from framework import RefusalError
from tests.quantlib import payoff, process, ql_date
from tests.support import day, environment, npv, option, price

TYPES = st.sampled_from(["Call", "Put"])
MARKETS = st.tuples(st.floats(20, 300), st.floats(-0.05, 0.3), st.floats(-0.02, 0.1), st.floats(0.02, 2))


def quantlib_option(option_type, strike, days, engine):
    built = ql.VanillaOption(payoff(option_type, strike), ql.EuropeanExercise(ql_date(day(days))))
    built.setPricingEngine(engine)
    return built


@given(TYPES, MARKETS, st.integers(1, 5000))
def test_price_and_greeks_match_quantlib(option_type, flat, days):
    theirs = quantlib_option(option_type, 100, days, ql.AnalyticEuropeanEngine(process(*flat)))
    expected = {"NPV": theirs.NPV(), "DELTA": theirs.delta(), "GAMMA": theirs.gamma(), "VEGA": theirs.vega()}
    expected |= {"THETA": theirs.theta(), "RHO": theirs.rho(), "RHO2": theirs.dividendRho()}
    expected["DELTA_FORWARD"] = theirs.deltaForward()
    result = price(option(option_type=option_type, expiry=day(days)), environment(*flat), list(expected))
    assert dict(result) == pytest.approx(expected, rel=1e-8, abs=1e-8)


def test_the_published_example_of_black_scholes():
    """Hull's call and put: spot 42, strike 40, 10%, 20%, six months."""
    env = environment(42, 0.1, 0, 0.2, day_count="ACT/360")
    values = [npv(option(option_type=each, strike=40, expiry=day(180)), env) for each in ("Call", "Put")]
    assert values == pytest.approx([4.76, 0.81], abs=0.005)


@pytest.mark.parametrize("pricer", ["Black1FAnalyticVanilla", "Black1FAnalyticDiscreteVanilla"])
def test_escrowed_dividends_match_quantlib_and_spot_dividends_are_refused(pricer):
    cash = {day(60): 1.5, day(240): 2.0}
    schedule = ql.DividendVector([ql_date(each) for each in cash], list(cash.values()))
    theirs = quantlib_option("Put", 100, 365, ql.AnalyticDividendEuropeanEngine(process(dividend=0), schedule))
    env = environment(dividend_curves={"ACME": {"dividends": [{"ex_date": d, "amount": a} for d, a in cash.items()]}})
    result = price(option(option_type="Put"), env, ["NPV", "DELTA", "THETA", "RHO"], pricer, NUMERIC_RHO_SHIFT=1e-5)
    assert list(result.values()) == pytest.approx([theirs.NPV(), theirs.delta(), theirs.theta(), theirs.rho()], 1e-7)
    with pytest.raises(RefusalError, match="dividend"):
        npv(option(), env, pricer, DIVIDEND_MODEL="Spot")


def test_a_currency_option_is_garman_kohlhagen_and_its_inverse_agrees():
    env = environment(fx={"EURUSD": 1.1}, discount_curves={"USD": 0.05, "EUR": 0.02}, volatilities={"EURUSD": 0.1})
    theirs = quantlib_option("Call", 1.15, 365, ql.AnalyticEuropeanEngine(process(1.1, 0.05, 0.02, 0.1)))
    call = price(option(underlying="EURUSD", strike=1.15), env, ["NPV", "DELTA", "RHO", "RHO2", "FX_DELTA"])
    assert list(call.values())[:4] == pytest.approx([theirs.NPV(), theirs.delta(), theirs.rho(), theirs.dividendRho()])
    assert (call.currency, call["FX_DELTA.EURUSD"]) == ("USD", pytest.approx(call["DELTA"], 1e-6))
    put = price(option(underlying="USDEUR", strike=1 / 1.15, option_type="Put", quantity=1.15), env)
    assert (put.currency, put["NPV"] * 1.1) == ("EUR", pytest.approx(call["NPV"]))


def test_an_option_on_a_future_is_black_76():
    env = environment(underlyings={"ACME": {"currency": "USD", "spot": 105, "kind": "Future"}})
    assert npv(option(), env) == pytest.approx(ql.blackFormula(ql.Option.Call, 100, 105, 0.25, math.exp(-0.05)))


@given(
    TYPES, st.sampled_from([0, 1e-300, 1e-12, 3]), st.sampled_from([0, 1e-9, 100, 1e9]), st.sampled_from([0, 1, 18000])
)
def test_limits_are_finite_and_within_bounds(option_type, vol, strike, days):
    measures = ["NPV", "FORWARD", "DELTA", "GAMMA", "VEGA", "VANNA", "VOLGA", "THETA", "RHO", "LAMBDA", "THETA_1D"]
    result = price(
        option(option_type=option_type, strike=strike, expiry=day(days)), environment(100, 0, 0, vol), measures
    )
    sign = 1 if option_type == "Call" else -1
    assert max(sign * (100 - strike), 0) * (1 - 1e-12) <= result["NPV"] <= (100 if sign > 0 else strike)
