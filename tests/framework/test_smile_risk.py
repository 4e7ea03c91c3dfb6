"""SMILE_MODEL, STICKY, and the measures by tenor, strike and pair."""

import warnings

import numpy as np
import pytest
import yaml

from framework import InputError, ModelWarning, load_environment, price_book, risk, save_environment
from framework.cli import main
from framework.numerics import BlackFormula
from tests.support import day, environment, market, npv, option, price

GRID = {"1Y": {k: round(0.22 * (k / 100) ** -0.4, 6) for k in range(10, 400, 10)}}
SMILE = market(volatilities={"ACME": {"grid": GRID}})
ENV = load_environment(SMILE)
DIGITAL = option(subtype="Digital", payout=100, strike=95)
HESTON = {"ACME": {"type": "Heston", "v0": 0.05, "kappa": 1, "theta": 0.05, "xi": 0.4, "rho": -0.6}}
CLIQUET = option(subtype="Cliquet", option_type=None, strike=None, reset_dates=[day(30), day(365)], local_floor=0)


def caught(work):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        work()
    return [str(each.message) for each in found if each.category is ModelWarning]


def test_a_book_warns_once_and_only_where_the_smile_matters_and_no_model_was_chosen():
    book = [DIGITAL] * 40 + [option(subtype="Lookback"), option()]
    (message,) = caught(lambda: price_book(book, ENV, ["NPV", "DELTA"]))
    assert "SMILE_MODEL" in message
    assert len(caught(lambda: risk.ladder(book, ENV, [-0.1, 0.1]))) == 1
    for quiet in (
        lambda: price(option(exercise="American"), ENV),
        lambda: price(DIGITAL, environment()),
        lambda: price(DIGITAL, ENV, VOLATILITY=0.2),
        lambda: price(DIGITAL, ENV, SMILE_MODEL="Black"),
        lambda: price(DIGITAL, ENV, SMILE_ADJUSTMENT=True),
        lambda: price(DIGITAL, ENV, pricer="Black1FAnalyticDigital"),
    ):
        assert caught(quiet) == []


def test_the_command_line_marks_the_row(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "env.yaml").write_text(yaml.safe_dump(SMILE))
    (tmp_path / "book.yaml").write_text(yaml.safe_dump([DIGITAL, option()]))
    assert main(["price", "book.yaml", "--env", "env.yaml", "--format", "csv"]) == 0
    output = capsys.readouterr()
    assert ["smile ignored" in line for line in output.out.splitlines()] == [False, True, False]
    assert output.err.count("SMILE_MODEL") == 1


def test_choices_of_pricer_come_before_the_parameter_and_it_before_a_model():
    local = {"SMILE_MODEL": "LocalVol", "NUMBER_OF_PATHS": 256}
    chosen = load_environment(SMILE | {"pricers": {"EquityStructuredOption.Digital": ["Black1FAnalyticDigital"] * 2}})
    assert price(DIGITAL, chosen, **local).pricer == "Black1FAnalyticDigital"
    assert price(DIGITAL, environment(), **local).pricer == "Black1FAnalyticDigital"
    modelled = load_environment(SMILE | {"models": HESTON})
    assert price(CLIQUET, modelled, NUMBER_OF_PATHS=256).pricer == "SVJMonteCarloExotic"
    assert price(CLIQUET, modelled, **local).pricer == "LocalVolMonteCarlo"


def test_what_no_consistent_pricer_takes_warns():
    terms = option(subtype="Perpetual", option_type="Put", expiry=None)
    (message,) = caught(
        lambda: price(
            terms, ENV.replaced(volatilities={"ACME": {"grid": {"1Y": {80: 0.3, 120: 0.2}}}}), SMILE_MODEL="LocalVol"
        )
    )
    assert "no pricer of SMILE_MODEL LocalVol" in message


AT_EXPIRY = {"subtype": "Barrier", "monitoring": "Expiry"}


@pytest.mark.parametrize(
    ("terms", "payoff"),
    [
        (AT_EXPIRY | {"option_type": "Put", "lower_barrier": 75, "knock": "In"}, lambda s: (100 - s) * (s < 75)),
        (
            AT_EXPIRY | {"lower_barrier": 85, "upper_barrier": 135, "knock": "Out", "rebate": 2},
            lambda s: max(s - 100, 0) if 85 < s < 135 else 2,
        ),
        (AT_EXPIRY | {"upper_barrier": 95, "knock": "In", "rebate": 1}, lambda s: max(s - 100, 0) if s > 95 else 1),
        (
            {"subtype": "Basket", "underlying": None, "underlyings": ["ACME"], "weights": [-2], "strike": -190},
            lambda s: max(190 - 2 * s, 0),
        ),
    ],
)
def test_a_payoff_on_one_price_costs_what_its_vanillas_do(terms, payoff):
    """Against the sum over butterflies of the surface's calls."""
    strikes = np.arange(0.05, 400, 0.1)
    asset, expiry = ENV.market().asset("ACME"), day(365)
    calls = BlackFormula(1.0, asset.forward(expiry), strikes, np.sqrt(asset.variance(expiry, strikes))).price
    expected = asset.discount(expiry) * np.diff(calls, 2) @ np.vectorize(payoff, [float])(strikes[1:-1]) / 0.1
    found = price(option(**terms), ENV, SMILE_MODEL="LocalVol")
    assert (found.pricer, found["NPV"]) == ("StaticReplication", pytest.approx(expected, abs=2e-3))


def test_on_a_quoted_strike_gamma_is_the_curvature_to_either_side():
    found = price(option(), ENV, ["GAMMA"], STICKY="Moneyness")["GAMMA"]
    beside = [price(option(strike=100 + each), ENV, ["GAMMA"], STICKY="Moneyness")["GAMMA"] for each in (-0.1, 0.1)]
    assert found == pytest.approx(np.mean(beside), rel=1e-3)


def test_on_a_quoted_strike_a_digitals_theta_is_that_beside_it():
    on, *beside = (
        price(DIGITAL | {"strike": strike}, ENV, ["THETA"], STICKY="Moneyness", SMILE_MODEL="LocalVol")["THETA"]
        for strike in (100, 99.9, 100.1)
    )
    assert on == pytest.approx(np.mean(beside), abs=0.01)


def test_under_moneyness_theta_lets_the_smile_fall_with_the_forward():
    terms, days = option(strike=95), 1
    fallen = {k * np.exp(-0.03 * days / 365): level for k, level in GRID["1Y"].items()}
    later = environment(valuation_date=day(days), volatilities={"ACME": {"grid": {"1Y": fallen}}})
    expected = (npv(terms, later) - npv(terms, ENV)) * 365 / days
    assert price(terms, ENV, ["THETA"], STICKY="Moneyness")["THETA"] == pytest.approx(expected, rel=2e-3)
    assert price(terms, ENV, ["THETA"])["THETA"] != pytest.approx(expected, rel=1e-2)


def test_a_pricer_without_a_local_volatility_says_that_it_holds_strikes():
    found = price(option(), ENV, ["DELTA", "MODEL"], STICKY="LocalVol")
    assert found["DELTA"] == price(option(), ENV, ["DELTA"])["DELTA"]
    assert "STICKY" in found["MODEL"]["approximations"][0]


@pytest.mark.parametrize("env", [ENV, environment()])
def test_a_vanillas_matrix_is_its_vega_by_the_weights_of_its_expiry_and_strike(env):
    found = price(option(strike=85, expiry=day(1095 - 91)), env, ["VEGA", "VEGA_MATRIX"])
    later = 1 - 92 / 366  # of the way from 2Y to 3Y, across a leap day
    expected = {f"ACME/{t}/{k}": share / 2 for t, share in (("2Y", 1 - later), ("3Y", later)) for k in (0.8, 0.9)}
    assert {key: each / found["VEGA"] for key, each in found["VEGA_MATRIX"].items()} == pytest.approx(
        expected, abs=1e-6
    )


def test_the_desks_tenors_are_saved_sorted_and_checked(tmp_path):
    save_environment(
        load_environment(SMILE | {"parameters": {"BUCKET_TENORS": ["10Y", "2w", "18M"]}}), tmp_path / "e.yaml"
    )
    table = risk.bucketed_risk([option(), option(expiry=day(900))], load_environment(tmp_path / "e.yaml"))
    assert list(table["date"]) == ["2W", "18M", "10Y"]
    for name, value in (("BUCKET_TENORS", ["1Y", "12M"]), ("BUCKET_TENORS", []), ("BUCKET_STRIKES", [80, 100])):
        with pytest.raises(InputError, match=name):
            price(option(), ENV, ["VEGA_MATRIX"], **{name: value})


def test_cross_gamma_of_an_exchange_option_follows_from_its_homogeneity():
    env = environment(
        underlyings={"ACME": {"currency": "USD", "spot": 100}, "BETA": {"currency": "USD", "spot": 90}},
        volatilities={"ACME": 0.25, "BETA": 0.35},
        correlations=[["ACME", "BETA", 0.5]],
    )
    terms = option(subtype="Spread", underlying=None, underlyings=["ACME", "BETA"], strike=0)
    exact = price(terms, env, ["GAMMA", "CROSS_GAMMA"])
    expected = {"ACME/BETA": -exact["GAMMA.ACME"] * 100 / 90}
    assert exact["CROSS_GAMMA"] == pytest.approx(expected, rel=1e-5)
    assert price(terms, env, ["CROSS_GAMMA"], "BlackNFMonteCarlo")["CROSS_GAMMA"] == pytest.approx(expected, rel=0.01)
    assert price(option(), env, ["CROSS_GAMMA"])["CROSS_GAMMA"] == {}
