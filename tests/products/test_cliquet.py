import math

import pytest

from framework import InputError, MissingMarketDataError
from tests.pricers.stochastic_volatility.support import ABROAD, HESTON, modelled
from tests.support import day, environment, npv, option, price

FIXINGS = {"ACME": {day(-200): 80.0, day(-100): 96.0, day(-10): 90.0}}


def cliquet(*resets, **terms):
    dates = [day(each) for each in resets]
    shared = {"subtype": "Cliquet", "option_type": None, "strike": None, "notional": 100, "expiry": dates[-1]}
    return option(reset_dates=dates, **shared | terms)


def test_local_bounds_make_a_sum_of_call_spreads():
    env = environment(fixings=FIXINGS)

    def spread(start, days):
        """Undiscounted, on the period's return."""
        low, high = (npv(option(strike=start * level, expiry=day(days)), env) for level in (0.98, 1.08))
        return (low - high) * math.exp(0.05 * days / 365) / start - 0.02

    expected = 100 * math.exp(-0.05 * 200 / 365) * (0.08 - 0.02 + spread(90, 80) + spread(100, 120))
    found = price(cliquet(-200, -100, -10, 80, 200, local_floor=-0.02, local_cap=0.08), env)
    assert (found["NPV"], found.pricer) == (pytest.approx(expected, rel=1e-3), "Black1FMonteCarlo")


def test_with_a_model_global_bounds_on_one_period_are_a_call_spread():
    env = modelled(HESTON)
    low, high = (npv(option(strike=strike), env, "SVJFourier") for strike in (100, 115))
    found = price(cliquet(0, 365, global_floor=0, global_cap=0.15), env, ["NPV", "DELTA"], NUMBER_OF_PATHS=2**16)
    assert (found["NPV"], found.pricer) == (pytest.approx(low - high, rel=3e-3), "SVJMonteCarloExotic")
    assert found["DELTA"] == pytest.approx(0, abs=1e-9)  # today's level moves with spot


@pytest.mark.parametrize(("expiry", "status"), [(30, "every return is fixed"), (0, "expires today")])
def test_once_every_return_is_fixed_it_is_a_payment(expiry, status):
    trade = cliquet(-200, -100, -10, expiry=day(expiry), local_floor=-0.02, global_cap=0.15)
    found = price(trade, environment(fixings=FIXINGS, volatilities=None))
    assert (found["NPV"], found.status) == (pytest.approx(15 * math.exp(-0.05 * expiry / 365)), status)


def test_a_past_reset_needs_its_fixing():
    with pytest.raises(MissingMarketDataError, match=f"ACME on {day(-50)}"):
        npv(cliquet(-200, -50, 100), environment(fixings=FIXINGS))


@pytest.mark.parametrize(
    ("trade", "message"),
    [
        (cliquet(100), "at least one period"),
        (cliquet(0, 100, expiry=day(50)), "after expiry"),
        (cliquet(0, 100, local_floor=0.1, local_cap=0.05), "local_floor is above local_cap"),
        (cliquet(0, 100, global_floor=0.1, global_cap=0.05), "global_floor is above global_cap"),
    ],
)
def test_bad_terms(trade, message):
    with pytest.raises(InputError, match=message):
        npv(trade, environment())


def test_in_another_currency_it_never_falls_to_black_unremarked():
    env, trade = modelled(HESTON, **ABROAD), cliquet(0, 365, global_floor=0, currency="EUR")
    for fx_mode in ("Quanto", "Compo"):
        assert price(trade | {"fx_mode": fx_mode}, env, NUMBER_OF_PATHS=1024).pricer == "SVJMonteCarloExotic"
    named = price(trade | {"fx_mode": "Compo"}, env, ["MODEL"], "Black1FMonteCarlo", NUMBER_OF_PATHS=1024)
    assert named["MODEL"]["approximations"] == ["it ignores the model of ACME"]
