"""Terms and life cycle of the rarer subtypes on one underlying."""

import math

import pytest

from framework import InputError, MissingMarketDataError, load_trades
from tests.pricers.black_scholes.analytic.rare import SUBTYPES, rare
from tests.support import TODAY, day, environment, npv, option, price

GREEKS = ["NPV", "DELTA", "GAMMA", "VEGA", "THETA"]
SEASONED = {"start_date": day(-90)}


def fixed(spot=100.0, **prices):
    """A market with fixings, given as d30=95 for 30 days ago."""
    return environment(spot, fixings={"ACME": {day(-int(ago[1:])): level for ago, level in prices.items()}})


def discounted(amount, days):
    return pytest.approx(amount * math.exp(-0.05 * days / 365), abs=1e-12)


def status(terms, env):
    return price(terms, env, ["MODEL"])["MODEL"]["status"]


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (rare("CallSpread", upper_strike=90), "upper_strike is below strike"),
        (rare("CallSpread", option_type="Put"), "option_type"),
        (rare("Supershare", lower_strike=120), "upper_strike is below lower_strike"),
        (rare("Executive", departure_rate=-0.1), "departure_rate"),
        (rare("Executive", departure_rate=15), "departure_rate"),
        (rare("WriterExtendible", extended_expiry=day(90)), "extended_expiry is before expiry"),
        (rare("WriterExtendible", settlement_date=day(200)), "settlement_date is before extended_expiry"),
        (rare("TimeSwitch", expiry=day(300)), "observation_dates go on after expiry"),
        (rare("Ratchet", expiry=day(400)), "not on expiry"),
        (rare("Ratchet", reset_dates=[day(365)]), "at least one period"),
        (rare("SoftBarrier", lower_barrier=99), "lower_barrier is above upper_barrier"),
        (rare("LookBarrier", lower_barrier=80), "either lower_barrier or upper_barrier"),
        (rare("LookBarrier", window_end=day(400)), "window_end is after expiry"),
        (rare("ExtremeSpread", split_date=day(400)), "split_date is after expiry"),
    ],
)
def test_bad_terms_are_named(terms, words):
    with pytest.raises(InputError, match=words):
        load_trades([terms])


@pytest.mark.parametrize("subtype", SUBTYPES[7:])
def test_a_running_extreme_before_the_watch_begins_is_an_error(subtype):
    with pytest.raises(InputError, match="does not begin until"):
        npv(rare(subtype, start_date=day(10), running_min=90, running_max=105), environment())


ENDED = [
    ("CallSpread", {}, 15.0),
    ("Gap", {"strike": 112}, -2.0),
    ("Gap", {"trigger": 110}, 0.0),
    ("Supershare", {"lower_strike": 110, "upper_strike": 120}, 1.0),
    ("Supershare", {}, 0.0),
    ("Executive", {}, 10.0),
    ("TimeSwitch", {"observation_dates": [day(-60), day(-30), "expiry"]}, 4.0),
    ("Ratchet", {"reset_dates": [day(-60), day(-30), "expiry"]}, 6.0),
    ("SoftBarrier", SEASONED, 10 * 12 / 15),
    ("SoftBarrier", SEASONED | {"knock": "In", "running_min": 85}, 10 * 10 / 15),
    ("LookBarrier", SEASONED | {"window_end": day(-40), "running_max": 125}, 25.0),
    ("ExtremeSpread", SEASONED | {"split_date": day(-20)}, 6.0),
    ("ExtremeSpread", SEASONED | {"split_date": day(-40), "reverse": True}, 12.0),
]


@pytest.mark.parametrize(("subtype", "terms", "paid"), ENDED)
def test_from_expiry_to_settlement(subtype, terms, paid):
    def ending(expiry, settlement):
        dated = {key: [*value[:-1], expiry] if isinstance(value, list) else value for key, value in terms.items()}
        return rare(subtype, expiry=expiry, settlement_date=settlement, **dated)

    today = price(ending(TODAY, day(5)), fixed(110, d60=92, d30=104), GREEKS)
    assert today["NPV"] == discounted(paid, 5)
    assert abs(today["DELTA"]) <= 1 + 1e-9
    assert npv(ending(day(-2), day(5)), fixed(70, d60=92, d30=104, d2=110)) == discounted(paid, 5)
    assert status(ending(day(-2), day(-1)), environment()) == "expired"


def test_a_writer_extendible_becomes_one_vanilla():
    terms = rare("WriterExtendible", expiry=day(-1), settlement_days=3)
    assert npv(terms, fixed(d1=107)) == discounted(7, 4)
    assert npv(terms, fixed(d1=100)) == npv(option(strike=95, settlement_days=3), environment())
    assert status(terms | {"settlement_days": 0}, fixed(d1=107)) == "expired"
    with pytest.raises(MissingMarketDataError, match=str(day(-1))):
        npv(terms, environment())


def test_no_bump_changes_a_decision_that_spot_makes_today():
    extended = price(rare("WriterExtendible", expiry=TODAY), environment(), GREEKS)
    assert dict(extended) == pytest.approx(dict(price(option(strike=95), environment(), GREEKS)), rel=1e-6)
    both, later = (
        price(rare("TimeSwitch", observation_dates=dates), environment(100.001), GREEKS)
        for dates in ([TODAY, day(365)], [day(365)])
    )
    assert both["NPV"] - later["NPV"] == discounted(2, 365)
    assert both["DELTA"] == pytest.approx(later["DELTA"])


def test_a_time_switch_needs_every_past_fixing():
    terms = rare("TimeSwitch", observation_dates=[day(-60), day(-30)])
    assert npv(terms, fixed(d60=101, d30=100)) == discounted(2, 365)
    with pytest.raises(MissingMarketDataError, match=str(day(-30))):
        npv(terms, fixed(d60=101))


def test_a_ratchet_keeps_a_period_until_it_is_paid():
    def seasoned(last, lag):
        return rare("Ratchet", reset_dates=[day(-90), day(-60), last, day(365)], settlement_days=lag)

    def open_period(strike, lag):
        return npv(option(strike=strike, settlement_days=lag), environment())

    assert npv(seasoned(day(-1), 2), fixed(d60=90, d1=97)) - open_period(97, 2) == discounted(7, 1)
    assert npv(seasoned(day(-1), 0), fixed(d1=97)) == pytest.approx(open_period(97, 0))
    today = price(seasoned(TODAY, 0), fixed(d60=90), ["NPV", "DELTA", "CASH"])
    assert dict(today) == pytest.approx(
        {"NPV": 10 + open_period(100, 0), "DELTA": 1 + open_period(100, 0) / 100, "CASH": 10}
    )


def test_a_soft_barrier_that_is_wholly_knocked():
    env = fixed(d30=79)
    assert status(rare("SoftBarrier", **SEASONED), env) == "knocked out"
    assert npv(rare("SoftBarrier", knock="In", **SEASONED), env) == npv(option(), env)
    assert npv(rare("SoftBarrier"), env) == npv(rare("SoftBarrier"), environment())


def test_a_band_of_no_width_is_a_hard_barrier():
    hard = npv(option(subtype="Barrier", lower_barrier=95, knock="Out"), environment())
    assert npv(rare("SoftBarrier", lower_barrier=95), environment()) == hard
    assert npv(rare("SoftBarrier", lower_barrier=95 - 1e-6), environment()) == pytest.approx(hard, abs=1e-6)


@pytest.mark.parametrize(
    ("terms", "way"),
    [
        (rare("SoftBarrier", upper_barrier=105, running_min=100), 1),
        (rare("ExtremeSpread", running_max=100), -1),
        (rare("LookBarrier", upper_barrier=100.001), -1),
    ],
)
def test_greeks_beside_an_extreme_or_a_barrier_are_from_inside(terms, way):
    at, near, middle, far = (price(terms, environment(100 + way * 0.02 * k), GREEKS[1:3]) for k in range(4))
    extrapolated = {greek: 3 * (near[greek] - middle[greek]) + far[greek] for greek in at}
    assert dict(at) == pytest.approx(extrapolated, abs=1e-6)


@pytest.mark.parametrize("evidence", [{"hit_date": day(-5)}, {"running_max": 121}, SEASONED])
def test_a_look_barrier_is_hit_by_a_date_an_extreme_or_a_fixing(evidence):
    env = fixed(d30=120)
    assert status(rare("LookBarrier", **evidence), env) == "knocked out"
    lookback = option(subtype="Lookback", window_start=day(120))
    assert npv(rare("LookBarrier", knock="In", **evidence), env) == npv(lookback, env)


def test_after_its_window_a_look_barrier_is_a_lookback():
    terms, env = rare("LookBarrier", window_end=day(-40), running_max=125, **SEASONED), fixed(d60=110, d30=122)
    assert npv(terms, env) == npv(option(subtype="Lookback", running_max=125), env)
    assert status(terms | {"knock": "In"}, env) == "never knocked in"


def test_after_its_split_an_extreme_spread_is_struck_at_the_first_extreme():
    terms, env = rare("ExtremeSpread", split_date=day(-40), running_max=108, **SEASONED), fixed(d30=104)
    lookback = option(subtype="Lookback", strike=108, running_max=104)
    assert dict(price(terms, env, GREEKS)) == pytest.approx(dict(price(lookback, env, GREEKS)), rel=1e-5)
    reverse = terms | {"option_type": "Put", "reverse": True}
    assert npv(reverse, env) == pytest.approx(
        4 * math.exp(-0.05) + npv(lookback, env) - npv(lookback | {"strike": 104}, env)
    )
    assert status(reverse, fixed(d30=109)) == "the first extreme has been reached"
    with pytest.raises(InputError, match="running_max"):
        npv(rare("ExtremeSpread", split_date=day(-40), **SEASONED), env)
