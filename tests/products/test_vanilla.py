import math
import pickle
from datetime import date

import pytest

from framework import InputError, MissingMarketDataError, Trade, load_trades
from products import VanillaOption
from tests.support import TODAY, day, environment, npv, option, price


def test_python_keywords_and_a_mapping_give_the_same_trade():
    product = VanillaOption(underlying="ACME", option_type="call", strike="100", expiry="2027-01-15")
    assert product.expiry == date(2027, 1, 15)
    trade = Trade(product=product, quantity=2, id="T1")
    assert load_trades([option(id="T1", quantity=2)]) == [trade] == [pickle.loads(pickle.dumps(trade))]
    assert hash(trade) == hash(pickle.loads(pickle.dumps(trade)))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"strike": -1}, "strike: must be at least 0"),
        ({"settlement_date": day(3)}, "before expiry"),
        ({"settlement_date": day(400), "settlement_days": 2}, "not both"),
        ({"settlement_days": 1.5}, "whole number"),
        ({"exercise": "Bermudan"}, "needs exercise_dates"),
        ({"exercise_dates": [day(5)]}, "need exercise: Bermudan"),
        ({"exercise_start": day(5)}, "needs exercise: American"),
        ({"fixed_fx": 1.1}, "needs fx_mode"),
        ({"currency": "EUR"}, "fx_mode"),
        ({"ratio": 0.1}, "unknown key 'ratio'"),
        ({"product": "Warant"}, "did you mean Warrant"),
        ({"Strike": 5}, "twice"),
    ],
)
def test_terms_that_make_no_sense_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        npv(option(**changes), environment())


def test_an_option_through_expiry_and_settlement():
    terms = option(expiry=TODAY, settlement_date=day(5), strike=90, quantity=2)

    def on(days, **parameters):
        env = environment(valuation_date=day(days), fixings={"ACME": {TODAY: 97}})
        return price(terms, env, ["NPV", "CASH", "DELTA"], **parameters)

    for days in (0, 3):
        assert dict(on(days)) == {"NPV": pytest.approx(14 * math.exp(-0.05 * (5 - days) / 365)), "CASH": 0, "DELTA": 0}
    assert (on(5)["NPV"], on(5)["CASH"], on(5, NPV_INCLUDE_CASH=True)["NPV"]) == (0, 14, 14)
    assert (on(6)["NPV"], on(6)["CASH"], on(6).expired, on(0).expired) == (0, 0, True, False)
    with pytest.raises(MissingMarketDataError, match="fixing of ACME on 2026-01-15"):
        npv(terms, environment(valuation_date=day(1)))


@pytest.mark.parametrize(
    ("underlying", "hours"),
    [({"calendar": "NYSE"}, 6.5), ({}, 1.5), ({"expiry_time": "17:30", "time_zone": "Europe/Paris"}, 2)],
)
def test_intraday_valuation_counts_the_hours_to_the_close(underlying, hours):
    underlyings = {"ACME": {"currency": "USD", "spot": 100, **underlying}}
    env = environment(valuation_date="2026-01-15T14:30:00+00:00", underlyings=underlyings, rate=0, dividend=0)
    years = hours / 24 / 365
    for pricer in ("Black1FAnalyticVanilla", "Black1FAnalyticDiscreteVanilla"):
        result = price(option(expiry=TODAY), env, ["NPV", "TTE", "THETA", "CASH"], pricer, VALUE_INTRADAYS=True)
        assert (result["TTE"], result["CASH"]) == (pytest.approx(years), 0)
        assert result["NPV"] == pytest.approx(100 * math.erf(0.25 * math.sqrt(years / 8)))
        assert result["THETA"] == pytest.approx(-result["NPV"] / 2 / years, rel=1e-3)
    assert npv(option(expiry=TODAY), env) == 0
    assert npv(option(expiry=day(1)), env, VALUE_INTRADAYS=True) == npv(option(expiry=day(1)), env)


def test_intraday_valuation_after_the_close_and_without_a_time():
    terms = option(expiry=TODAY, strike=99)
    assert npv(terms, environment(valuation_date="2026-01-15T17:00-05:00"), VALUE_INTRADAYS=True) == 1
    with pytest.raises(InputError, match="time and offset"):
        npv(terms, environment(), VALUE_INTRADAYS=True)
