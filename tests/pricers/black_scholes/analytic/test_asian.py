import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from framework import RefusalError
from framework.numerics import black
from tests.quantlib import payoff, process, ql_date
from tests.support import TODAY, day, environment, npv, option, price

FORMULA, LEVY, MC = "Black1FAnalyticAsian", "Black1FLevyAsian", "Black1FMonteCarlo"
DATES = [day(73 * each) for each in range(1, 6)]
CONTINUOUS = {"averaging_dates": None, "monitoring": "Continuous", "start_date": TODAY}
FLOATING = {"strike_type": "Floating", "strike": None}
CURVES = {
    "discount_curves": {"USD": {"pillars": {day(120): 0.01, day(400): 0.06}}},
    "volatilities": {"ACME": {"pillars": {day(90): 0.35, day(400): 0.24}}},
    "fixings": {"ACME": {day(-40): 93}},
}
KINDS = st.sampled_from(["Call", "Put"]), st.floats(60, 150), st.floats(-0.02, 0.1), st.floats(0.02, 0.9)


def asian(**terms):
    return option(**{"subtype": "Asian", "averaging_dates": DATES} | terms)


@given(*KINDS, st.booleans())
def test_averages_on_dates_agree_with_quantlib(kind, strike, rate, vol, geometric):
    market = process(rate=rate, vol=vol)
    average = (ql.Average.Geometric, 1.0) if geometric else (ql.Average.Arithmetic, 0.0)
    dates, exercise = [ql_date(each) for each in DATES], ql.EuropeanExercise(ql_date(day(365)))
    theirs = ql.DiscreteAveragingAsianOption(*average, 0, dates, payoff(kind, strike), exercise)
    engine = ql.AnalyticDiscreteGeometricAveragePriceAsianEngine if geometric else ql.TurnbullWakemanAsianEngine
    theirs.setPricingEngine(engine(market))
    terms = asian(option_type=kind, strike=strike, average="Geometric" if geometric else "Arithmetic")
    assert npv(terms, environment(rate=rate, vol=vol), FORMULA) == pytest.approx(theirs.NPV(), abs=1e-9)


@given(*KINDS)
def test_a_continuous_geometric_average_agrees_with_quantlib(kind, strike, rate, vol):
    market, exercise = process(rate=rate, vol=vol), ql.EuropeanExercise(ql_date(day(365)))
    theirs = ql.ContinuousAveragingAsianOption(ql.Average.Geometric, payoff(kind, strike), exercise)
    theirs.setPricingEngine(ql.AnalyticContinuousGeometricAveragePriceAsianEngine(market))
    terms = asian(option_type=kind, strike=strike, average="Geometric", **CONTINUOUS)
    assert npv(terms, environment(rate=rate, vol=vol)) == pytest.approx(theirs.NPV(), abs=1e-9)


def test_levy_at_zero_carry_has_the_limit_of_the_second_moment():
    variance = 0.25**2
    deviation = np.sqrt(np.log(2 * (np.expm1(variance) - variance) / variance**2))
    expected = np.exp(-0.05) * black(1, 100, 100, deviation)
    assert npv(asian(**CONTINUOUS), environment(dividend=0.05), LEVY) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("rate", "vol", "days", "value"), [(0.18, 0.3, 365, 0.2183875), (0.05, 0.5, 730, 0.3500952)])
def test_a_continuous_arithmetic_average_has_the_values_of_linetsky(rate, vol, days, value):
    terms = asian(strike=2, expiry=day(days), **CONTINUOUS)
    assert npv(terms, environment(2, rate, 0, vol)) == pytest.approx(value, rel=5e-4)


@pytest.mark.parametrize(
    "terms",
    [
        {"averaging_dates": [day(-40), TODAY, *DATES[:3]], "settlement_days": 5},
        {"averaging_dates": [day(-40), *DATES[:3]], "option_type": "Put", **FLOATING},
        CONTINUOUS | {"start_date": day(-100), "running_average": 108},
        CONTINUOUS | {"start_date": day(60)} | FLOATING,
    ],
)
def test_geometric_formula_and_simulation_agree_on_curves(terms):
    env, terms, measures = environment(**CURVES), asian(average="Geometric", **terms), ["NPV", "DELTA", "VEGA", "THETA"]
    exact, found = price(terms, env, measures), price(terms, env, measures, MC, NUMBER_OF_PATHS=2**14)
    assert exact.pricer == FORMULA
    assert found["NPV"] == pytest.approx(exact["NPV"], rel=1e-3)
    assert (found["DELTA"], found["VEGA"]) == pytest.approx((exact["DELTA"], exact["VEGA"]), rel=0.02)
    assert found["THETA"] == pytest.approx(exact["THETA"], abs=0.04)  # it is near zero with a floating strike


@pytest.mark.parametrize("model", ["Escrowed", "Continuous", "Spot"])
@pytest.mark.parametrize("seen", [{}, CONTINUOUS])
def test_with_no_strike_it_is_worth_the_mean_forward(model, seen):
    env = environment(rate=0, dividend_curves={"ACME": {"dividends": [{"ex_date": day(146), "amount": 5}]}})
    years = (np.arange(10_000) + 0.5) / 10_000 if seen else np.arange(1, 6) / 5
    expected = np.mean(100 * 0.95**years if model == "Continuous" else 100 - 5 * (years >= 0.4))
    terms = asian(strike=0, **seen)
    assert npv(terms, env, DIVIDEND_MODEL=model, NUMBER_OF_PATHS=2**14) == pytest.approx(expected, rel=5e-5)
    if model != "Spot":
        assert npv(terms, env, FORMULA, DIVIDEND_MODEL=model) == pytest.approx(expected, rel=1e-9)


def test_approximations_run_only_by_name_and_are_close():
    cash = environment(dividend_curves={"ACME": {"dividends": [{"ex_date": day(200), "amount": 4}]}})
    for terms in (asian(), asian(**FLOATING), asian(average="Geometric")):
        routed, named = price(terms, cash), price(terms, cash, ["NPV", "MODEL"], FORMULA)
        assert routed.pricer == MC
        assert named["MODEL"]["approximations"]
        assert named["NPV"] == pytest.approx(routed["NPV"], rel=0.01)
    with pytest.raises(RefusalError, match="Spot"):
        npv(asian(), cash, FORMULA, DIVIDEND_MODEL="Spot")
    with pytest.raises(RefusalError, match="arithmetic"):
        npv(asian(average="Geometric"), cash, LEVY)


@pytest.mark.parametrize("pricer", [FORMULA, MC])
def test_with_no_volatility_it_is_the_payoff_on_the_forwards(pricer):
    expected = np.exp(-0.05) * (100 * np.exp(0.03 * np.arange(1, 6) / 5).mean() - 100)
    assert npv(asian(), environment(vol=0), pricer) == pytest.approx(expected, abs=1e-10)
