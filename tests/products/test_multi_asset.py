import math

import pytest
from pytest import approx

from framework import InputError, MissingMarketDataError, load_trades
from tests.pricers.black_scholes.multi_asset.support import note, on, several
from tests.support import day, npv, option, price

STRIKES = {"strike": None, "option_type": None, "strikes": [100, 90]}


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (on("Basket", weights=[1]), "weights: give one for each of the 2 underlyings, not 1"),
        (on("Basket", weights=[0, 0]), "weights: all are zero"),
        (on("Basket", weights=[1, 1], strike=-1), "negative only if a weight is"),
        (on("Basket", weights=[1, 1], underlyings=["ACME", "ACME"]), "ACME is in the list twice"),
        (on("Basket", weights=[], underlyings=[]), "underlyings: must have from 1"),
        (on("Spread", 3), "takes two, not 3"),
        (on("Spread", weights=[1, -1]), "weights.*at least 0"),
        (on("Performance", style="Rainbow"), "needs rank_weights"),
        (on("Performance", rank_weights=[1, 0]), "need style: Rainbow"),
        (on("Performance", initial_levels=[1, 0]), "initial_levels.*above 0"),
        (on("DualStrike", **STRIKES, option_types=["Call"]), "option_types: give one for each"),
        (note(expiry=day(800)), "must end on expiry"),
        (note(initial_levels=[1]), "initial_levels: give one for each"),
        (note(exercise="American"), "exercise"),
        (option(subtype="EquityLinkedFX", currency="EUR", fx_mode="Compo"), "takes no fx_mode"),
    ],
)
def test_bad_terms_are_named(terms, message):
    with pytest.raises(InputError, match=message):
        load_trades([terms])


@pytest.mark.parametrize(
    ("terms", "amount"),
    [
        (on("Basket", weights=[0.5, 0.5]), 3.5),
        (on("Spread", weights=[1, 0.5], strike=70, option_type="Put"), 11.5),
        (on("Performance", style="WorstOf", initial_levels=[120, 90], strike=0.5), 0.4),
        (on("Performance", style="Rainbow", rank_weights=[1, -1], strike=0), 9),
        (on("DualStrike", **STRIKES, option_types=["Call", "Call"]), 9),
        (on("TwoAssetDigital", **STRIKES, option_types=["Call", "Put"], payout=5), 0),
        (on("TwoAssetCorrelation", **STRIKES | {"option_type": "Call"}), 9),
    ],
)
def test_after_expiry_the_fixings_decide(terms, amount):
    terms, fixings = terms | {"expiry": day(-2), "settlement_date": day(5)}, {"ACME": {day(-2): 108}}
    assert npv(terms, several(fixings=fixings | {"BETA": {day(-2): 99}})) == approx(amount * math.exp(-0.25 / 365))
    assert price(terms | {"settlement_date": day(-1)}, several()).status == "expired"
    with pytest.raises(MissingMarketDataError, match="BETA"):
        npv(terms, several(fixings=fixings))


def test_on_the_day_of_expiry_greeks_are_finite_beside_a_jump():
    strikes = STRIKES | {"strikes": [99.999, 90], "expiry": day(0)}
    digital = price(on("TwoAssetDigital", **strikes, option_types=["Call"] * 2, payout=5), several(), ["NPV", "DELTA"])
    assert dict(digital) == {"NPV": 5, "DELTA": {"ACME": 0, "BETA": 0}}
    triggered = price(on("TwoAssetCorrelation", **strikes | {"option_type": "Call"}), several(), ["DELTA"])
    assert triggered["DELTA"] == approx({"ACME": 0, "BETA": 1})


def observed(first, last=None, **terms):
    """A note on one share with an initial level of 110, seen 100 days ago and two days ago."""
    fixings = {"ACME": {day(-100): first} | ({day(-2): last} if last else {})}
    usual = {"observation_dates": [day(-100), day(-2)], "settlement_date": day(5), "initial_levels": [110]}
    result = price(note(1, **usual | terms), several(rate=0, fixings=fixings))
    return result.status, result["NPV"]


def test_an_autocallable_settles_on_its_fixings():
    assert observed(110) == ("called", 0)
    assert observed(80, 93.5, memory=True) == ("expired, not yet settled", approx(108))
    assert observed(80, 93.5)[1] == approx(104)
    assert observed(80, 71.5)[1] == approx(100)
    assert observed(80, 55)[1] == approx(50)
    assert observed(80, 55, settlement_date=None) == ("expired", 0)
    with pytest.raises(MissingMarketDataError, match=f"ACME on {day(-2)}"):
        observed(80)


def test_a_call_is_owed_until_it_is_paid():
    terms = note(1, observation_dates=[day(-1), day(300)], settlement_days=3)
    result = price(terms, several(fixings={"ACME": {day(-1): 101}}))
    assert (result.status, result["NPV"]) == ("called", approx(104 * math.exp(-0.05 * 4 / 365)))
