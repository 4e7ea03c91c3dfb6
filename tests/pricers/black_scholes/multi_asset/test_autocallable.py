import math

import numpy as np
import pytest
from pytest import approx

from tests.pricers.black_scholes.multi_asset.support import CURVED, lognormals, note, several, three
from tests.support import day, environment, npv, option, price

YEARS = np.array([182, 365, 547, 730]) / 365


def by_hand(memory, missed=0, coupon_level=0.85):
    """The value, the chances of a call and that of a loss."""
    matrix = [[1, 0.6, 0.5], [0.6, 1, 0.4], [0.5, 0.4, 1]]
    worsts = lognormals((1, 1, 1), (0.03, 0.04, 0.05), (0.25, 0.35, 0.2), matrix, YEARS, 2**18).min(axis=1)
    value, calls, alive, owed = 0, [], True, missed
    for years, worst in zip(YEARS, worsts, strict=True):
        earned, called = worst >= coupon_level, alive & (worst >= 1)
        value += math.exp(-0.05 * years) * np.mean(4 * (owed + 1) * (alive & earned) + 100 * called)
        owed, alive = np.where(earned, 0, owed + memory), alive & ~called
        calls.append(called.mean())
    value += math.exp(-0.1) * np.mean(100 * alive * np.where(worst < 0.65, worst, 1))
    return value, calls, np.mean(alive & (worst < 0.65))


@pytest.mark.parametrize(("memory", "coupon_level"), [(False, 0.85), (True, 0.85), (True, 1.1)])
def test_the_price_and_the_model_match_a_plain_simulation(memory, coupon_level):
    value, calls, loss = by_hand(memory, coupon_level=coupon_level)
    result = price(note(memory=memory, coupon_level=coupon_level), three(), ["NPV", "MODEL", "CASHFLOWS"])
    model = result["MODEL"]
    assert result["NPV"] == approx(value, abs=0.05)
    assert model["call_probability"] == approx(dict(zip(note()["observation_dates"], calls, strict=True)), abs=2e-3)
    assert model["loss_probability"] == approx(loss, abs=2e-3)
    assert model["expected_life"] == approx(YEARS[:-1] @ calls[:-1] + 2 * (1 - sum(calls[:-1])), abs=3e-3)
    assert sum(flow.present_value for flow in result["CASHFLOWS"]) == approx(result["NPV"])


def test_missed_coupons_are_remembered():
    terms = note(memory=True, observation_dates=[day(-200), day(-100), day(-50), *note()["observation_dates"]])
    fixings = {name: dict.fromkeys(terms["observation_dates"][:3], 200) for name in ("ACME", "BETA")}
    env = three(fixings=fixings | {"CORE": {day(-200): 45, day(-100): 40, day(-50): 42}})
    assert npv(terms, env) == approx(by_hand(True, missed=2)[0], abs=0.05)


def test_one_date_is_digitals_and_a_put_in_price_and_greeks():
    measures, env = ["NPV", "DELTA", "GAMMA", "VEGA", "THETA", "RHO"], environment()
    parts = [
        option(subtype="Digital", strike=85, payout=4),
        option(subtype="Digital", strike=65, payout=100),
        option(subtype="Digital", strike=65, payout="Asset", option_type="Put"),
    ]
    result = price(note(1, observation_dates=[day(365)]), env, measures)
    for measure, value in result.items():
        expected = sum(price(part, env, [measure])[measure] for part in parts)
        assert (value["ACME"] if isinstance(value, dict) else value) == approx(expected, rel=5e-3), measure


@pytest.mark.parametrize("model", ["Escrowed", "Continuous", "Spot"])
def test_conditioning_changes_no_value_on_curves_and_dividends(model):
    terms, env = note(1, memory=True, settlement_days=5), several(**CURVED)
    plain = price(terms, env, ["NPV", "STD_ERROR"], "Black1FMonteCarlo", DIVIDEND_MODEL=model, SEED=3)
    assert npv(terms, env, DIVIDEND_MODEL=model) == approx(plain["NPV"], abs=5 * plain["STD_ERROR"])


def test_assets_that_move_as_one_are_the_worse_of_them():
    twins = several((100, 90), (0.25, 0.25), 1, (0.02, 0.02))
    expected = npv(note(1, initial_levels=[100 * 95 / 90]), environment())
    assert npv(note(2), twins) == approx(expected, abs=0.03)


def test_greeks_are_stable_from_seed_to_seed():
    terms = note(memory=True, observation_dates=[day(91 * n) for n in range(1, 13)])
    results = [price(terms, three(), ["DELTA", "VEGA"], SEED=seed) for seed in (1, 2, 3)]
    for measure in ("DELTA", "VEGA"):
        values = np.array([list(each[measure].values()) for each in results])
        assert (values.std(axis=0) < 0.02 * np.abs(values.mean(axis=0))).all()


def test_an_observation_today_is_paid_today_and_no_bump_flips_it():
    terms = note(observation_dates=[day(0), day(365)])
    result = price(terms, three(), ["NPV", "CASH", "DELTA", "THETA_1D"])
    assert (result.status, result["NPV"], result["CASH"], result["THETA_1D"]) == ("called", 104, 104, 0)
    assert set(result["DELTA"].values()) == {0}
    low = three(spots=(85, 95, 50))
    result = price(terms, low, ["NPV", "CASH", "DELTA"])
    rest = price(note(observation_dates=[day(365)]), low, ["NPV", "DELTA"])
    assert result["CASH"] == 4 and result["NPV"] == approx(rest["NPV"] + 4) and result["DELTA"] == approx(rest["DELTA"])
