"""The American formulas, the trees on calls and puts, and what every engine must keep to."""

import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

from framework import CalculationError, RefusalError, load_trades, price_book, price_trade
from tests.pricers.black_scholes.american import american, cash, fixed_point, quantlib_american
from tests.quantlib import process
from tests.support import day, environment, npv, option, price

PDE, BINOMIAL, TRINOMIAL = "Black1FFiniteDifference", "Black1FBinomialVanilla", "Black1FTrinomial"
INTEGRAL, QUADRATIC, FLAT = "Black1FAmericanIntegral", "Black1FBaroneAdesiWhaley", "Black1FBjerksundStensland"
ONE_DIVIDEND = "Black1FRollGeskeWhaley"
FORMULAS, SOLVERS = [INTEGRAL, QUADRATIC, FLAT], [PDE, BINOMIAL, TRINOMIAL]

types, strikes, lives = st.sampled_from(["Call", "Put"]), st.floats(60, 150), st.integers(1, 1800)
rates, yields, vols = st.floats(0.001, 0.12), st.floats(0, 0.12), st.floats(0.04, 0.9)


@given(types, strikes, lives, rates, yields, vols)
def test_the_integral_and_the_trees_agree_with_quantlib(option_type, strike, days, rate, dividend, vol):
    trade, env = american(option_type, strike, days), environment(100, rate, dividend, vol)
    expected = fixed_point(option_type, strike, days, 100, rate, dividend, vol)
    assert npv(trade, env, INTEGRAL) == approx(expected, abs=5e-5)
    for tree in (BINOMIAL, TRINOMIAL):
        assert npv(trade, env, tree) == approx(expected, abs=4e-3, rel=4e-4)


@pytest.mark.parametrize("option_type", ["Call", "Put"])
@pytest.mark.parametrize("strike", [85, 100, 115])
@pytest.mark.parametrize("market", [(100, 0.05, 0.08, 0.2), (100, 0.08, 0.03, 0.4), (100, 0.06, 0.06, 0.15)])
def test_the_approximations_agree_with_quantlib(option_type, strike, market):
    trade, env = american(option_type, strike, 200), environment(*market)
    for name, engine, error in (
        (QUADRATIC, ql.BaroneAdesiWhaleyApproximationEngine, 1e-4),  # which stops its search early
        (FLAT, ql.BjerksundStenslandApproximationEngine, 1e-9),
    ):
        expected = quantlib_american(option_type, strike, 200, engine(process(*market)))
        assert npv(trade, env, name) == approx(expected, abs=error)


@given(
    st.sampled_from(FORMULAS + SOLVERS),
    types,
    st.floats(20, 400) | st.just(0),
    st.integers(1, 4000),
    st.floats(-0.05, 0.2) | st.just(0),
    st.floats(-0.05, 0.2) | st.just(0),
    st.floats(0.01, 2) | st.sampled_from([0, 1e-9, 1e-6, 1e-3]),
)
def test_nothing_is_below_intrinsic_or_the_european(pricer, option_type, strike, days, rate, dividend, vol):
    trade, env = american(option_type, strike, days), environment(100, rate, dividend, vol)
    intrinsic = max(100 - strike if option_type == "Call" else strike - 100, 0)
    most = (100 * math.exp(-min(dividend, 0) * days / 365), strike * math.exp(-min(rate, 0) * days / 365))
    value = npv(trade, env, pricer)
    assert max(intrinsic, npv(trade | {"exercise": "European"}, env)) - 1e-12 <= value
    assert value <= most[option_type == "Put"] * (1 + 1e-4) + 1e-9


@given(st.sampled_from([PDE, INTEGRAL, TRINOMIAL]), strikes, lives, rates, yields, vols)
def test_put_call_bounds(pricer, strike, days, rate, dividend, vol):
    env, years = environment(100, rate, dividend, vol), days / 365
    difference = npv(american("Call", strike, days), env, pricer) - npv(american("Put", strike, days), env, pricer)
    assert (
        100 * math.exp(-dividend * years) - strike - 1e-4 <= difference <= 100 - strike * math.exp(-rate * years) + 1e-4
    )


@pytest.mark.parametrize("pricer", FORMULAS + SOLVERS)
def test_no_volatility(pricer):
    times = np.linspace(0, 4, 100_001)
    best = (100 * np.exp(-0.06 * times) - 60 * np.exp(-0.11 * times)).max()
    for vol in (0, 1e-5) if pricer not in (QUADRATIC, FLAT) else (0,):
        result = price(american(days=1460), environment(60, 0.06, 0.11, vol), ["NPV", "VEGA", "GAMMA"], pricer)
        assert result["NPV"] == approx(best, abs=5e-5)


@pytest.mark.parametrize("pricer", FORMULAS + SOLVERS)
def test_where_exercise_never_pays_it_is_the_european(pricer):
    for trade, env in ((american("Call"), environment(dividend=0)), (american(), environment(rate=-0.01, dividend=0))):
        assert npv(trade, env, pricer) == approx(
            npv(trade | {"exercise": "European"}, env), abs=1e-4 * (pricer in SOLVERS) + 1e-12
        )


@pytest.mark.parametrize("pricer", [PDE, INTEGRAL, BINOMIAL])
def test_futures_and_currencies(pricer):
    future = environment(underlyings={"ACME": {"currency": "USD", "spot": 100, "kind": "Future"}})
    assert npv(american("Call"), future, pricer) == approx(fixed_point("Call", 100, 365, 100, 0.05, 0.05), abs=5e-4)
    curves = {"USD": {"rate": 0.02}, "EUR": {"rate": 0.06}}
    pair = environment(fx={"EURUSD": 1.1}, discount_curves=curves, volatilities={"EURUSD": {"vol": 0.1}})
    expected = fixed_point("Call", 1.05, 365, 1.1, 0.02, 0.06, 0.1)
    assert npv(american("Call", 1.05, underlying="EURUSD"), pair, pricer) == approx(expected, abs=1e-5)


@pytest.mark.parametrize("pricer", FORMULAS + SOLVERS)
@pytest.mark.parametrize("strike", [80, 125])
def test_implied_volatility_inverts_the_same_pricer(pricer, strike):
    quote = npv(american(strike=strike), environment(vol=0.31), pricer)
    result = price(american(strike=strike, market_price=quote), environment(), ["IMPLIED_VOL"], pricer)
    assert result["IMPLIED_VOL"] == approx(0.31, abs=1e-6)


def test_a_quote_at_intrinsic_has_the_lowest_volatility():
    assert price(american(strike=130, market_price=30), environment(), ["IMPLIED_VOL"])["IMPLIED_VOL"] == 0


@pytest.mark.parametrize("pricer", FORMULAS)
def test_arrays_give_the_numbers_of_single_trades(pricer):
    trades = load_trades(
        [american(strike=k, days=days, settlement_days=2) for k in (0, 70, 100, 160) for days in (5, 400, 3000)]
    )
    env, measures = environment(), ["NPV", "DELTA", "VEGA"]
    book = price_book(trades, env, measures, pricer=pricer)
    for name in measures:
        assert book[name] == approx([price_trade(each, env, [name], pricer=pricer)[name] for each in trades], abs=1e-8)


def test_the_integral_under_a_settlement_lag():
    for spot in (60, 100):
        trade, env = american(settlement_days=2), environment(spot)
        assert npv(trade, env, INTEGRAL) == approx(npv(trade, env, PDE), abs=2e-3 * (spot == 100) + 1e-12)


@pytest.mark.parametrize("pricer", FORMULAS)
def test_refusals(pricer):
    dividends = environment(dividend_curves=cash({100: 2}))
    for trade, env, reason in (
        (american(exercise="Bermudan", exercise_dates=[day(9)]), environment(), "Bermudan"),
        (american(exercise_start=day(9)), environment(), "exercise_start"),
        (american(), dividends, "cash dividend"),
    ):
        with pytest.raises(RefusalError, match=reason):
            npv(trade, env, pricer)
    flattened = npv(american(), dividends, pricer, DIVIDEND_MODEL="Continuous")
    assert flattened == approx(npv(american(), dividends, DIVIDEND_MODEL="Continuous"), abs=0.15)


@pytest.mark.parametrize("steps", [1, 5, 50])
def test_the_plain_tree_of_cox_ross_and_rubinstein(steps):
    up = math.exp(0.25 / math.sqrt(steps))
    rise = (math.exp(0.03 / steps) - 1 / up) / (up - 1 / up)
    values = np.zeros(steps + 2)
    for step in range(steps, -1, -1):
        held = math.exp(-0.05 / steps) * (rise * values[1:] + (1 - rise) * values[:-1])
        values = np.maximum(held, 105 - 100 * up ** np.arange(-step, step + 1, 2.0))
    assert npv(american(strike=105), environment(), BINOMIAL, NUMBER_OF_STEPS=steps) == approx(values[0], abs=1e-10)


@pytest.mark.parametrize("tree", [BINOMIAL, TRINOMIAL])
@pytest.mark.parametrize("model", ["Escrowed", "Spot", "Continuous"])
@pytest.mark.parametrize(
    "terms", [{"option_type": "Call"}, {}, {"exercise": "Bermudan", "exercise_dates": [day(60), day(200)]}]
)
def test_trees_with_dividends_dates_and_curves(tree, model, terms):
    env = environment(
        dividend_curves=cash({60: 2, 250: 4, 365: 1}),
        volatilities={"ACME": {"pillars": {"3M": 0.4, "1Y": 0.3}}},
        discount_curves={"USD": {"pillars": {"6M": 0.02, "1Y": 0.05}}},
        parameters={"DIVIDEND_MODEL": model},
    )
    measures = ["NPV", "DELTA", "GAMMA"]
    expected = dict(price(american(**terms), env, measures, PDE))
    ours = dict(price(american(**terms), env, measures, tree))
    # Under Continuous, gamma is bumped, and shows the ripple of the exercise boundary between the nodes.
    assert ours.pop("GAMMA") == approx(expected.pop("GAMMA"), rel=0.02 if model == "Continuous" else 2e-3)
    assert ours == approx(expected, rel=3e-4)


@given(st.floats(50, 130), st.integers(1, 400), st.floats(0.1, 15), st.floats(0, 0.1), st.floats(0.05, 0.7))
def test_roll_geske_whaley_against_the_pde(strike, ex_days, amount, rate, vol):
    env = environment(100, rate, 0, vol, dividend_curves=cash({ex_days: amount}))
    trade = american("Call", strike, 400)
    assert npv(trade, env, ONE_DIVIDEND) == approx(npv(trade, env, PDE), abs=3e-4)


def test_roll_geske_whaley():
    env = environment(80, 0.06, 0, 0.3, dividend_curves=cash({90: 4}), day_count="ACT/360")
    assert npv(american("Call", 82, 120), env, ONE_DIVIDEND) == approx(4.3860, abs=5e-5)  # Haug (2007)
    growth = [price(american("Call", 82, 120), env, ["RHO_GROWTH"], each)["RHO_GROWTH"] for each in (ONE_DIVIDEND, PDE)]
    assert growth[0] == approx(growth[1], rel=2e-3)
    for trade, market, reason in (
        (american("Put"), env, "only calls"),
        (american("Call"), environment(dividend_curves=cash({9: 1, 99: 1})), "one dividend"),
        (american("Call"), environment(), "yield"),
    ):
        with pytest.raises(RefusalError, match=reason):
            npv(trade, market, ONE_DIVIDEND)


def perpetual(option_type="Put", **terms):
    return option(subtype="Perpetual", expiry=None, option_type=option_type, **terms)


@pytest.mark.parametrize("option_type", ["Call", "Put"])
@pytest.mark.parametrize("spot", [30, 100, 400])
def test_a_perpetual_is_the_limit_of_long_lives(option_type, spot):
    expected = fixed_point(option_type, 100, 365 * 150, spot, 0.1, 0.08)
    assert npv(perpetual(option_type), environment(spot, 0.1, 0.08)) == approx(expected, abs=1e-4)


@pytest.mark.parametrize("spot", [15, 50, 100])
def test_a_perpetual_with_two_boundaries(spot):
    env = environment(spot, -0.02, -0.15, 0.15)
    assert npv(perpetual(), env) == approx(npv(american(days=365 * 60), env, PDE), abs=2e-3)


def test_a_perpetual_that_cannot_be_exercised_yet():
    def later(z):
        return npv(perpetual(), environment(60 * math.exp(0.03 - 0.25**2 / 2 + 0.25 * z))) * norm.pdf(z)

    expected = math.exp(-0.05) * quad(later, -7, 7, epsabs=1e-5)[0]
    assert npv(perpetual(exercise_start=day(365)), environment(60)) == approx(expected, abs=1e-4)


def test_limits_of_the_perpetual():
    assert npv(perpetual("Call"), environment(dividend=0)) == approx(100)
    assert npv(perpetual("Call", strike=0), environment()) == 100
    assert npv(perpetual(), environment(rate=0)) == approx(100)
    times = np.linspace(0, 100, 1_000_001)
    best = (100 * np.exp(-0.02 * times) - 100 * np.exp(-0.05 * times)).max()
    assert npv(perpetual("Call"), environment(vol=0)) == approx(best)
    with pytest.raises(CalculationError, match="no finite value"):
        npv(perpetual(), environment(rate=-0.01))
    with pytest.raises(RefusalError, match="cash dividend"):
        npv(perpetual(), environment(dividend_curves=cash({9: 1})))


@pytest.mark.parametrize("spot", [30, 60, 97, 105])
@pytest.mark.parametrize(
    ("rate", "dividend", "vol", "days"),
    [(-0.02, -0.06, 0.1, 730), (-0.005, -0.01, 0.2, 365), (-0.01, -0.1, 0.02, 1800)],
)
def test_two_boundaries(spot, rate, dividend, vol, days):
    """The band lasts to today, closes well before, or settles at once. The call is the put's mirror image."""
    expected = npv(american(days=days, strike=100), environment(spot, rate, dividend, vol), PDE, ACCURACY_LEVEL=8)
    for pricer in FORMULAS:
        put = npv(american(days=days, strike=100), environment(spot, rate, dividend, vol), pricer)
        assert put == approx(expected, abs=1e-4)
    call = option(exercise="American", expiry=day(days), strike=spot)
    assert npv(call, environment(100, dividend, rate, vol), INTEGRAL) == approx(expected, abs=1e-4)


@pytest.mark.parametrize(("rate", "dividend"), [(0.0, 0.0), (0.005, 0.0), (0.0, -0.02), (-0.004, 0.0)])
def test_rhos_whose_bumps_reach_two_boundaries(rate, dividend):
    rhos, env = ["RHO", "RHO_DISCOUNT", "RHO_GROWTH", "RHO2"], environment(95, rate, dividend)
    expected = price(american(), env, rhos, PDE)
    for pricer, error in ((INTEGRAL, 1e-3), (QUADRATIC, 0.15), (FLAT, 0.15)):
        found = price(american(), env, rhos, pricer)
        for rho in rhos:
            assert found[rho] == approx(expected[rho], abs=error * abs(expected["RHO"]))


def test_two_boundaries_with_hardly_any_volatility():
    """The holder waits until the price has risen to strike x rate / yield."""
    level = 100 * 0.05 / 0.06
    found = npv(american(days=10_000), environment(80, -0.05, -0.06, 1e-6), INTEGRAL)
    assert found == approx((100 - level) * (level / 80) ** 5, abs=1e-6)
