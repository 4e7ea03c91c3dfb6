"""Surfaces on business days, and events."""

import math

import numpy as np
import pytest
from pytest import approx

import eqpricer as eq
from eqpricer import risk
from eqpricer.testing import check_pricer
from tests.marketdata.chains import cboe, chain_sections, rows
from tests.support import TODAY, day, environment, npv, option, price

NYSE = {"ACME": {"currency": "USD", "spot": 100, "calendar": "NYSE"}}
SMILE = {day(29): {80: 0.4, 120: 0.34}, day(120): {80: 0.32, 120: 0.27}}
EARNINGS = [{"date": day(13), "move": 0.06}, {"date": day(200), "move": 0.05}]


def market(**surface):
    return environment(underlyings=NYSE, volatilities={"ACME": surface})


@pytest.mark.parametrize("surface", [{"vol": 0.25}, {"grid": SMILE}])
@pytest.mark.parametrize("time", [{"day_count": "BUS/252"}, {"events": EARNINGS}])
@pytest.mark.parametrize("pricer", ["Black1FAnalyticVanilla", "Black1FFiniteDifference"])
def test_a_pricer_s_own_greeks_are_its_bumps(surface, time, pricer):
    check_pricer(pricer, eq.load_trades([option(expiry=day(60))])[0], market(**surface, **time))


def test_business_time_stands_still_over_a_long_weekend():
    env = market(vol=0.25, day_count="BUS/252").replaced(discount_curves={"USD": 0}, dividend_curves={"ACME": None})
    values = [npv(option(expiry=day(29)), env.shifted(days=days)) for days in range(6)]
    assert values[0] > values[1] == approx(values[4]) and values[4] > values[5]


def test_implied_volatility_is_as_the_surface_quotes_it():
    env, terms = market(vol=0.25, day_count="BUS/252"), option(expiry=day(8))
    found = price(terms | {"market_price": npv(terms, env)}, env, ["IMPLIED_VOL", "VOLATILITY", "TTE"])
    assert list(found.values()) == approx([0.25, 0.25, 5 / 252])


def test_quotes_are_kept_and_the_event_falls_on_its_day():
    asset = market(grid=SMILE, events=EARNINGS).market().asset("ACME")
    assert asset.volatility([day(29), day(120)], 80.0) == approx([0.4, 0.32])
    steps = np.diff(asset.variance([*map(day, range(11, 15))], 80.0))
    assert steps == approx((0.4**2 * 29 / 365 - 0.06**2) / 29 + np.array([0, 0.06**2, 0]))


def test_the_passing_of_an_event_is_time_and_not_volatility():
    before = market(vol=0.25, events=EARNINGS).replaced(valuation_date=day(12))
    terms, after = option(expiry=day(60)), before.replaced(valuation_date=day(13))
    summary = risk.explain_pnl([terms], before, after).summary
    assert summary["pnl"] < -0.5
    assert (summary["time"], price(terms, before, ["THETA_1D"])["THETA_1D"]) == approx([summary["pnl"]] * 2)


def test_a_chain_holds_its_events_and_saves_them(tmp_path):
    name, plain = "ACME", environment(**chain_sections(tmp_path, cboe(rows())))
    env = plain.replaced(volatilities={name: {"events": [{"date": day(40), "move": 0.04}]}})
    eq.save_environment(env, tmp_path / "env.yaml")
    days = [day(15), day(39), day(40), day(64)]
    without = plain.market().asset(name).variance(days, 1000.0)
    for each in (env, eq.load_environment(tmp_path / "env.yaml")):
        found = each.market().asset(name).variance(days, 1000.0)
        assert found - without == approx(0.04**2 * np.array([0, -24, 24, 0]) / 49, abs=1e-9)


@pytest.mark.parametrize("time", [{"day_count": "BUS/252"}, {"events": EARNINGS[:1]}])
def test_a_model_is_fitted_to_the_variance_that_is_priced(time, tmp_path):
    env = market(pillars={day(60): 0.3}, **time).replaced(models={"ACME": {"type": "Heston", "calibrate": True}})
    eq.save_environment(env, tmp_path / "env.yaml")
    terms = option(expiry=day(60))
    assert npv(terms, eq.load_environment(tmp_path / "env.yaml"), "SVJFourier") == approx(npv(terms, env), rel=1e-3)


def test_quotes_that_leave_no_room_for_an_event_are_an_error():
    level = math.sqrt(0.3**2 * 100 / 110) + 0.001
    with pytest.raises(eq.InputError, match=f"ACME.*event of {day(105)}"):
        market(pillars={day(100): 0.3, day(110): level}, events=[{"date": day(105), "move": 0.05}])
    assert market(pillars={day(100): 0.3}, events=[{"date": TODAY, "move": 0.9}])
