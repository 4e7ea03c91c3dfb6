import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from framework import RefusalError
from tests.quantlib import payoff, process, ql_date
from tests.support import TODAY, day, environment, npv, option, price

GRID = "SVJFiniteDifference"
USUAL = {"v0": 0.04, "kappa": 2, "theta": 0.045, "xi": 0.5, "rho": -0.6}
ROUGH = {"v0": 0.04, "kappa": 0.5, "theta": 0.04, "xi": 1, "rho": -0.7}  # which breaks Feller's condition
CASH = {"ACME": {"dividends": [{"ex_date": day(120), "amount": 2}, {"ex_date": day(300), "amount": 2.5}]}}


def heston(model, **more):
    return environment(models={"ACME": {"type": "Heston", **model}}, **more)


def quantlib_model(model):
    flat = process()
    return ql.HestonModel(
        ql.HestonProcess(flat.riskFreeRate(), flat.dividendYield(), flat.stateVariable(), *model.values())
    )


def quantlib_put(model, strike, days, sizes, american=True):
    exercise = (
        ql.AmericanExercise(ql_date(TODAY), ql_date(day(days))) if american else ql.EuropeanExercise(ql_date(day(days)))
    )
    put = ql.VanillaOption(payoff("Put", strike), exercise)
    put.setPricingEngine(ql.FdHestonVanillaEngine(quantlib_model(model), *sizes))
    return put.NPV()


@settings(max_examples=25)
@given(
    st.fixed_dictionaries(
        {
            "v0": st.floats(0.005, 0.3),
            "kappa": st.floats(0, 8),
            "theta": st.floats(0.01, 0.3),
            "xi": st.floats(0.01, 1),
            "rho": st.floats(-0.8, 0.8),
        }
    ),
    st.integers(1, 730),
    st.floats(85, 115),
)
def test_a_european_is_the_integrals(model, days, strike):
    terms, env = option(strike=strike, expiry=day(days)), heston(model)
    assert npv(terms, env, GRID) == approx(npv(terms, env, "HestonFourier"), abs=0.015)


def test_the_greeks_are_the_integrals():
    measures, env = ["DELTA", "GAMMA", "VEGA", "THETA", "RHO", "VOLATILITY"], heston(USUAL, dividend_curves=CASH)
    expected = price(option(), env, measures[:-1], "SVJFourier")
    found = dict(price(option(), env, measures, "PricerHestonFiniteDifference"))
    assert 0.2 < found.pop("VOLATILITY") < 0.045**0.5
    assert found == approx(dict(expected), rel=3e-3)


@pytest.mark.parametrize(("spot", "value"), [(8, 2.0), (9, 1.10762), (10, 0.52003), (11, 0.21368)])
def test_ikonen_and_toivanens_american_put(spot, value):
    model = {"v0": 0.0625, "kappa": 5, "theta": 0.16, "xi": 0.9, "rho": 0.1}
    env = heston(model, spot=spot, rate=0.1, dividend=0, day_count="ACT/360")
    assert npv(option(option_type="Put", strike=10, expiry=day(90), exercise="American"), env, GRID) == approx(
        value, abs=2e-4
    )


@pytest.mark.parametrize("model", [USUAL, ROUGH])
def test_an_american_put_is_quantlibs(model):
    terms = option(option_type="Put", strike=105, exercise="American")
    # QuantLib's grid is slow to converge where Feller's condition fails. Most of its error is its European's too.
    american, european = (quantlib_put(model, 105, 365, (100, 150, 50), early) for early in (True, False))
    exact = npv(option(option_type="Put", strike=105), heston(model), "SVJFourier")
    assert npv(terms, heston(model), GRID) == approx(exact + american - european, abs=0.02)


@pytest.mark.parametrize(
    ("terms", "parameters"),
    [
        (option(subtype="Barrier", knock="In", lower_barrier=85, upper_barrier=120, rebate=2), {}),
        (
            option(subtype="Barrier", knock="Out", upper_barrier=125, monitoring_dates=[day(120), day(240)]),
            {"DIVIDEND_MODEL": "Spot"},
        ),
        (option(subtype="Chooser", option_type=None, choice_date=day(150)), {}),
    ],
)
def test_it_agrees_with_the_simulation(terms, parameters):
    env = heston(USUAL, dividend_curves=CASH)
    paths = price(terms, env, ["NPV", "STD_ERROR"], "HestonMonteCarlo", NUMBER_OF_PATHS=2**15, **parameters)
    assert npv(terms, env, GRID, **parameters) == approx(paths["NPV"], abs=4 * paths["STD_ERROR"] + 0.02)


def test_jumps_are_refused():
    bates = {"type": "Bates", **USUAL, "jump_intensity": 1, "jump_mean": -0.1, "jump_vol": 0.1}
    with pytest.raises(RefusalError, match="no jumps"):
        npv(option(), environment(models={"ACME": bates}), GRID)
