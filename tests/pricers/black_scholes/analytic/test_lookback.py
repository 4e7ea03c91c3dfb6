import numpy as np
import pytest
import QuantLib as ql
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.special import ndtr

from framework import RefusalError
from tests.quantlib import payoff, process, ql_date
from tests.support import TODAY, day, environment, npv, option, price

FORMULA, MC = "Black1FAnalyticLookback", "Black1FMonteCarlo"
FLOATING = {"strike_type": "Floating", "strike": None}
MARKETS = st.sampled_from(["Call", "Put"]), st.floats(-0.03, 0.12), st.floats(0.1, 0.9), st.integers(10, 2000)


def lookback(**terms):
    return option(subtype="Lookback", **terms)


def quantlib(kind, engine, rate, vol, days, *terms):
    assume(abs(rate - 0.02) > 1e-3)  # it divides by the carry
    market = process(rate=rate, vol=vol)
    theirs = kind(*terms, ql.EuropeanExercise(ql_date(day(days))))
    theirs.setPricingEngine(engine(market))
    return theirs.NPV()


def floating(kind):
    return ql.FloatingTypePayoff(ql.Option.Call if kind == "Call" else ql.Option.Put)


@given(*MARKETS, st.floats(50, 170), st.floats(0, 40))
def test_whole_life_lookbacks_agree_with_quantlib(kind, rate, vol, days, strike, lead):
    env, low, high = environment(rate=rate, vol=vol), 100 - lead, 100 + lead
    terms = lookback(option_type=kind, strike=strike, expiry=day(days), running_min=low, running_max=high)
    best, worst = (high, low) if kind == "Call" else (low, high)
    engines = ql.ContinuousFixedLookbackOption, ql.AnalyticContinuousFixedLookbackEngine
    assert npv(terms, env) == pytest.approx(quantlib(*engines, rate, vol, days, best, payoff(kind, strike)), abs=1e-9)
    engines = ql.ContinuousFloatingLookbackOption, ql.AnalyticContinuousFloatingLookbackEngine
    expected = quantlib(*engines, rate, vol, days, worst, floating(kind))
    assert npv(terms | FLOATING, env) == pytest.approx(expected, abs=1e-9)


@given(*MARKETS, st.floats(0.15, 0.85), st.floats(1, 1.3))
def test_windows_agree_with_quantlib(kind, rate, vol, days, share, ratio):
    env, split = environment(rate=rate, vol=vol), day(round(share * days))
    terms = lookback(option_type=kind, expiry=day(days))
    engines = ql.ContinuousPartialFixedLookbackOption, ql.AnalyticContinuousPartialFixedLookbackEngine
    expected = quantlib(*engines, rate, vol, days, ql_date(split), payoff(kind, 100))
    assert npv(terms | {"window_start": split}, env) == pytest.approx(expected, abs=1e-7)
    ratio = ratio if kind == "Call" else 1 / ratio
    engines = ql.ContinuousPartialFloatingLookbackOption, ql.AnalyticContinuousPartialFloatingLookbackEngine
    expected = quantlib(*engines, rate, vol, days, 100.0, ratio, ql_date(split), floating(kind))
    found = npv(terms | FLOATING | {"window_end": split, "strike_ratio": ratio}, env)
    assert found == pytest.approx(expected, abs=1e-7)


def test_zero_carry_has_the_limit():
    half = 0.25 / 2
    mean_maximum = (2 + 2 * half**2) * ndtr(half) + 2 * half * np.exp(-(half**2) / 2) / np.sqrt(2 * np.pi)
    expected = 100 * np.exp(-0.05) * (mean_maximum - 1)
    assert npv(lookback(), environment(dividend=0.05)) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("pricer", [FORMULA, MC])
@pytest.mark.parametrize("vol", [0, 1e-7])
def test_no_volatility_gives_the_payoff_on_the_forwards(pricer, vol):
    rising, falling = environment(vol=vol), environment(vol=vol, dividend=0.08)
    gain, loss = 100 * np.exp(-0.05) * np.expm1(0.03), -100 * np.exp(-0.05) * np.expm1(-0.03)
    assert npv(lookback(), rising, pricer) == pytest.approx(gain, abs=1e-8)
    assert npv(lookback(), falling, pricer) == pytest.approx(0, abs=1e-8)
    assert npv(lookback(option_type="Put", **FLOATING), falling, pricer) == pytest.approx(loss, abs=1e-8)


@pytest.mark.parametrize("kind", ["Call", "Put"])
@pytest.mark.parametrize(
    "terms",
    [
        {"window_start": day(100), "window_end": day(250), "settlement_days": 10},
        FLOATING | {"window_start": day(100), "window_end": day(250), "strike_ratio": 0.95},
        FLOATING | {"running_min": 90, "running_max": 106, "strike_ratio": 1.05},
        {"window_start": day(100), "window_end": day(100)},
    ],
)
def test_formula_and_simulation_agree(kind, terms):
    env = environment(dividend_curves={"ACME": {"dividends": [{"ex_date": day(200), "amount": 4}]}})
    terms, settings = lookback(option_type=kind, **terms), {"DIVIDEND_MODEL": "Continuous"}
    found = npv(terms, env, MC, NUMBER_OF_PATHS=2**15, **settings)
    assert found == pytest.approx(npv(terms, env, FORMULA, **settings), rel=1.5e-3)


@pytest.mark.parametrize("model", ["Escrowed", "Spot"])
def test_with_dividends_the_maximum_is_the_sum_of_touches(model):
    env = environment(dividend_curves={"ACME": {"dividends": [{"ex_date": day(100), "amount": 6}]}})
    touch = option(subtype="DigitalBarrier", option_type=None, strike=None, payout=1, knock="In")
    points, weights = np.polynomial.legendre.leggauss(12)
    touches = [npv(touch | {"upper_barrier": 220 + 110 * point}, env, DIVIDEND_MODEL=model) for point in points]
    assert npv(lookback(strike=110), env, DIVIDEND_MODEL=model) == pytest.approx(110 * weights @ touches, rel=1.5e-3)


def test_one_date_to_come_is_a_vanilla_above_what_is_locked_in():
    env = environment(fixings={"ACME": {day(-10): 108}})
    expected = 8 * np.exp(-0.05) + npv(option(strike=108), env)
    assert npv(lookback(monitoring_dates=[day(-10), TODAY, day(365)]), env) == pytest.approx(expected, rel=1e-4)


def test_what_the_formula_cannot_honour_goes_to_simulation():
    sloped = environment(volatilities={"ACME": {"pillars": {"3M": 0.3, "1Y": 0.2}}})
    assert price(lookback(), sloped, NUMBER_OF_PATHS=1024).pricer == MC
    with pytest.raises(RefusalError, match="monitoring_dates"):
        npv(lookback(monitoring_dates=[day(100)]), environment(), FORMULA)
