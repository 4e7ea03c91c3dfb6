import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.stats import norm

from framework import RefusalError
from tests.pricers.stochastic_volatility.support import (
    ABROAD,
    BATES,
    CURVES,
    HESTON,
    LOG_OU,
    MERTON,
    cev,
    modelled,
    ql_process,
)
from tests.quantlib import payoff, ql_date
from tests.support import day, environment, npv, option, price

SVJ, CEV = "SVJMonteCarloExotic", "CEVMonteCarlo"


def engines(model):
    return (CEV, "CEVAnalytic") if model["type"] == "CEV" else (SVJ, "SVJFourier")


def simulated(trade, model, paths=2**15, market=None, **parameters):
    """The price, to within four standard errors and a tenth of a percent."""
    env = modelled(model, **market or {})
    found = price(trade, env, ["NPV", "STD_ERROR"], engines(model)[0], NUMBER_OF_PATHS=paths, **parameters)
    assert found["STD_ERROR"] < 0.006 * found["NPV"]
    return pytest.approx(found["NPV"], abs=4 * found["STD_ERROR"] + 1e-3 * found["NPV"])


@pytest.mark.parametrize(
    "model",
    [
        HESTON,
        HESTON | {"kappa": 0.5, "xi": 1, "rho": -0.9},
        HESTON | {"v0": 0.09, "xi": 0},
        HESTON | {"v0": 0, "rho": -1},
        HESTON | {"kappa": 0, "rho": 0.6},
        BATES,
        MERTON,
        MERTON | {"jump_intensity": 30, "jump_mean": 0.01, "jump_vol": 0.03},
        cev(-1, 0.5),
        cev(0.5),
        cev(1),
        cev(1.3),
    ],
)
def test_a_put_on_curves_agrees_with_the_formula(model):
    trade = option(option_type="Put", strike=95, settlement_days=5)
    assert npv(trade, modelled(model, **CURVES), engines(model)[1]) == simulated(trade, model, market=CURVES)


@pytest.mark.parametrize("model", [BATES, MERTON, cev(0.5)])
def test_greeks_agree_with_the_formula(model):
    greeks, env, trade = ["DELTA", "VEGA", "THETA", "THETA_1D"], modelled(model), option(expiry=day(180))
    found, expected = (price(trade, env, greeks, each, NUMBER_OF_PATHS=2**15) for each in engines(model))
    assert dict(found) == pytest.approx(dict(expected), rel=0.02)


@pytest.mark.parametrize("model", [MERTON | {"vol": 0.3, "jump_intensity": 0}, cev(1)])
def test_dividends_under_spot_come_off_the_price(model):
    expected = npv(option(), environment(vol=0.3, **CURVES), "Black1FFiniteDifference", DIVIDEND_MODEL="Spot")
    assert expected == simulated(option(), model, market=CURVES, DIVIDEND_MODEL="Spot")


def test_log_ou_without_vol_of_vol_is_black_on_the_mean_variance():
    variance = quad(lambda t: math.exp(2 * (-1.6 + (math.log(0.3) + 1.6) * math.exp(-2 * t))), 0, 1)[0]
    assert npv(option(), environment(vol=math.sqrt(variance))) == simulated(option(), LOG_OU | {"xi": 0})


def test_log_ou_agrees_with_black_s_formula_mixed_over_paths_of_volatility():
    """Romano and Touzi (1997), on Euler steps of a day."""
    random, dt, (vol0, kappa, theta, xi, rho) = np.random.default_rng(3), 1 / 365, list(LOG_OU.values())[1:]
    logs, driven, variance = np.full(20_000, math.log(vol0)), 0.0, 0.0
    for _ in range(365):
        shocks = math.sqrt(dt) * np.outer([1, -1], random.standard_normal(10_000)).ravel()
        driven, variance = driven + np.exp(logs) * shocks, variance + np.exp(2 * logs) * dt
        logs += kappa * (theta - logs) * dt + xi * shocks
    forwards, deviations = 100 * np.exp(rho * driven - rho**2 * variance / 2), np.sqrt((1 - rho**2) * variance)
    d1 = np.log(forwards / 120) / deviations + deviations / 2
    expected = np.mean(forwards * norm.cdf(d1) - 120 * norm.cdf(d1 - deviations))
    found = npv(option(strike=120), modelled(LOG_OU, rate=0, dividend=0), SVJ, NUMBER_OF_PATHS=2**16)
    assert found == pytest.approx(expected, rel=0.015)


def test_a_continuous_barrier_feels_the_skew_within_a_step():
    """On steps this long, a bridge with one variance is 3% too low."""
    barrier = ql.BarrierOption(ql.Barrier.UpOut, 120, 0, payoff("Call", 100), ql.EuropeanExercise(ql_date(day(365))))
    model, values = ql.HestonModel(ql_process(HESTON)), []
    for size in (1, 2):  # the error is of the first order
        barrier.setPricingEngine(ql.FdHestonBarrierEngine(model, 25 * size, 100 * size, 25 * size))
        values.append(barrier.NPV())
    trade = option(subtype="Barrier", upper_barrier=120, knock="Out")
    assert 2 * values[1] - values[0] == simulated(trade, HESTON, 2**16, ACCURACY_LEVEL=3)


def test_barriers_and_extremes_of_a_normal_price_follow_from_reflection():
    market, deviation = {"rate": 0, "dividend": 0}, 20.0

    def call(spot):
        return quad(lambda x: (x - 100) * norm.pdf(x, spot, deviation), 100, 300)[0]

    barrier = option(subtype="Barrier", lower_barrier=90, knock="Out")
    assert call(100) - call(80) == simulated(barrier, cev(0, 0.2), market=market, ACCURACY_LEVEL=0)
    assert 2 * call(100) == simulated(option(subtype="Lookback"), cev(0, 0.2), market=market, ACCURACY_LEVEL=0)


def test_a_jump_may_cross_a_barrier_and_does_not_lower_an_average():
    # With no diffusion the price creeps up between falls, and the first of them is a hit.
    model = MERTON | {"vol": 0, "jump_mean": -0.5, "jump_vol": 0}
    terms = {"strike": None, "option_type": None, "payout": 1, "lower_barrier": 99, "knock": "Out"}
    assert math.exp(-0.05 - 0.8) == simulated(option(subtype="DigitalBarrier", **terms), model)
    average = option(subtype="Asian", monitoring="Continuous", start_date=day(0), strike=0)
    assert 100 * math.expm1(0.03) / 0.03 * math.exp(-0.05) == simulated(average, model)


@pytest.mark.parametrize("model", [HESTON, BATES, MERTON, LOG_OU, cev(0.3), cev(-1, 0.5)])
def test_an_option_s_value_on_a_later_date_is_a_martingale(model):
    inner = {"inner_type": "Put", "inner_strike": 105, "inner_expiry": day(365)}
    compound = option(subtype="Compound", strike=0, expiry=day(90), **inner)
    env = modelled(model, **CURVES)
    put = npv(
        option(option_type="Put", strike=105), env, SVJ if model is LOG_OU else engines(model)[1], NUMBER_OF_PATHS=2**16
    )
    assert put == simulated(compound, model, market=CURVES)


def test_a_chooser_is_a_call_and_an_earlier_put():
    env, market = modelled(HESTON, dividend=0), {"dividend": 0}
    put = option(option_type="Put", strike=100 * math.exp(-0.05 * 265 / 365), expiry=day(100))
    chooser = option(subtype="Chooser", option_type=None, choice_date=day(100))
    assert npv(option(), env, "SVJFourier") + npv(put, env, "SVJFourier") == simulated(chooser, HESTON, market=market)


def test_other_kinds_of_model_are_refused():
    with pytest.raises(RefusalError, match="needs a CEV model, and that of ACME is LogOU"):
        npv(option(), modelled(LOG_OU), CEV)


@pytest.mark.parametrize("model", [BATES, cev(0.5)])
def test_a_quanto_has_the_models_law_about_the_quanto_forward(model):
    quanto, formula = option(currency="EUR", fx_mode="Quanto", fixed_fx=1.5), engines(model)[1]
    at_home = price(option(), modelled(model, dividend=0.035), ["NPV", "DELTA"], formula)
    found = price(quanto, modelled(model, **ABROAD), ["NPV", "DELTA"], formula)
    for measure in ("NPV", "DELTA"):
        assert found[measure] == pytest.approx(1.5 * math.exp(0.05 - 0.01) * at_home[measure], rel=1e-7)
    assert found["NPV"] == simulated(quanto, model, market=ABROAD)
