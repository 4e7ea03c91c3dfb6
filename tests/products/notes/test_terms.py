import pickle

import pytest
import yaml

from framework import InputError, MarketDataWarning, load_trades
from framework.inputs.writing import written
from products import Note, RedemptionRow
from tests.products.notes.replay import accumulator, note
from tests.support import day, environment, npv

ISSUER = {"autocall_level": None, "issuer_call": True, "call_dates": [day(91), day(182)]}


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (note(autocall_level=100), "autocall_level: 100 would be"),
        (note(autocall_level=[1, 95, 1, 1]), "autocall_level: entry 2"),
        (note(coupon=2), "coupon: 2 would be"),
        (note(cap=117), "cap: 117"),
        (note(protection_level=60), "protection_level: 60"),
        (note(redemption=[{"from": 0}, {"from": 90, "amount": 1}]), "redemption: entry 2: from: 90"),
        (note(redemption=[{"from": 0.5}]), "redemption: the first row must be from 0"),
        (note(redemption=[{"from": 0}, {"from": 0}]), "from must rise"),
        (note(redemption=[{"amount": 1}]), "missing from$"),
        (note(coupon=[0.02]), "coupon: give one number, or one for each of the 4 coupon_dates, not 1"),
        (note(call_dates=[day(0), day(364)], call_premium=[0, 0.1]), "call_premium.*start_date does not count"),
        (note(coupon_dates=[day(-1), day(364)]), "coupon_dates: .* is before start_date"),
        (note(call_dates=[day(365)]), "call_dates: .* is after expiry"),
        (note(initial_levels=None, strike_dates=[day(91)]), "not after the last of strike_dates"),
        (note(strike_dates=[day(1)]), "initial_levels or strike_dates"),
        (note(start_date=None), "missing start_date"),
        (note(coupon=None), "coupon_dates need a coupon"),
        (note(call_dates=None), "autocall_level needs call_dates"),
        (note(autocall_level=None), "need autocall_level or issuer_call"),
        (note(memory=True, coupon_monitoring="Accrual"), "memory cannot go with"),
        (note(weights=[1], monitoring="Continuous"), "weights cannot go with"),
        (note(weights=[0.5, 0.5]), "weights: give one for each of the 1"),
        (note(**ISSUER, lizard_level=0.8), "lizard_level cannot go with"),
        (note(**ISSUER | {"call_dates": [day(364)]}), "expiry cannot be one"),
        (note(**ISSUER | {"autocall_level": 1}), "not both"),
        (note(**ISSUER, called_date=day(92)), "called_date: .* is not one of call_dates"),
        (note(called_date=day(91)), "called_date needs issuer_call"),
        (note(hit_date=day(5)), "monitoring: Expiry"),
        (accumulator(target=10, delivery_dates=[day(84)]), "target cannot go with delivery_dates"),
        (accumulator(target=10, guaranteed_until=day(14)), "target cannot go with guaranteed_until"),
        (accumulator(knock_out_level=1.05), "knock_out_level: a Call's is a price above"),
        (accumulator(knock_out_level="105%"), "knock_out_level"),
        (accumulator(delivery_dates=[day(80)]), "delivery_dates end before expiry"),
        (accumulator(expiry=day(90)), "observation_dates must end on expiry"),
    ],
)
def test_a_fault_in_the_terms_is_named(terms, words):
    with pytest.raises(InputError, match=words):
        load_trades([terms])


@pytest.mark.parametrize("terms", [note(**ISSUER, called_date=day(91)), note(monitoring="Daily", hit_date=day(5))])
def test_what_has_not_happened_yet_is_an_error(terms):
    with pytest.raises(InputError, match="is after the valuation date"):
        npv(terms, environment())


def test_a_row_of_a_table_reads_as_yaml_does(tmp_path):
    (path := tmp_path / "book.csv").write_text(
        "product,subtype,underlyings,initial_levels,start_date,expiry,call_dates,autocall_level,redemption\n"
        "EquityStructuredOption,note,ACME,100,2026-01-15,2027-01-15,"
        '"{start: 2026-01-15, end: 2027-01-15, frequency: 6M}",'
        '100%;95%,"[{from: 0, slope: 1}, {from: 80%, amount: 1}]"\n'
    )
    rows = RedemptionRow(from_=0, slope=1), RedemptionRow(from_=0.8, amount=1)
    dates = {"start_date": day(0), "expiry": day(365), "call_dates": [day(0), day(181), day(365)]}
    expected = Note(underlyings=["ACME"], initial_levels=[100], autocall_level=[1, 0.95], redemption=rows, **dates)
    (trade,) = load_trades(path)
    assert trade.product == expected == pickle.loads(pickle.dumps(expected))
    assert Note(**yaml.safe_load(yaml.safe_dump(written(expected)))) == expected
    assert written(rows[1]) == {"from": 0.8, "amount": 1}


@pytest.mark.parametrize(
    ("changes", "spot", "words"),
    [
        ({"autocall_level": 100}, 100, "autocall_level is 100 times"),
        ({"observation_dates": [day(0), day(365)], "start_date": day(0)}, 101, "its start_date"),
        ({"observation_dates": [day(0), day(365)]}, 100, "every price at its initial level"),
    ],
)
def test_an_autocallable_warns_of_a_likely_slip(changes, spot, words):
    terms = {"product": "EquityStructuredOption", "subtype": "Autocallable", "underlyings": ["ACME"], "coupon": 0.02}
    terms |= {"initial_levels": [100], "observation_dates": [day(365)], "expiry": day(365), "autocall_level": 1}
    with pytest.warns(MarketDataWarning, match=words):
        npv(terms | {"coupon_level": 0.7, "protection_level": 0.6} | changes, environment(spot))
