"""Digitals, barriers, choosers and compounds on the PDE and the trees."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

from framework import RefusalError
from framework.numerics import black
from tests.pricers.black_scholes.american import american, cash, fixed_point
from tests.support import day, environment, npv, option, price

PDE, TREES = "Black1FFiniteDifference", ["Black1FBinomialVanilla", "Black1FTrinomial"]

markets = st.tuples(st.just(100), st.floats(-0.02, 0.1), st.floats(-0.01, 0.08), st.floats(0.04, 0.9))
either = st.sampled_from


def barrier(**terms):
    return option(**{"subtype": "Barrier", "knock": "Out"} | terms)


@st.composite
def closed_forms(draw, single=False):
    """A barrier product that has a formula, with levels in proportion to the deviation, and its market."""
    market, days = draw(markets), draw(st.integers(2, 2000))
    deviation = market[3] * math.sqrt(days / 365)
    trade = barrier(
        option_type=draw(either(["Call", "Put"])),
        strike=100 * math.exp(deviation * draw(st.floats(-1.5, 1.5))),
        expiry=day(days),
        knock=draw(either(["In", "Out"])),
        rebate=draw(either([0, 3])),
        rebate_at=draw(either(["Hit", "Expiry"])),
    )
    sides = draw(either([["lower"], ["upper"]] + [["lower", "upper"]] * (not single)))
    for side in sides:
        trade[f"{side}_barrier"] = 100 * math.exp(deviation * draw(st.floats(0.01, 2)) * (1 if side == "upper" else -1))
    cut, away = day(draw(st.integers(1, days - 1))), draw(st.floats(0, 0.1)) * (1 if sides[0] == "upper" else -1)
    extras = [{}, {f"{sides[0]}_growth": away}, {"monitoring": "Expiry"}, {"observations_per_year": 52}]
    trade |= draw(either([*extras, {"window_end": cut}, {"window_start": cut}]))
    kind = draw(either(["Barrier", "Barrier", "Digital", "Touch"]))
    if kind != "Barrier":
        trade |= {"subtype": "DigitalBarrier", "payout": 10}
    if kind == "Touch":
        del trade["strike"], trade["option_type"]
        trade["pay_at"] = draw(either(["Expiry", "Hit"])) if trade["knock"] == "In" else "Expiry"
    return trade, environment(*market)


@settings(max_examples=200)
@given(closed_forms())
def test_formula_against_pde(case):
    exact, ours = (price(*case, ["NPV", "DELTA"], pricer) for pricer in (None, PDE))
    assume(exact.pricer != PDE)
    assert ours["NPV"] == approx(exact["NPV"], abs=5e-4, rel=5e-5)
    assert ours["DELTA"] == approx(exact["DELTA"], abs=2e-4, rel=3e-3)


@given(closed_forms(single=True), either(TREES))
def test_formula_against_trees(case, tree):
    assert npv(*case, tree) == approx(npv(*case), abs=5e-3, rel=5e-4)


@given(markets, either(["Call", "Put"]), either([10, "Asset"]), either(["European", "American"]), st.floats(70, 140))
def test_digitals(market, option_type, payout, exercise, strike):
    trade = option(subtype="Digital", option_type=option_type, payout=payout, exercise=exercise, strike=strike)
    env = environment(*market)
    assert npv(trade, env, PDE) == approx(npv(trade, env), abs=2e-4 if payout == 10 else 2e-3)


@pytest.mark.parametrize(
    ("spot", "terms"),
    [(100, {"lower_barrier": 99.99}), (119.9, {"upper_barrier": 120}), (85.05, {"lower_barrier": 85, "knock": "In"})],
)
def test_greeks_beside_a_barrier(spot, terms):
    measures, env = ["DELTA", "GAMMA", "THETA", "VEGA", "RHO"], environment(spot)
    exact = dict(price(barrier(**terms), env, measures))
    ours = dict(price(barrier(**terms), env, measures, PDE))
    assert ours.pop("THETA") == approx(exact.pop("THETA"), abs=0.01)
    assert ours == approx(exact, rel=5e-3, abs=2e-5)


def by_convolution(dates, on_date, at_expiry):
    """Step back between dates by the trapezium rule on the lognormal density, in the default market."""
    step = math.log(1.2) / 400.5  # so that a level of 120 lies midway between two points
    prices = 100 * np.exp(step * np.arange(-4000, 4001))
    values, times = at_expiry(prices), [0, *dates]
    for start, end in zip(times[-2::-1], times[:0:-1], strict=True):
        values, years = on_date(prices, values), (end - start) / 365
        density = norm.pdf(step * np.arange(-3000, 3001), (0.03 - 0.25**2 / 2) * years, 0.25 * math.sqrt(years)) * step
        values = math.exp(-0.05 * years) * np.convolve(values, density[::-1], "same")
    return values[4000]


@pytest.mark.parametrize(("pricer", "error"), [(PDE, 1e-4), *((tree, 4e-3) for tree in TREES)])
def test_monitoring_dates_and_bermudan_exercise(pricer, error):
    days = [1, 30, 95, 180, 181, 300, 365]
    dates, env = [day(each) for each in days], environment()
    trade = barrier(upper_barrier=120, rebate=2, monitoring_dates=dates)
    expected = by_convolution(days, lambda s, v: np.where(s > 120, 2, v), lambda s: np.maximum(s - 100, 0))
    assert npv(trade, env, pricer) == approx(expected, abs=error)
    expected = by_convolution(days, lambda s, v: np.where(s > 120, 2, np.maximum(v, s - 100)), np.zeros_like)
    assert npv(trade | {"exercise": "Bermudan", "exercise_dates": dates}, env, pricer) == approx(expected, abs=error)
    digital = option(subtype="Digital", strike=120, payout=10, exercise="Bermudan", exercise_dates=dates)
    expected = by_convolution(days, lambda s, v: np.where(s > 120, 10, v), np.zeros_like)
    assert npv(digital, env, pricer) == approx(expected, abs=error)


@pytest.mark.parametrize("model", ["Escrowed", "Spot", "Continuous"])
@pytest.mark.parametrize("window", [{}, {"window_start": day(100), "window_end": day(250)}])
def test_dividends_and_curves(model, window):
    env = environment(
        dividend_curves=cash({100: 3, 250: 2, 365: 1}),
        volatilities={"ACME": {"pillars": {"3M": 0.35, "1Y": 0.25}}},
        parameters={"DIVIDEND_MODEL": model},
    )
    trade = barrier(lower_barrier=85, option_type="Put", **window)
    out = price(trade, env)
    assert out.pricer == PDE
    vanilla = npv(option(option_type="Put"), env)
    assert out["NPV"] + npv(trade | {"knock": "In"}, env) == approx(vanilla, abs=1e-4)
    assert out["NPV"] == approx(npv(trade, env, TREES[1]), abs=1e-3)
    simulated = price(trade, env, ["NPV", "STD_ERROR"], "Black1FMonteCarlo", NUMBER_OF_PATHS=16_384)
    assert out["NPV"] == approx(simulated["NPV"], abs=4 * simulated["STD_ERROR"])


def test_an_american_knock_out_is_exercised_just_before_the_hit():
    """With no yield that is the only early exercise of a call, so it is a European with a rebate."""
    env = environment(dividend=0)
    expected = npv(barrier(upper_barrier=125, rebate=25), env)
    for pricer in (PDE, *TREES):
        assert npv(barrier(upper_barrier=125, exercise="American"), env, pricer) == approx(expected, abs=5e-4)


def test_an_american_knock_in_becomes_an_american():
    distance, drift, days = math.log(0.85), 0.03 - 0.25**2 / 2, np.arange(365)
    nodes = np.unique(np.rint(365 * (1 - np.linspace(0, 1, 25) ** 2)).clip(0, 364).astype(int))
    puts = np.polynomial.Chebyshev.fit(nodes, [fixed_point("Put", 100, 365 - int(each), 85) for each in nodes], 10)
    years = (days + 0.5) / 365
    density = -distance / years * norm.pdf(distance, drift * years, 0.25 * np.sqrt(years))
    expected = (density * np.exp(-0.05 * years) * puts(days + 0.5)).sum() / 365
    assert npv(american(subtype="Barrier", knock="In", lower_barrier=85), environment()) == approx(expected, abs=5e-4)


def test_digital_barriers_with_early_exercise():
    env, digital = environment(), {"subtype": "DigitalBarrier", "payout": 10, "exercise": "American", "strike": 115}
    touch = {
        "subtype": "DigitalBarrier",
        "payout": 10,
        "knock": "In",
        "pay_at": "Hit",
        "strike": None,
        "option_type": None,
    }
    # With a rebate equal to the payout, either level pays the same: a double touch.
    both = npv(barrier(**touch, lower_barrier=85, upper_barrier=115), env)
    assert npv(barrier(**digital, lower_barrier=85, rebate=10), env) == approx(both, abs=1e-4)
    # A knock-in pays at the later of two levels on the same side.
    for level in (110, 120):
        later = npv(barrier(**touch, upper_barrier=max(level, 115)), env)
        assert npv(barrier(**digital, knock="In", upper_barrier=level), env) == approx(later, abs=1e-4)


@pytest.mark.parametrize("pricer", [PDE, *TREES])
@pytest.mark.parametrize("vol", [0, 1e-4, 2e-3])
@pytest.mark.parametrize("terms", [{"upper_barrier": 102}, {"upper_barrier": 110}, {"lower_barrier": 99}])
def test_hardly_any_volatility(pricer, vol, terms):
    trade, env = barrier(rebate=3, **terms), environment(vol=vol)
    assert npv(trade, env, pricer) == approx(npv(trade, env), abs=1.5e-3)


@pytest.mark.parametrize("model", ["Escrowed", "Continuous"])
def test_choosers_and_compounds_against_their_formulas(model):
    env = environment(dividend_curves=cash({90: 2, 300: 3}), parameters={"DIVIDEND_MODEL": model})
    legs = {"call_strike": 105, "call_expiry": day(365), "put_strike": 95, "put_expiry": day(200)}
    trades = [option(subtype="Chooser", choice_date=day(90), option_type=None, strike=None, expiry=None, **legs)]
    inner = {"inner_strike": 100, "inner_expiry": day(365), "strike": 7, "expiry": day(120), "settlement_days": 3}
    types = ["Call", "Put"]
    trades += [option(subtype="Compound", option_type=a, inner_type=b, **inner) for a in types for b in types]
    measures = ["NPV", "DELTA", "THETA", "VEGA"]
    for trade in trades:
        assert dict(price(trade, env, measures, PDE)) == approx(dict(price(trade, env, measures)), rel=5e-4, abs=1e-4)


def test_a_chooser_on_an_ex_date_under_spot():
    def at_the_choice(z):
        ex = 100 * math.exp((0.05 - 0.25**2 / 2) * 0.4 + 0.25 * math.sqrt(0.4) * z) - 5
        return max(black(sign, ex, 100 * math.exp(-0.03), 0.25 * math.sqrt(0.6)) for sign in (1, -1)) * norm.pdf(z)

    trade, env = (
        option(subtype="Chooser", option_type=None, choice_date=day(146)),
        environment(dividend_curves=cash({146: 5})),
    )
    result = price(trade, env, DIVIDEND_MODEL="Spot")
    assert result.pricer == PDE
    assert result["NPV"] == approx(math.exp(-0.02) * quad(at_the_choice, -8, 8, limit=200)[0], abs=1e-4)


def test_refusals():
    with pytest.raises(RefusalError, match="only one barrier"):
        npv(barrier(lower_barrier=80, upper_barrier=120), environment(), TREES[0])
    smile = environment(volatilities={"ACME": {"grid": {"1Y": {80: 0.3, 100: 0.25, 120: 0.22}}}})
    with pytest.raises(RefusalError, match="SMILE_ADJUSTMENT"):
        npv(option(subtype="Digital", payout=1), smile, PDE, SMILE_ADJUSTMENT=True)
    assert npv(option(), smile, PDE, SMILE_ADJUSTMENT=True) == approx(npv(option(), smile), abs=1e-4)


@pytest.mark.parametrize("vol", [0.0, 1e-7])
def test_barriers_with_no_volatility(vol):
    caught = barrier(option_type="Put", strike=100.5, lower_barrier=98.2, lower_growth=0.05, knock="In", rebate=3)
    assert npv(caught, environment(100, 0.0, 0.0, vol), PDE) == approx(0.5, abs=1e-6)
    # The forward meets the barrier when 100 has grown to 110, so the rebate is discounted by that ratio.
    rebate = barrier(lower_barrier=None, upper_barrier=110, knock="Out", rebate=11)
    assert npv(rebate, environment(100, 0.2, 0.0, vol), PDE) == approx(10, abs=1e-4)
    missed = barrier(lower_barrier=100 - 1e-7, knock="Out")
    for pricer in (PDE, *TREES):
        assert npv(missed, environment(100, 0.05, 0.0, vol), pricer) == approx(100 - 100 * math.exp(-0.05), abs=1e-4)


@pytest.mark.parametrize("start", [-60, 0, 1, 4])
@pytest.mark.parametrize("knock", ["In", "Out"])
def test_growing_barriers_that_start_about_now(start, knock):
    levels = {"lower_barrier": 90, "lower_growth": 0.1, "upper_barrier": 130, "upper_growth": -0.05}
    terms, measures = barrier(**levels, knock=knock, rebate=3, start_date=day(start)), ["NPV", "THETA"]
    found, expected = (price(terms, environment(), measures, each) for each in (PDE, "Black1FAnalyticBarrier"))
    assert found["NPV"] == approx(expected["NPV"], abs=3e-4)
    assert found["THETA"] == approx(expected["THETA"], abs=3e-3)


def test_bumped_greeks_just_before_a_choice():
    terms = option(subtype="Chooser", option_type=None, strike=97, choice_date=day(1))
    env, measures = environment(dividend_curves=cash({90: 5})), ["DELTA", "GAMMA"]
    found, expected = (price(terms, env, measures, each, DIVIDEND_MODEL="Continuous") for each in (PDE, None))
    assert [found[each] for each in measures] == approx([expected[each] for each in measures], rel=3e-3)


def test_gamma_of_a_payment_that_follows_the_hit_by_business_days():
    terms = american(subtype="Digital", strike=95, payout=10, days=730, settlement_days=3)
    found, expected = (price(terms, environment(rate=0.08, dividend=0.05), ["GAMMA"], each) for each in (PDE, None))
    assert found["GAMMA"] == approx(expected["GAMMA"], rel=0.01)


@pytest.mark.parametrize(("pricer", "error"), [(PDE, 2e-3), (TREES[0], 0.02)])
def test_theta_when_cash_dividends_are_a_yield(pricer, error):
    terms = option(subtype="Digital", strike=95, payout=10, exercise="American", exercise_start=day(60))
    env = environment(dividend_curves=cash({30: 2.5, 180: 3}))
    found, expected = (price(terms, env, ["THETA"], each, DIVIDEND_MODEL="Continuous") for each in (pricer, None))
    assert expected.pricer == "Black1FAnalyticDigital"
    assert found["THETA"] == approx(expected["THETA"], rel=error)
