import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from framework import price_book
from tests.quantlib import process, ql_date
from tests.support import TODAY, day, environment, npv, option, price

SKEW = {"ACME": {"grid": {"1Y": {80: 0.33, 100: 0.25, 120: 0.22}}}}

markets = st.tuples(st.just(100.0), st.floats(0.001, 0.12), st.floats(0, 0.1), st.floats(0.08, 0.9))
types, payouts = st.sampled_from(["Call", "Put"]), st.sampled_from([7.0, "Asset"])


def digital(**terms):
    return option(**{"subtype": "Digital", "payout": 7} | terms)


def quantlib(market, option_type, strike, payout, exercise, engine):
    kind = getattr(ql.Option, option_type)
    pays = ql.AssetOrNothingPayoff(kind, strike) if payout == "Asset" else ql.CashOrNothingPayoff(kind, strike, payout)
    theirs = ql.VanillaOption(pays, exercise)
    theirs.setPricingEngine(engine(process(*market)))
    return theirs


@given(markets, types, st.floats(50, 180), payouts)
def test_europeans_and_their_greeks_agree_with_quantlib(market, option_type, strike, payout):
    exercise = ql.EuropeanExercise(ql_date(day(365)))
    theirs = quantlib(market, option_type, strike, payout, exercise, ql.AnalyticEuropeanEngine)
    expected = {"NPV": theirs.NPV(), "DELTA": theirs.delta(), "GAMMA": theirs.gamma(), "VEGA": theirs.vega()}
    expected |= {"THETA": theirs.theta(), "RHO": theirs.rho(), "RHO2": theirs.dividendRho()}
    result = price(digital(option_type=option_type, strike=strike, payout=payout), environment(*market), expected)
    assert dict(result) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("payout", [7, "Asset"])
@pytest.mark.parametrize("option_type", ["Call", "Put"])
def test_vanna_and_volga_are_the_slopes_of_delta_and_vega(payout, option_type):
    terms, names = digital(payout=payout, option_type=option_type, strike=115), ["DELTA", "VEGA", "VANNA", "VOLGA"]
    down, here, up = (price(terms, environment(vol=0.25 + step), names) for step in (-1e-5, 0, 1e-5))
    assert here["VANNA"] == pytest.approx((up["DELTA"] - down["DELTA"]) / 2e-5, rel=1e-6)
    assert here["VOLGA"] == pytest.approx((up["VEGA"] - down["VEGA"]) / 2e-5, rel=1e-6)


@given(markets, st.floats(50, 99) | st.floats(101, 180), payouts)
def test_americans_agree_with_quantlib(market, strike, payout):
    option_type = "Call" if strike > 100 else "Put"
    exercise = ql.AmericanExercise(ql_date(TODAY), ql_date(day(365)))
    theirs = quantlib(market, option_type, strike, payout, exercise, ql.AnalyticDigitalAmericanEngine)
    terms = digital(option_type=option_type, strike=strike, payout=payout, exercise="American")
    assert npv(terms, environment(*market)) == pytest.approx(theirs.NPV(), abs=1e-8)


def test_an_american_exercisable_only_at_expiry_is_european_at_the_volatility_of_its_strike():
    env = environment(volatilities=SKEW)
    american = digital(strike=85, exercise="American", exercise_start=day(365))
    assert npv(american, env, "Black1FAnalyticDigital") == pytest.approx(npv(digital(strike=85), env))


@pytest.mark.parametrize("strike", [90, 100, 111])
@pytest.mark.parametrize(("option_type", "sign"), [("Call", 1), ("Put", -1)])
def test_the_smile_adjustment_gives_a_tight_spread(strike, option_type, sign):
    env, shared = environment(volatilities=SKEW), {"option_type": option_type}
    below, here, above = (npv(option(strike=strike + step, **shared), env) for step in (-1e-4, 0, 1e-4))
    spread = sign * (below - above) / 2e-4
    cash, asset = (
        npv(digital(strike=strike, payout=each, **shared), env, SMILE_ADJUSTMENT=True) for each in (1, "Asset")
    )
    assert cash == pytest.approx(spread, abs=1e-6)
    assert asset == pytest.approx(sign * here + strike * spread, abs=1e-4)
    assert abs(cash - npv(digital(strike=strike, payout=1, **shared), env)) > 0.01


@pytest.mark.parametrize(("vol", "strike"), [(0, 90), (0.25, 0)])
def test_limits_have_finite_greeks(vol, strike):
    result = price(digital(strike=strike), environment(vol=vol), ["NPV", "DELTA", "GAMMA", "VEGA", "VANNA", "VOLGA"])
    assert list(result.values()) == pytest.approx([7 * np.exp(-0.05), 0, 0, 0, 0, 0])


def test_a_book_mixes_cash_and_asset_payouts():
    env = environment(volatilities=SKEW, parameters={"SMILE_ADJUSTMENT": True})
    rows = [digital(strike=80 + 4 * index, payout="Asset" if index % 2 else index + 1) for index in range(12)]
    assert price_book(rows, env, ["DELTA"])["DELTA"] == pytest.approx(
        [price(row, env, "DELTA")["DELTA"] for row in rows]
    )
