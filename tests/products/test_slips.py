"""Terms that would price, but not as their writer meant."""

import pandas as pd
import pytest

from framework import InputError, MarketDataWarning, load_trades, price_book
from tests.stress.worlds import OPTION, OPTIONS, World
from tests.support import day, environment, option

BATES = {"type": "Bates", "v0": 0.04, "kappa": 1, "theta": 0.04, "xi": 0.5, "rho": 0}
BATES |= {"jump_intensity": 0.1, "jump_mean": -0.1, "jump_vol": 0.1}
PERIOD = {"start": day(0), "end": day(90), "strike": 1}


def product(name, **changes):
    terms = World(0, wild=False).trade(f"{OPTION}.{name}" if name in OPTIONS else name)
    return load_trades([terms | changes])[0].product


@pytest.mark.parametrize(
    ("name", "term", "number", "others"),
    [
        ("Autocallable", "coupon", 2, {}),
        ("Autocallable", "coupon_level", 80, {}),
        ("Autocallable", "protection_level", 60, {}),
        ("Cliquet", "local_cap", 8, {}),
        ("Cliquet", "local_floor", -5, {}),
        ("Cliquet", "global_cap", 30, {}),
        ("ForwardStart", "strike_ratio", 105, {}),
        ("Ratchet", "strike_ratio", 105, {}),
        ("Lookback", "strike_ratio", 105, {"strike": None, "strike_type": "Floating"}),
        ("Performance", "strike", 100, {"initial_levels": [100, 90]}),
        ("VarianceSwap.Variance", "cap", 250, {}),
    ],
)
def test_a_percentage_without_its_sign_is_questioned(name, term, number, others):
    with pytest.raises(InputError, match=f"{term}: .*was percent meant"):
        product(name, **{term: number}, **others)
    for percent in (number, 100 * number):
        assert getattr(product(name, **{term: f"{percent}%"}, **others), term) == percent / 100


def test_a_performance_that_its_rank_weights_scale_up_may_have_a_large_strike():
    scaled = product("Performance", initial_levels=[100, 90], style="Rainbow", rank_weights=[60, 40], strike=100)
    assert scaled.intrinsic([50, 45]) == 50


@pytest.mark.parametrize(("key", "number"), [("v0", 4), ("theta", 4), ("jump_mean", -10)])
def test_a_percentage_without_its_sign_is_questioned_in_a_model(key, number):
    with pytest.raises(InputError, match=f"models.ACME: {key}: .*was percent meant"):
        environment(models={"ACME": BATES | {key: number}})
    assert environment(models={"ACME": BATES | {key: f"{100 * number}%"}})


@pytest.mark.parametrize(
    ("name", "term"),
    [("Vanilla", "strike"), ("Barrier", "lower_barrier"), ("Gap", "trigger"), ("OTCEquity", "forward_price")],
)
def test_a_price_is_no_percentage(name, term):
    with pytest.raises(InputError, match=f"{term}: 80% would be 0.8; this is an amount"):
        product(name, **{term: "80%"})


def test_a_strike_in_percent_fails_alone_among_rows_priced_on_arrays():
    frame = pd.DataFrame([option(strike=str(80 + row)) for row in range(40)] + [option(strike="105%")])
    assert [failure.position for failure in price_book(frame, environment(), ["NPV"]).failures] == [40]


def test_a_cash_dividend_is_no_percentage_and_one_listed_twice_is_pointed_out():
    dividend = {"ex_date": day(30), "amount": 1}
    with pytest.raises(InputError, match="amount: 2% would be"):
        environment(dividend_curves={"ACME": {"dividends": [dividend | {"amount": "2%"}]}})
    with pytest.warns(MarketDataWarning, match=f"ACME: the dividend of {day(30)} is listed, and counts, 2 times"):
        environment(dividend_curves={"ACME": {"dividends": [dividend, dividend]}})


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("Vanilla", {"exercise": "Bermudan", "exercise_dates": [day(9)], "start_date": day(50)}, "begin before"),
        ("Chooser", {"choice_date": day(9), "start_date": day(50)}, "choice_date is before start_date"),
        ("DividendSwap", {"periods": [PERIOD, PERIOD]}, "periods: one is in the list twice"),
    ],
)
def test_dates_that_contradict_or_repeat_are_refused(name, changes, cause):
    with pytest.raises(InputError, match=cause):
        product(name, **changes)
