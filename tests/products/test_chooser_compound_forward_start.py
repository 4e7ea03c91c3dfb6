"""The terms and the life cycle of forward starts, choosers and compounds."""

import numpy as np
import pytest

from framework import InputError, MissingMarketDataError, load_trades
from tests.support import day, environment, npv, option, price

ENV = environment()
FORWARD_START = option(subtype="ForwardStart", strike=None, strike_date=day(-73), strike_ratio=1.1)
CHOOSER = option(subtype="Chooser", option_type=None, choice_date=day(-73))
COMPOUND = option(subtype="Compound", strike=8, inner_type="Call", inner_strike=100, inner_expiry=day(365))


def fixed(level, **sections):
    return environment(fixings={"ACME": {day(-73): level}}, **sections)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (FORWARD_START | {"strike_date": day(400)}, "strike_date is after expiry"),
        (CHOOSER | {"choice_date": day(400)}, "choice_date is after expiry"),
        (CHOOSER | {"call_strike": 90}, "either strike and expiry"),
        (CHOOSER | {"settlement_date": day(3)}, "settlement_date"),
        (COMPOUND | {"inner_expiry": day(3)}, "inner_expiry"),
    ],
)
def test_bad_terms(terms, message):
    with pytest.raises(InputError, match=message):
        load_trades([terms])


@pytest.mark.parametrize("terms", [FORWARD_START, CHOOSER, COMPOUND | {"expiry": day(-73), "settlement_date": day(1)}])
def test_the_date_of_the_decision_needs_its_fixing(terms):
    with pytest.raises(MissingMarketDataError, match=f"ACME on {day(-73)}"):
        npv(terms, ENV)


def test_a_forward_start_becomes_a_vanilla():
    assert npv(FORWARD_START, fixed(90)) == pytest.approx(npv(option(strike=99), ENV))
    assert npv(FORWARD_START | {"expiry": day(0)}, fixed(90)) == pytest.approx(1)


@pytest.mark.parametrize(("margin", "chosen"), [(1.0001, "Call"), (0.9999, "Put")])
@pytest.mark.parametrize("dividend", [0, 4])
def test_a_past_choice_went_by_the_forward_of_that_day(margin, chosen, dividend):
    critical = 100 * np.exp(-0.03 * 1.2) + dividend * np.exp(-0.03 * 0.1)
    paid = {"ACME": {"rate": 0.02, "dividends": [{"ex_date": day(-36), "amount": dividend}]}}
    result = price(CHOOSER, fixed(critical * margin, dividend_curves=paid))
    assert (result["NPV"], result.status) == (npv(option(option_type=chosen), ENV), f"{chosen.lower()} chosen")


def test_a_chooser_ends_with_the_leg_that_was_chosen():
    own = {"call_strike": 100, "put_strike": 100, "call_expiry": day(-10), "put_expiry": day(365)}
    terms = CHOOSER | {"strike": None, "expiry": None} | own
    assert price(terms, fixed(130)).status == "expired"
    assert npv(terms, fixed(90)) == npv(option(option_type="Put"), ENV)


def test_a_compound_on_its_expiry_date_is_the_inner_option_less_the_strike():
    names = ["NPV", "DELTA", "VEGA"]
    inner = dict(price(option(), ENV, names))
    assert dict(price(COMPOUND | {"expiry": day(0)}, ENV, names)) == pytest.approx(inner | {"NPV": inner["NPV"] - 8})


def test_an_expired_compound_is_worth_its_payoff_until_it_is_paid():
    terms, inner = COMPOUND | {"expiry": day(-73)}, npv(option(expiry=day(438)), environment(spot=110))
    assert npv(terms | {"settlement_date": day(365)}, fixed(110)) == pytest.approx((inner - 8) * np.exp(-0.05))
    assert npv(terms, ENV) == 0
