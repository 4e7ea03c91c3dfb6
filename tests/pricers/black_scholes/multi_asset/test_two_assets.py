import math

import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from framework import RefusalError
from tests.pricers.black_scholes.multi_asset.support import CURVED, on, several
from tests.quantlib import payoff, process, ql_date
from tests.support import day, environment, npv, option, price

FORMULA, PATHS = "Black2FAnalytic", "BlackNFMonteCarlo"
TWO = {"strike": None, "option_type": None, "strikes": [105, 90]}
SHAPES = [
    on("Basket", weights=[0.6, 0.4]),
    on("Basket", weights=[-1, 0.3], strike=-70, option_type="Put"),
    on("Spread", strike=8),
    on("Spread", strike=0, weights=[1, 1.1], option_type="Put"),
    on("Performance", style="BestOf", option_type="Put"),
    on("Performance", style="WorstOf", initial_levels=[1.1, 0.9], strike=90),
    on("Performance", style="Rainbow", rank_weights=[0.7, 0.3]),
    on("DualStrike", **TWO, option_types=["Call", "Put"]),
    on("DualStrike", **TWO, option_types=["Put", "Put"]),
    on("TwoAssetDigital", **TWO, option_types=["Put", "Call"], payout=10),
    on("TwoAssetCorrelation", **TWO | {"option_type": "Put"}),
]


def agrees_with_paths(terms, env, **parameters):
    paths = price(terms, env, ["NPV", "STD_ERROR"], PATHS, NUMBER_OF_PATHS=2**15, **parameters)
    return npv(terms, env, FORMULA, **parameters) == approx(paths["NPV"], abs=5 * paths["STD_ERROR"] + 1e-3)


def in_quantlib(basket, engine):
    trade = ql.BasketOption(basket, ql.EuropeanExercise(ql_date(day(365))))
    trade.setPricingEngine(engine)
    return trade.NPV()


@pytest.mark.parametrize("kind", ["Call", "Put"])
@pytest.mark.parametrize("correlation", [-0.8, 0.4, 0.95])
def test_best_worst_and_spread_match_quantlib(kind, correlation):
    env, assets = several(correlation=correlation), (process(), process(95, 0.05, 0.01, 0.35))
    for style, basket in (("BestOf", ql.MaxBasketPayoff), ("WorstOf", ql.MinBasketPayoff)):
        expected = in_quantlib(basket(payoff(kind, 100)), ql.StulzEngine(*assets, correlation))
        assert npv(on("Performance", style=style, option_type=kind), env, FORMULA) == approx(expected, abs=1e-9)
    engine = ql.ChoiBasketEngine(list(assets), ql.Matrix([[1, correlation], [correlation, 1]]), 40)
    expected = in_quantlib(ql.SpreadBasketPayoff(payoff(kind, 12)), engine)
    assert npv(on("Spread", strike=12, option_type=kind), env, FORMULA) == approx(expected, abs=1e-7)


@settings(max_examples=60)
@given(
    st.sampled_from(SHAPES),
    st.tuples(*[st.sampled_from([0, 1e-4, 0.25, 0.9])] * 2),
    st.sampled_from([1, -1, 0.9999]) | st.floats(-1, 1),
)
def test_the_formulas_and_the_payoffs_check_each_other(terms, vols, correlation):
    assert agrees_with_paths(terms, several(vols=vols, correlation=correlation))


@pytest.mark.parametrize("terms", SHAPES)
def test_they_agree_on_curves_with_dividends_and_late_settlement(terms):
    assert agrees_with_paths(terms | {"settlement_days": 20}, several(**CURVED))


def test_covariance_is_the_integral_of_the_two_volatilities():
    """The first asset has no variance left after 100 days, and the second none before: they are independent."""
    first = {"pillars": {day(100): 0.4, day(365): 0.4 * math.sqrt(100 / 365)}}
    second = {"pillars": {day(100): 0.0, day(365): 0.3}}
    stepped = several(correlation=0.9, volatilities={"ACME": first, "BETA": second})
    independent = several(vols=(0.4 * math.sqrt(100 / 365), 0.3), correlation=0)
    assert npv(on("Spread", strike=5), stepped) == approx(npv(on("Spread", strike=5), independent), abs=1e-5)


@pytest.mark.parametrize(
    "terms", [on("Performance"), on("DualStrike", **TWO | {"strikes": [100, 100]}, option_types=["Call"] * 2)]
)
def test_twins_are_paid_once(terms):
    twins = several((100, 100), (0.25, 0.25), 1, (0.02, 0.02))
    assert npv(terms, twins) == approx(npv(option(), environment()), abs=1e-10)


@pytest.mark.parametrize("terms", [SHAPES[2], SHAPES[5], SHAPES[7], SHAPES[10]])
def test_greeks_by_name_are_the_slopes_of_the_price(terms):
    result = price(terms, several(), ["DELTA", "GAMMA", "VEGA", "CORRELATION_RISK"])
    down, middle, up = (npv(terms, several(spots=(100, 95 + move))) for move in (-0.02, 0, 0.02))
    assert result["DELTA"]["BETA"] == approx((up - down) / 0.04, abs=1e-6)
    assert result["GAMMA"]["BETA"] == approx((up - 2 * middle + down) / 4e-4, abs=1e-6)
    down, up = (npv(terms, several(vols=(0.25 + move, 0.35))) for move in (-1e-5, 1e-5))
    assert result["VEGA"]["ACME"] == approx((up - down) / 2e-5, abs=1e-4)
    down, up = (npv(terms, several(correlation=0.4 + move)) for move in (-1e-5, 1e-5))
    assert result["CORRELATION_RISK"] == {"ACME/BETA": approx((up - down) / 2e-5, abs=1e-5)}


def outside(**terms):
    return option(**{"subtype": "Barrier", "barrier_underlying": "BETA", "knock": "Out"} | terms)


WINDOWS = [{}, {"window_end": day(200)}, {"window_start": day(60), "window_end": day(250)}, {"monitoring": "Expiry"}]
LEVELS = [
    {"lower_barrier": 85},
    {"upper_barrier": 110},
    {"lower_barrier": 70, "upper_barrier": 130, "upper_growth": 0.1},
]


@settings(max_examples=30)
@given(
    st.sampled_from(WINDOWS),
    st.sampled_from(LEVELS),
    st.fixed_dictionaries({"knock": st.sampled_from(["In", "Out"]), "option_type": st.sampled_from(["Call", "Put"])}),
    st.sampled_from([{}, {"rebate": 3, "settlement_days": 5}, {"subtype": "DigitalBarrier", "payout": "Asset"}]),
    st.sampled_from([-0.99, -0.6, 0.5, 0.95]),
)
def test_an_outside_barrier_agrees_with_the_paths(window, levels, kind, extra, correlation):
    assert agrees_with_paths(outside(**window, **levels, **kind, **extra), several(correlation=correlation))


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize(
    "extra",
    [
        {"rebate": 2},
        {
            "subtype": "DigitalBarrier",
            "payout": "Asset",
            "pay_at": "Hit",
            "knock": "In",
            "strike": None,
            "option_type": None,
        },
    ],
)
def test_a_barrier_on_a_twin_is_the_plain_barrier(window, extra):
    terms, twins = outside(lower_barrier=88, **window, **extra), several((100, 100), (0.25, 0.25), 1, (0.02, 0.02))
    assert npv(terms, twins) == approx(npv(terms | {"barrier_underlying": None}, environment()), abs=1e-7)


def test_an_outside_knock_out_matches_quantlib():
    exercise = ql.EuropeanExercise(ql_date(day(365)))
    trade = ql.TwoAssetBarrierOption(ql.Barrier.DownOut, 85.0, payoff("Call", 100), exercise)
    assets = process(dividend=0), process(95, 0.05, 0.0, 0.35)
    trade.setPricingEngine(ql.AnalyticTwoAssetBarrierEngine(*assets, ql.QuoteHandle(ql.SimpleQuote(0.4))))
    assert npv(outside(lower_barrier=85), several(yields=())) == approx(trade.NPV(), abs=1e-4)


def test_after_an_outside_knock_in_the_watched_asset_has_no_greeks():
    result = price(outside(knock="In", lower_barrier=96), several(), ["DELTA", "VOLATILITY", "MODEL"])
    assert result["DELTA"] == {"ACME": price(option(), environment(), ["DELTA"])["DELTA"], "BETA": 0}
    assert result["VOLATILITY"] == {"ACME": 0.25, "BETA": 0} and result["MODEL"]["spot"] == 100


def test_what_has_no_closed_form_goes_on_to_the_simulation():
    assert price(outside(lower_barrier=85), several(**CURVED)).pricer == PATHS
    assert price(outside(lower_barrier=85, monitoring_dates=[day(90), day(180)]), several()).pricer == PATHS
    assert price(on("Spread", strike=5), several(**CURVED), DIVIDEND_MODEL="Spot").pricer == PATHS
    with pytest.raises(RefusalError, match="American exercise has no closed form"):
        npv(on("Spread", exercise="American"), several(), FORMULA)
