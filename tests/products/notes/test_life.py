"""Notes and accumulators against a replay of their term sheets."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from framework import MissingMarketDataError, Trade, price_trade
from framework.inputs import terms as terms_class
from framework.risk import run_scenarios
from products import Autocallable
from tests.products.notes.replay import accumulator, note, replay
from tests.support import TODAY, day, environment, npv, option, price

NAMES = ("ACME", "BETA")
levels = st.sampled_from([0.8, 0.9, 0.97, 1.03, 1.1])
tables = st.sampled_from(
    [
        [{"from": 0, "amount": 1.1}],
        [{"from": 0, "slope": 1}, {"from": 0.9, "amount": 1.1, "slope": -1}, {"from": 1, "amount": 1, "slope": 2}],
    ]
)


@st.composite
def notes(draw):
    """Six weeks from `start`, with dates that may fall on a weekend."""
    start, names = -draw(st.integers(0, 42)), NAMES[: draw(st.integers(1, 2))]
    coupons, calls = ([day(start + each) for each in days] for days in ((10, 21, 31, 42), (14, 21, 42)))

    def by_date(values, days):
        return draw(values | st.lists(values, min_size=len(days), max_size=len(days)))

    terms = {"start_date": day(start), "expiry": coupons[-1], "coupon_dates": coupons, "call_dates": calls}
    terms |= {"coupon": [0.01, 0.02, 0.04, 0.08], "coupon_level": by_date(levels | st.just(0), coupons)}
    terms |= {"autocall_level": by_date(levels.map(lambda each: each + 0.1), calls), "call_premium": [0.1, 0.2, 0.3]}
    terms |= {"protection_level": draw(levels), "monitoring": draw(st.sampled_from(["Expiry", "Daily"]))}
    terms |= {"coupon_monitoring": draw(st.sampled_from(["Date", "Daily", "Accrual"]))}
    choices = [
        {"memory": terms["coupon_monitoring"] != "Accrual"},
        {"lizard_level": by_date(levels | st.just(0), calls)},
        {"redemption": draw(tables), "cap": 1.15},
        {"knock_in_redemption": draw(tables)},
        {"weights": [0.7, 0.4][: len(names)]},
        {"averaging_dates": [day(start + 28), day(start + 41)]},
        {"initial_levels": None, "strike_dates": [day(start), day(start + 5)], "strike_fixing": "Minimum"},
    ]
    for index, choice in enumerate(choices):
        terms |= choice if draw(st.booleans() if index < 4 else st.integers(0, 3).map(lambda n: n == 3)) else {}
    return note(names, **terms)


@st.composite
def accumulators(draw):
    start, sign = -draw(st.integers(0, 48)), draw(st.sampled_from([1, -1]))
    days = [day(start + 6 * each) for each in range(1, 8)]
    terms = {"option_type": "Call" if sign > 0 else "Put", "strike": 100 - 3 * sign, "leverage": 3}
    knock_out, delivery = {"knock_out_level": 100 + 8 * sign}, {"delivery_dates": [days[2], day(start + 48)]}
    guarantee, target = knock_out | {"guaranteed_until": days[3]}, {"target": 15}
    more = draw(st.sampled_from([{}, knock_out, guarantee, guarantee | delivery, delivery, target, target | knock_out]))
    return accumulator(observation_dates=days, expiry=days[-1], **terms, **more)


@settings(max_examples=100)
@given(notes() | accumulators(), st.integers(0, 2**32))
def test_without_volatility_the_value_is_what_a_replay_has_left_to_pay(terms, seed):
    """The past wanders, and the future follows a steep forward."""
    random = np.random.default_rng(seed)
    past, growths = 100 * np.exp(np.cumsum(random.normal(0, 0.025, (51, 2)), axis=0)), random.uniform(-0.99, 0.99, 2)
    count = len(terms.get("underlyings", "A"))

    def prices(when):
        days = (when - TODAY).days
        return (past[50 + days] if days <= 0 else past[-1] * np.exp(growths * days / 365))[:count, None]

    env = environment(
        rate=0,
        underlyings={name: {"currency": "USD", "spot": spot} for name, spot in zip(NAMES, past[-1], strict=True)},
        dividend_curves={name: -growth for name, growth in zip(NAMES, growths, strict=True)},
        volatilities=dict.fromkeys(NAMES, 1e-9),
        correlations=[[*NAMES, 0.5]],
        fixings={name: {day(each - 50): past[each, i] for each in range(50)} for i, name in enumerate(NAMES)},
    )
    flows = {when: np.sum(amount) for when, amount in replay(terms, prices).items()}
    for pricer in (None, "BlackNFMonteCarlo"):
        found = price(terms, env, ["NPV", "CASH"], pricer, NUMBER_OF_PATHS=64)
        assert found["NPV"] == approx(sum(amount for when, amount in flows.items() if when >= TODAY), abs=2e-3)
        assert found["CASH"] == approx(flows.get(TODAY, 0.0), abs=1e-9)


VOLS, PATHS = np.array([0.25, 0.35]), 2**15
PAIR = environment(
    underlyings={name: {"currency": "USD", "spot": 100} for name in NAMES},
    volatilities=dict(zip(NAMES, VOLS.tolist(), strict=True)),
    dividend_curves=dict.fromkeys(NAMES, 0.02),
    correlations=[[*NAMES, 0.6]],
)
SHORT = [day(each) for each in (30, 61, 91, 120)]
QUARTER = {"coupon_dates": SHORT, "call_dates": SHORT[1:], "expiry": SHORT[-1], "coupon_level": 0.92}


@cache
def plain_paths():
    shocks = np.linalg.cholesky([[1, 0.6], [0.6, 1]]) @ np.random.default_rng(1).standard_normal((120, 2, PATHS // 2))
    moves = (0.03 - VOLS[:, None] ** 2 / 2) / 365 + VOLS[:, None] * np.dstack((shocks, -shocks)) / math.sqrt(365)
    return 100 * np.exp(np.cumsum(np.concatenate((0 * moves[:1], moves)), axis=0))


@pytest.mark.parametrize(
    "terms",
    [
        note(
            NAMES,
            **QUARTER,
            memory=True,
            coupon=[0.01, 0.05, 0.02, 0.03],
            autocall_level=[1, 0.95, 0.9],
            call_premium=0.03,
        ),
        note(
            NAMES,
            **QUARTER,
            redemption=[{"from": 0, "amount": 1.2, "slope": -0.2}, {"from": 1, "amount": 1.1}],
            cap=1.03,
        ),
        note(NAMES, **QUARTER, monitoring="Daily", protection_level=0.85, lizard_level=[0.95, 0.9, 0]),
        note(NAMES, **QUARTER, coupon_monitoring="Accrual", weights=[0.3, 0.7], averaging_dates=SHORT[2:]),
        note(NAMES, **QUARTER, initial_levels=None, strike_dates=[day(7), day(14)], monitoring="Daily"),
        note(**QUARTER, coupon_monitoring="Daily", memory=True, monitoring="Daily", lizard_level=[0.95, 0.9, 0]),
        accumulator(knock_out_level=108, guaranteed_until=day(28), delivery_dates=[day(42), day(91)]),
        accumulator(option_type="Put", strike=104, target=20, knock_out_level=88),
    ],
)
def test_the_price_and_its_flows_are_the_mean_of_replays(terms):
    count = len(terms.get("underlyings", "A"))
    flows = replay(terms, lambda when: plain_paths()[(when - TODAY).days, :count])
    values = {when: amount * math.exp(-0.05 * (when - TODAY).days / 365) for when, amount in flows.items()}
    found = price(terms, PAIR, ["NPV", "CASHFLOWS"], NUMBER_OF_PATHS=PATHS)
    assert found["NPV"] == approx(sum(values.values()).mean(), abs=4 * sum(values.values()).std() / math.sqrt(PATHS))
    assert sum(flow.present_value for flow in found["CASHFLOWS"]) == approx(found["NPV"])
    for when, value in values.items():
        listed = sum(flow.present_value for flow in found["CASHFLOWS"] if flow.pay_date == when)
        assert listed == approx(value.mean(), abs=5 * value.std() / math.sqrt(PATHS) + 1e-3)


def test_an_accumulator_that_never_ends_is_calls_less_puts():
    env, measures, terms = environment(), ["NPV", "DELTA", "GAMMA", "VEGA", "THETA", "RHO"], accumulator()
    legs = [
        price(option(strike=95, expiry=when, option_type=side, quantity=units), env, measures)
        for when in terms["observation_dates"]
        for side, units in (("Call", 1), ("Put", -2))
    ]
    for measure, value in price(terms, env, measures).items():
        assert value == approx(sum(leg[measure] for leg in legs), rel=0.02), measure


SEASONED = note(start_date=day(-10), monitoring="Daily", call_dates=None, autocall_level=None)
CLOSES = {day(each): 90 for each in range(-9, 0)}


def test_only_the_closes_that_can_matter_are_needed():
    def with_closes(changes, terms=SEASONED):
        fixings = {when: close for when, close in (CLOSES | changes).items() if close}
        return price(terms, environment(90, fixings={"ACME": fixings}))

    with pytest.raises(MissingMarketDataError, match=f"ACME.*{day(-3)}"):
        with_closes({day(-3): None})
    knocked = with_closes({day(-7): 74.99, day(-3): None})
    assert knocked.status == "knocked in" and with_closes({day(-7): 75}).status == "live"
    assert with_closes(dict.fromkeys(CLOSES), SEASONED | {"hit_date": day(-7)})["NPV"] == knocked["NPV"]
    assert with_closes({day(-7): 75}, SEASONED | {"monitoring": "Continuous"})["NPV"] == knocked["NPV"]


def test_a_flow_that_was_decided_earlier_leaves_on_the_day_it_is_paid():
    terms = note(start_date=day(-93), call_dates=[day(-2)], settlement_days=2, call_premium=0.05)
    env = environment(fixings={"ACME": {day(-2): 105}})
    assert dict(price(terms, env, ["NPV", "CASH"])) == {"NPV": 0, "CASH": 105}
    assert npv(terms, env, NPV_INCLUDE_CASH=True) == 105


@pytest.mark.parametrize("pricer", ["Black1FFiniteDifference", "Black1FMonteCarlo"])
@pytest.mark.parametrize(("coupon", "calls"), [(0.1, True), (0.0, False)])
def test_on_a_call_date_the_issuer_decides_now(pricer, coupon, calls):
    issuer = {"autocall_level": None, "issuer_call": True, "start_date": day(-91), "coupon_level": 0, "coupon": coupon}
    terms = note(**issuer, call_dates=[day(0), day(182)], coupon_dates=[day(0), day(182), day(364)], call_premium=0.01)
    measures = ["NPV", "DELTA", "VEGA", "THETA_1D", "MODEL", "CASH"]
    found, later = (
        price(each, environment(), measures, pricer, NUMBER_OF_PATHS=4096)
        for each in (terms, terms | {"call_dates": [day(182)]})
    )
    assert found["NPV"] == approx(min(101 + 100 * coupon, later["NPV"])) and found["CASH"] == approx(100 * coupon)
    assert found["MODEL"]["call_probability"][day(0)] == calls and abs(found["THETA_1D"]) < 0.1
    assert (found["DELTA.ACME"] == found["VEGA.ACME"] == 0) == calls
    table = run_scenarios(
        [terms], environment(), [{"name": "wait", "days": 5}], pricer=pricer, parameters={"NUMBER_OF_PATHS": 4096}
    )
    assert abs(table["pnl"][0]) < 0.3


def test_an_autocallables_subclass_may_change_its_fate():
    @terms_class
    class Doubled(Autocallable):
        def fate(self, paths, standing):
            fate = super().fate(paths, standing)
            return fate._replace(coupons=2 * fate.coupons)

        def payoff(self, paths):
            return super().payoff(paths)

    shared = {"underlyings": ["ACME"], "initial_levels": [100], "observation_dates": SHORT, "expiry": SHORT[-1]}
    shared |= {"autocall_level": 1.02, "coupon_level": 0.95, "protection_level": 0.9, "memory": True}
    doubled, twice = (
        price_trade(
            Trade(product=each),
            environment(),
            pricer="Black1FMonteCarlo",
            parameters={"NUMBER_OF_PATHS": 4096, "IMPORTANCE_SAMPLING": False},
        )["NPV"]
        for each in (Doubled(**shared, coupon=0.02), Autocallable(**shared, coupon=0.04))
    )
    assert doubled == approx(twice, rel=1e-9)
