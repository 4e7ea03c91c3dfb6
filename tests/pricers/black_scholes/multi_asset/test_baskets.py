import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from framework import RefusalError, load_trades, price_book
from tests.pricers.black_scholes.multi_asset.support import NAMES, lognormals, on, several, three
from tests.quantlib import payoff, process, ql_date
from tests.support import day, environment, npv, option, price

JU, PATHS = "BlackNFJuAnalyticVanilla", "BlackNFMonteCarlo"
BASKET = on("Basket", 3, weights=[0.4, 0.3, 0.6])
MATRIX = [[1, 0.6, 0.5], [0.6, 1, 0.4], [0.5, 0.4, 1]]


def choi(weights, kind, strike):
    assets = [process(), process(95, 0.05, 0.01, 0.35), process(50, 0.05, 0.0, 0.2)]
    trade = ql.BasketOption(
        ql.AverageBasketPayoff(payoff(kind, strike), ql.Array(weights)), ql.EuropeanExercise(ql_date(day(365)))
    )
    trade.setPricingEngine(ql.ChoiBasketEngine(assets, ql.Matrix(MATRIX), 20))
    return trade.NPV()


@pytest.mark.parametrize(("kind", "strike"), [("Call", 100), ("Call", 130), ("Put", 85)])
def test_ju_and_the_simulation_match_quantlib(kind, strike):
    terms, expected = BASKET | {"option_type": kind, "strike": strike}, choi([0.4, 0.3, 0.6], kind, strike)
    assert price(terms, three()).pricer == JU
    assert npv(terms, three()) == approx(expected, abs=2e-3)
    assert npv(terms, three(), PATHS) == approx(expected, abs=5e-4)


@given(st.floats(0.05, 0.95), st.floats(60, 150), st.floats(0.1, 0.3), st.floats(0.2, 1))
def test_ju_is_close_to_the_exact_basket_of_two(weight, strike, vol, correlation):
    terms = on("Basket", weights=[weight, 1 - weight], strike=strike)
    env = several(vols=(vol, 0.3), correlation=correlation)
    assert npv(terms, env, JU) == approx(npv(terms, env, "Black2FAnalytic"), abs=0.01)


def test_a_negative_weight_passes_over_ju():
    terms = BASKET | {"weights": [1, -0.5, -1], "strike": 2}
    result = price(terms, three())
    assert result.pricer == PATHS and result["NPV"] == approx(choi([1, -0.5, -1], "Call", 2), abs=2e-3)
    with pytest.raises(RefusalError, match="negative weight"):
        npv(terms, three(), JU)


def test_the_route_passes_over_ju_where_it_would_be_far_out():
    terms, env = BASKET | {"expiry": day(3650)}, three(0.1, vols=(0.7, 0.1, 0.3))
    result = price(terms, env)
    assert result.pricer == PATHS and abs(npv(terms, env, JU) / result["NPV"] - 1) > 0.01
    assert "too far from lognormal" in price(terms, env, ["MODEL"], JU)["MODEL"]["approximations"][0]


@pytest.mark.parametrize("pricer", [JU, PATHS])
def test_a_basket_of_one_is_the_vanilla_with_greeks_by_name(pricer):
    measures = ["NPV", "DELTA", "VEGA"]
    result, vanilla = (
        price(on("Basket", 1, weights=[1]), environment(), measures, pricer),
        price(option(), environment(), measures),
    )
    assert result["NPV"] == approx(vanilla["NPV"], rel=1e-6)
    assert [result["DELTA"], result["VEGA"]] == [{"ACME": approx(vanilla[each], rel=2e-3)} for each in measures[1:]]


@pytest.mark.parametrize("pricer", [JU, PATHS])
def test_no_volatility_and_no_strike_give_the_forward(pricer):
    forward = 40 * math.exp(-0.02) + 28.5 * math.exp(-0.01) + 30
    assert npv(BASKET, three(vols=(0, 0, 0)), pricer) == approx(forward - 100 * math.exp(-0.05))
    assert npv(BASKET | {"strike": 0}, three(), pricer) == approx(forward)


def test_greeks_of_ju_and_of_the_simulation_agree():
    measures = ["DELTA", "GAMMA", "VEGA", "CORRELATION_RISK", "THETA", "RHO"]
    formula, paths = (price(BASKET | {"quantity": -3}, three(), measures, each) for each in (JU, PATHS))
    for measure in measures:
        assert formula[measure] == approx(paths[measure], rel=0.02), measure


@settings(max_examples=4)
@given(st.lists(st.floats(0, 1), min_size=3, max_size=3))
def test_a_rainbow_matches_a_plain_simulation(ranks):
    prices = lognormals((100, 95, 50), (0.03, 0.04, 0.05), (0.25, 0.35, 0.2), MATRIX, [1.0])[0]
    level = np.array(ranks) @ -np.sort(-prices / np.array([[100], [90], [55]]), axis=0)
    terms = on("Performance", 3, style="Rainbow", rank_weights=ranks, initial_levels=[100, 90, 55], strike=1)
    assert npv(terms, three()) == approx(math.exp(-0.05) * np.maximum(level - 1, 0).mean(), abs=3e-4)


def test_a_book_has_a_column_for_each_name_and_pair():
    book = [BASKET, on("Spread", strike=5), option(), on("Basket", 1, weights=[2])]
    measures = ["DELTA", "GAMMA", "VEGA", "CORRELATION_RISK"]
    frame = price_book(load_trades(book), three(), measures).to_frame()
    for row, terms in enumerate(book):
        for measure, value in price(terms, three(), measures).items():
            for key, each in value.items() if isinstance(value, dict) else [(NAMES[0], value)]:
                assert frame[f"{measure}.{key}"][row] == each
    assert frame["DELTA.CORE"].tolist()[1:] == [0, 0, 0]


@pytest.mark.parametrize(("strike", "paths"), [(100, 512), (60, 512), (60, 4096), (150, 1024)])
def test_the_standard_error_allows_for_misses_of_the_control_that_no_path_holds(strike, paths):
    trade, env, truth = BASKET | {"strike": strike}, three(), choi([0.4, 0.3, 0.6], "Call", strike)
    runs = [price(trade, env, ["NPV", "STD_ERROR"], PATHS, NUMBER_OF_PATHS=paths, SEED=seed) for seed in range(20)]
    scores = np.array([(run["NPV"] - truth) / run["STD_ERROR"] for run in runs])
    assert np.abs(scores).max() < 3.5
    assert scores.std() > 0.1
