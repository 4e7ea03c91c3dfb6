import warnings

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from framework import InputError, MarketDataWarning, load_environment, price_book, save_environment
from tests.marketdata.chains import DAYS, RATE, SPOT, YIELD, cboe, chain_sections, rows, true_price, worst_arbitrage
from tests.quantlib import payoff, process, ql_date
from tests.support import day, environment, npv, option

EVERY_DAY = [*range(1, 120), *range(120, 9000, 61)]


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return environment(**chain_sections(tmp_path_factory.mktemp("chain"), cboe(rows())))


def test_the_surface_recovers_the_model_between_its_quotes(fitted):
    for days in DAYS:
        for strike in (850, 933, 1011, 1090):
            sign, kind = (1, "Call") if strike > SPOT else (-1, "Put")
            value = npv(option(option_type=kind, strike=strike, expiry=day(days)), fitted)
            assert value == pytest.approx(true_price(sign, strike, days), rel=0.004, abs=0.05)


def test_total_variance_is_linear_between_expiries_at_equal_moneyness(fitted):
    asset, moneyness = fitted.market().asset("ACME"), np.array([0.8, 1.0, 1.1])
    start, middle, end = (asset.variance(day(each), moneyness * asset.forward(day(each))) for each in (155, 246, 337))
    assert middle == pytest.approx((start + end) / 2, rel=1e-9)


def test_the_surface_is_free_of_arbitrage_and_sane_everywhere(fitted):
    assert worst_arbitrage(fitted, "ACME", EVERY_DAY) < 1e-9
    levels = (
        fitted.market()
        .asset("ACME")
        .volatility(np.array([[day(0)], [day(99)], [day(30000)]], "M8[D]"), np.array([0, 1e-9, 10, 1e4, 1e12]))
    )
    assert ((levels > 0.05) & (levels < 5)).all()


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_quotes_full_of_arbitrage_still_give_a_surface_with_none(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    noisy = rows(lambda sign, strike, days: true_price(sign, strike, days) * random.lognormal(0, 0.4))
    sections = chain_sections(tmp_path_factory.mktemp("noisy"), cboe(noisy))
    env = environment(**sections | {"discount_curves": {"USD": RATE}, "dividend_curves": {"ACME": YIELD}})
    assert worst_arbitrage(env, "ACME", EVERY_DAY[::3]) < 1e-9


def test_a_saved_environment_gives_the_same_prices_without_the_quotes(fitted, tmp_path):
    save_environment(fitted, tmp_path / "saved.yaml")
    assert "chain.csv" not in (tmp_path / "saved.yaml").read_text()
    book = [option(strike=strike, expiry=day(days)) for strike in (500, 990, 1300) for days in (3, 200, 2000)]
    before, after = (price_book(book, env, "NPV,VEGA") for env in (fitted, load_environment(tmp_path / "saved.yaml")))
    assert (before["NPV"] == after["NPV"]).all() and (before["VEGA"] == after["VEGA"]).all()


def test_american_quotes_give_back_their_volatility_and_borrow(tmp_path):
    engine = ql.QdFpAmericanEngine(process(SPOT, RATE, YIELD + 0.01, 0.3), ql.QdFpAmericanEngine.fastScheme())

    def american(sign, strike, days):
        built = ql.VanillaOption(
            payoff("Call" if sign > 0 else "Put", strike), ql.AmericanExercise(ql_date(day(0)), ql_date(day(days)))
        )
        built.setPricingEngine(engine)
        return built.NPV()

    sections = chain_sections(tmp_path, cboe(rows(american)), borrow_curves={"ACME": {"generator": "ImpliedBorrow"}})
    sections["option_chains"]["ACME"]["exercise"] = "American"
    asset = (
        environment(**sections | {"discount_curves": {"USD": RATE}, "dividend_curves": {"ACME": YIELD}})
        .market()
        .asset("ACME")
    )
    for days in DAYS[2:]:
        assert np.log(asset.forward(day(days)) / SPOT) * 365 / days == pytest.approx(RATE - YIELD - 0.01, abs=3e-4)
        assert asset.volatility(day(days), np.array([800, 1000, 1200])) == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize("moneyness", ["Spot", "Forward"])
def test_a_grid_by_moneyness_may_have_other_strikes_for_each_expiry(moneyness):
    grid = {"1Y": {"90%": 0.28, "110%": 0.22}, "2Y": {0.8: 0.29, 1: 0.25, 1.3: 0.21}}
    asset = environment(spot=50, volatilities={"ACME": {"grid": grid, "moneyness": moneyness}}).market().asset("ACME")

    def at(days, share):
        return asset.variance(day(days), share * (asset.forward(day(days)) if moneyness == "Forward" else 50))

    assert [at(365, 0.9), at(730, 1.3), at(438, 1.0)] == pytest.approx([0.28**2, 2 * 0.21**2, 1.2 * 0.25**2])


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"grid": {"1Y": {90: 0.2, 100: 0.3, 110: 0.2}}}, "a butterfly at 12M around the strike 100"),
        ({"grid": {"1Y": {100: 0.2, 101: 0.4}}}, "a spread at 12M between the strikes 100 and 101"),
        ({"grid": {"1Y": {90: 0.4, 110: 0.4}, "2Y": {100: 0.2, 105: 0.2}}}, "from 12M to 24M at the strike 100"),
        ({"pillars": {"1Y": 0.4, "2Y": 0.2}}, "a calendar spread from 12M to 24M"),
    ],
)
def test_a_grid_with_arbitrage_gets_a_warning_that_says_where(entry, words):
    with pytest.warns(MarketDataWarning, match=f"volatilities.ACME has arbitrage: .*{words}"):
        environment(volatilities={"ACME": entry})


def test_a_sound_grid_gets_no_warning_and_percent_strikes_need_moneyness():
    with warnings.catch_warnings(action="error"):
        environment(volatilities={"ACME": {"grid": {"1Y": {90: 0.27, 100: 0.25, 110: 0.24}, "2Y": {100: 0.25}}}})
    with pytest.raises(InputError, match="need `moneyness"):
        environment(volatilities={"ACME": {"grid": {"1Y": {"90%": 0.27}}}})
    with pytest.raises(InputError, match="was percent meant"):
        environment(volatilities={"ACME": {"grid": {"1Y": {90: 0.27}}, "moneyness": "Spot"}})
