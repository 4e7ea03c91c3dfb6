"""The terms and the life cycle of barriers, touches and digitals. The valuation date is a Thursday."""

import numpy as np
import pytest

from framework import InputError, MissingMarketDataError, load_trades
from tests.support import day, environment, npv, option, price

ENV = environment()


def barrier(**terms):
    return option(**{"subtype": "Barrier", "knock": "Out", "lower_barrier": 90, "rebate": 3} | terms)


def touch(**terms):
    own = {"subtype": "DigitalBarrier", "option_type": None, "strike": None, "payout": 10, "knock": "In"}
    return barrier(**own | {"rebate": 0} | terms)


def digital(**terms):
    return option(**{"subtype": "Digital", "payout": 10} | terms)


def fixed(fixings, spot=100):
    return environment(spot=spot, fixings={"ACME": {day(days): level for days, level in fixings.items()}})


def discount(days):
    return np.exp(-0.05 * days / 365)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (barrier(lower_barrier=None), "lower_barrier, upper_barrier or both"),
        (barrier(upper_barrier=90), "must be below"),
        (barrier(upper_growth=0.1), "upper_growth needs"),
        (barrier(monitoring="Expiry", observations_per_year=12), "only one of"),
        (barrier(window_start=day(9), window_end=day(8)), "window_start is after window_end"),
        (barrier(window_end=day(400)), "window_end is after expiry"),
        (barrier(monitoring_dates=[day(400)]), "after expiry"),
        (barrier(monitoring_dates=[day(40)], window_end=day(30)), "none of monitoring_dates"),
        (barrier(start_date=day(-5), hit_date=day(-6)), "start_date is after hit_date"),
        (barrier(rebate=-1), "rebate"),
        (touch(strike=100), "both strike and option_type"),
        (touch(knock="Out", pay_at="Hit"), "pay_at"),
        (touch(exercise="American"), "exercise"),
        (digital(payout="Share"), "payout"),
    ],
)
def test_bad_terms(terms, message):
    with pytest.raises(InputError, match=message):
        load_trades([terms])


def test_a_hit_date_cannot_lie_ahead():
    with pytest.raises(InputError, match="hit_date"):
        npv(barrier(hit_date=day(1)), ENV)


@pytest.mark.parametrize(
    ("terms", "env", "value", "cash"),
    [
        (barrier(), fixed({}, 90), 3, 3),
        (barrier(), fixed({0: 89}), 3, 3),
        (barrier(settlement_days=2), fixed({}, 80), 3 * discount(4), 0),
        (barrier(hit_date=day(-1)), ENV, 0, 0),
        (barrier(hit_date=day(-1), settlement_days=1), ENV, 0, 3),
        (barrier(hit_date=day(-1), settlement_days=2), ENV, 3 * discount(1), 0),
        (barrier(start_date=day(-9)), fixed({-2: 85}, 80), 0, 0),
        (barrier(start_date=day(-9), rebate_at="Expiry"), fixed({-2: 85}), 3 * discount(365), 0),
        (barrier(start_date=day(-365), lower_growth=0.11), ENV, 3, 3),
        (barrier(monitoring_dates=[day(-9), day(-2), day(9)]), fixed({-9: 85}), 0, 0),
        (barrier(monitoring_dates=[day(0), day(9)]), fixed({}, 85), 3, 3),
        (barrier(knock="In", window_end=day(-1)), fixed({}, 80), 3 * discount(365), 0),
        (barrier(expiry=day(0), upper_barrier=120), fixed({}, 107), 7, 7),
        (barrier(expiry=day(-1), settlement_days=2, knock="In"), ENV, 3 * discount(1), 0),
        (barrier(expiry=day(-1), settlement_days=2, upper_barrier=120), fixed({-1: 107}, 130), 7 * discount(1), 0),
        (barrier(expiry=day(-9), monitoring="Expiry"), ENV, 0, 0),
        (touch(), fixed({}, 85), 10 * discount(365), 0),
        (touch(pay_at="Hit"), fixed({}, 85), 10, 10),
        (touch(pay_at="Hit", payout="Asset"), fixed({0: 95}, 85), 85, 85),
        (touch(payout="Asset", hit_date=day(-3)), ENV, 100 * np.exp(-0.02), 0),
        (touch(knock="Out", window_end=day(-1)), ENV, 10 * discount(365), 0),
        (digital(expiry=day(0)), ENV, 0, 0),
        (digital(exercise="American", strike=95), ENV, 10, 10),
        (digital(exercise="American", strike=105, start_date=day(-9)), fixed({-3: 106}), 0, 0),
        (digital(exercise="Bermudan", strike=95, exercise_dates=[day(0)]), ENV, 10, 10),
        (touch(knock="Out", option_type="Call", strike=95, exercise="American"), ENV, 10, 10),
    ],
)
def test_what_is_known_needs_no_model(terms, env, value, cash):
    assert dict(price(terms, env, ["NPV", "CASH"])) == pytest.approx({"NPV": value, "CASH": cash})


@pytest.mark.parametrize(
    ("terms", "env", "status"),
    [
        (barrier(knock="In"), fixed({}, 89.9999), "knocked in"),
        (barrier(knock="In", hit_date=day(-3)), ENV, "knocked in"),
        (barrier(knock="In", exercise="American", option_type="Put"), fixed({}, 88), "knocked in"),
        (barrier(start_date=day(-9), window_end=day(-3)), fixed({-2: 80}, 85), "no longer watched"),
        (barrier(monitoring_dates=[day(0)]), fixed({0: 95}, 85), "no longer watched"),
    ],
)
def test_what_is_left_is_the_vanilla_with_its_greeks(terms, env, status):
    names = ["NPV", "DELTA", "GAMMA", "THETA_1D"]
    result = price(terms, env, names)
    vanilla = option(option_type=terms["option_type"], exercise=terms.get("exercise"))
    assert (dict(result), result.status) == (pytest.approx(dict(price(vanilla, env, names))), status)


@pytest.mark.parametrize("terms", [barrier(), barrier(start_date=day(-3)), barrier(window_start=day(-3))])
def test_a_fixing_from_before_the_watch_is_no_hit(terms):
    assert npv(terms, fixed({-4: 70})) == npv(barrier(), ENV)


def test_a_past_monitoring_date_needs_its_fixing():
    with pytest.raises(MissingMarketDataError, match=f"ACME on {day(-2)}"):
        npv(barrier(monitoring_dates=[day(-2), day(9)]), ENV)


@pytest.mark.parametrize("terms", [barrier(lower_barrier=100), digital(expiry=day(0), strike=99.999)])
def test_a_bump_does_not_undo_what_spot_has_decided(terms):
    assert list(price(terms, ENV, ["DELTA", "GAMMA", "THETA", "THETA_1D"]).values()) == [0, 0, 0, 0]


def test_the_barrier_may_watch_another_asset():
    env = environment(underlyings={"ACME": {"currency": "USD", "spot": 100}, "BETA": {"currency": "USD", "spot": 40}})
    result = price(barrier(knock="In", lower_barrier=45, barrier_underlying="BETA"), env, ["NPV", "DELTA"])
    vanilla = price(option(), env, ["NPV", "DELTA"])
    assert (result["NPV"], result["DELTA"]) == (vanilla["NPV"], {"ACME": vanilla["DELTA"], "BETA": 0})
