"""What must hold for every registered product as days, dividends, splits and time zones come and go."""

import copy
import math
from datetime import date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import pytest
from pytest import approx

from framework import RefusalError, Registry, load_environment, load_trades, price_book, price_trade
from framework.dates import Calendar
from framework.risk import explain_pnl, run_scenarios
from tests.stress.worlds import World
from tests.support import TODAY, day

pytestmark = pytest.mark.filterwarnings("ignore:what the yield")

REGISTRY = Registry()
LABELS = list(REGISTRY.products)
QUICKLY = {"NUMBER_OF_PATHS": 512, "ACCURACY_LEVEL": 3}
NYSE = Calendar("NYSE")
every_product = pytest.mark.parametrize("label", LABELS)


def world_of(label, days, start=0):
    world = World(label, wild=False)
    world.days, world.expiry, world.middle, world.start = days, day(days), day(days // 2), day(start)
    return world


def trade_of(world, label, **terms):
    return load_trades([world.trade(label) | terms])[0]


def result(trade, env, measures=("NPV",), pricer=None, **parameters):
    return price_trade(trade, env, measures, pricer=pricer, parameters=QUICKLY | parameters)


def pricers_of(trade):
    return [name for name, pricer in REGISTRY.pricers.items() if pricer.handles(type(trade.product))]


# A life in which nothing is uncertain: no interest, no volatility, and prices that fall only by what they pay.
CASH = {date(2026, 1, 21): 3.0, date(2026, 2, 4): 0.5}  # as printed, so the second is on the split shares
FRACTION, SPECIAL = date(2026, 1, 28), date(2026, 2, 5)
SPLITS = {"ACME": (date(2026, 1, 22), 4), "BETA": (date(2026, 1, 29), 0.1)}


def close(name, today):
    split_date, split = SPLITS[name]
    if name == "BETA":
        return 90 / (split if today >= split_date else 1)
    price = 100.0
    for each in (day(count) for count in range((today - TODAY).days + 1)):
        price /= split if each == split_date else 1
        price = price * (1 - 0.02 * (each == FRACTION)) - CASH.get(each, 0.0) - 2.0 * (each == SPECIAL)
    return price


@cache
def certain_market(today):
    past = NYSE.business_days(day(-5), today)
    unsplit = 4 if today < SPLITS["ACME"][0] else 1
    cash = [{"ex_date": ex, "amount": each * (unsplit if ex > SPLITS["ACME"][0] else 1)} for ex, each in CASH.items()]
    actions = {name: [{"date": ex, "split": split}] for name, (ex, split) in SPLITS.items()}
    actions["ACME"].append({"date": SPECIAL, "special_dividend": 2})
    return load_environment(
        {
            "valuation_date": today,
            "base_currency": "USD",
            "underlyings": {
                name: {"currency": "USD", "spot": close(name, today), "calendar": "NYSE"} for name in SPLITS
            },
            "discount_curves": {"USD": 0, "EUR": 0},
            "dividend_curves": {"ACME": {"dividends": [*cash, {"ex_date": FRACTION, "fraction": 0.02}]}},
            "volatilities": dict.fromkeys([*SPLITS, "EURUSD"], 1e-6),
            "fx": {"EURUSD": 1.1},
            "correlations": [["ACME", "BETA", 0.4], ["ACME", "EURUSD", 0], ["BETA", "EURUSD", 0]],
            "fixings": {name: {each: close(name, each) for each in past} for name in SPLITS}
            | {"EURUSD": dict.fromkeys(past, 1.1)},
            "corporate_actions": actions,
        }
    )


def certain_trade(label, days, option_type):
    """Without what earns by the day, and with returns that count the drops."""
    terms = world_of(label, days).trade(label) | {"trade_date": TODAY}
    still = {"funding_rate": 0, "departure_rate": 0, "option_type": option_type}
    terms |= {name: value for name, value in still.items() if name in terms}
    terms |= {"start_date": TODAY} if terms.get("subtype") in ("Lookback", "ExtremeSpread") else {}
    if "knock_out_level" in terms and option_type == "Call":
        terms |= {"strike": terms["knock_out_level"], "knock_out_level": terms["strike"]}
    terms |= {"strike": 98.5} if terms.get("strike") == 100 else {}  # on which a digital would be a toss-up
    return terms | ({"dividend_adjusted": False} if "vega_notional" in terms else {})


@pytest.mark.parametrize(("days", "option_type"), [(27, "Call"), (30, "Put")])  # the second ends on a Saturday
@pytest.mark.parametrize("label", [each for each in LABELS if "Perpetual" not in each])  # which takes no cash dividend
def test_day_by_day_value_and_cash_received_never_jump(label, days, option_type):
    (trade,), cash, wealth = load_trades([certain_trade(label, days, option_type)]), 0.0, {}
    for today in map(day, range(days + 6)):
        found = result(trade, certain_market(today), ["NPV", "CASH_PAID", "CASH"])
        wealth[today] = found["NPV"] + found["CASH_PAID"] + cash
        cash += found["CASH"]
    assert wealth == approx(dict.fromkeys(wealth, wealth[TODAY]), abs=2e-3)


@pytest.mark.parametrize(("first", "last"), [(5, 6), (6, 7), (12, 15), (20, 21), (0, 26)])
def test_profit_and_loss_across_dividends_and_splits_has_no_cause(first, last):
    book = [certain_trade(label, 27, "Put") for label in LABELS if "Perpetual" not in label]
    book += [each | {"trade_date": None} for each in book if first < 7 and "underlying" in each and "strike" in each][
        :6
    ]
    table = explain_pnl(book, certain_market(day(first)), certain_market(day(last)), parameters=QUICKLY)
    assert not table.failures
    assert table["pnl"] == approx(0, abs=2e-3)
    for cause in ("unexplained", "volatility", "dividends"):
        assert table[cause] == approx(0, abs=2e-3), cause


def by_hand(market, spot=0.0, volatility=0.0, rates=0.0, days=0):
    market = copy.deepcopy(market) | {"valuation_date": day(days)}
    for name, underlying in market["underlyings"].items():
        underlying["spot"] *= 1 + spot
        market["volatilities"][name] += volatility
        for each in map(day, range(days)):
            market["fixings"][name].setdefault(each, underlying["spot"])
    market["fixings"]["EURUSD"] |= dict.fromkeys(map(day, range(days)), 1.0)
    market["discount_curves"] = {name: each["rate"] + rates for name, each in market["discount_curves"].items()}
    return load_environment(market)


@pytest.mark.parametrize("fixed_today", [False, True])
@every_product
def test_a_scenario_is_the_environment_rebuilt_by_hand(label, fixed_today):
    world = world_of(label, 200, start=-7)
    market, trade = world.market, trade_of(world, label)
    market["dividend_curves"] = (
        {} if "Perpetual" in label else {"ACME": {"dividends": [{"ex_date": day(5), "amount": 2}]}}
    )
    for name in market["underlyings"] if fixed_today else ():
        market["fixings"][name][TODAY] = market["underlyings"][name]["spot"]
    env = load_environment(market)
    scenarios = [{"spot": -0.1}, {"spot": 0.07, "volatility": 0.03, "rates": 0.01}, {"spot": -0.04, "days": 6}]
    table = run_scenarios([trade], env, [each | {"name": str(each)} for each in scenarios], parameters=QUICKLY)
    assert not table.failures
    for shifts, pnl in zip(scenarios, table["pnl"], strict=True):
        later = [by_hand(market, **shifts | {"days": days}) for days in range(1, shifts.get("days", 0) + 1)]
        cash = sum(result(trade, each, ["CASH_PAID"])["CASH_PAID"] for each in later)
        moved, now = (result(trade, each, ["NPV", "STD_ERROR"]) for each in (by_hand(market, **shifts), env))
        assert pnl == approx(moved["NPV"] + cash - now["NPV"], abs=2e-4 + 3 * moved["STD_ERROR"]), shifts


def with_smile(world, split=1.0):
    """The world's market in shares that were split two days ago, with its fixings as they were printed."""
    market = copy.deepcopy(world.market)
    market["underlyings"]["ACME"]["spot"] /= split
    smile = {70 / split: 0.3, 100 / split: 0.25, 130 / split: 0.23}
    market["volatilities"]["ACME"] = {"grid": {"6M": smile, "2Y": smile}}
    cash = [{"ex_date": day(-4), "amount": 1.0}, {"ex_date": day(60), "amount": 2 / split}]
    market["dividend_curves"]["ACME"]["dividends"] = cash
    market["fixings"]["ACME"] = {
        d: each / (split if d >= day(-2) else 1) for d, each in market["fixings"]["ACME"].items()
    }
    if world.model == "CEV":
        market["models"]["ACME"] = {"type": "CEV", "vol": 2.5 / math.sqrt(split), "beta": 0.5}
    return load_environment(market | {"corporate_actions": {"ACME": [{"date": day(-2), "split": split}]}})


@every_product
def test_a_split_changes_no_value_by_any_pricer(label):
    world = world_of(label, 150, start=-7)
    world.model = world.pick("Heston", "CEV")
    trade, markets, priced = trade_of(world, label, trade_date=day(-7)), (with_smile(world), with_smile(world, 8)), 0
    for pricer in pricers_of(trade):
        measures = ["NPV"] if REGISTRY.pricers[pricer].heavy else ["NPV", "DELTA", "GAMMA", "DELTA_CASH", "VEGA"]
        try:
            old, new = (
                result(trade, env, measures, pricer, **{"DIVIDEND_MODEL": "Continuous"} if "Analytic" in pricer else {})
                for env in markets
            )
        except RefusalError:
            continue
        priced += 1
        for name in measures:
            before, after = (each["ACME"] if isinstance(each, dict) else each for each in (old[name], new[name]))
            assert after == approx(before * {"DELTA": 8, "GAMMA": 64}.get(name, 1), rel=1e-5, abs=1e-5), (pricer, name)
    assert priced or "Perpetual" in label


@pytest.mark.parametrize("clock", ["VALUE_INTRADAYS", "EXACT_TIME"])
@pytest.mark.parametrize("days", [0, 1, 60])
@every_product
def test_an_instant_in_another_offset_changes_nothing(label, days, clock):
    world = world_of(label, days, start=-20)
    trade, now, found = trade_of(world, label), datetime(2026, 1, 15, 13, tzinfo=ZoneInfo("America/New_York")), []
    for underlying in world.market["underlyings"].values():
        underlying["calendar"] = "NYSE"
    for zone, in_call in (("America/New_York", False), ("Asia/Tokyo", False), ("Pacific/Kiritimati", True)):
        settings = {"valuation_date": now.astimezone(ZoneInfo(zone)).isoformat(), "parameters": {clock: not in_call}}
        found.append(
            dict(result(trade, load_environment(world.market | settings), ["NPV", "THETA_1D"], **{clock: True}))
        )
    assert found[0] == found[1] == found[2]


@every_product
def test_a_curve_of_its_own_is_that_discount_rate_with_growth_left_alone(label):
    world = world_of(label, 200, start=-7)
    market = world.market | {"borrow_curves": {"USD": {"type": "AllIn", "rate": 0.05}}}
    terms = world.trade(label)
    if "currency" in terms:  # whose exchange rate would grow on the other curve too
        return
    named = load_environment(world.market | {"discount_curves": {"USD": 0.05, "CSA": 0.02}})
    plain = load_environment(market | {"discount_curves": {"USD": 0.03}})
    trade, own = load_trades([terms, terms | {"discount_curve": "CSA", "discount_spread": 0.01}])
    for pricer in pricers_of(trade):
        try:
            expected = result(trade, plain, pricer=pricer)["NPV"]
        except RefusalError:
            continue
        assert result(own, named, pricer=pricer)["NPV"] == approx(expected, rel=1e-7, abs=1e-9), pricer


@pytest.mark.parametrize("clock", [{}, {"EXACT_TIME": True}])
def test_a_book_on_arrays_is_its_trades_one_by_one(clock):
    """Rows that differ only in their dates of trade and expiry, across a split and a holiday."""
    env = certain_market(day(8)).replaced(
        valuation_date="2026-01-23T11:00-05:00",
        volatilities={"ACME": {"vol": 0.3, "day_count": "BUS/252", "events": [{"date": day(20), "move": 0.05}]}},
        dividend_curves={"ACME": None},
        discount_curves={"USD": 0.04, "CSA": 0.02},
        discounting={"ETOEquity": "CSA"},
    )
    rows = []
    for label in (each for each in LABELS if REGISTRY.products[each].columns):
        terms = world_of(label, 60).trade(label) | {"start_date": None}
        for count, traded in enumerate([TODAY, day(8), None] * 4):
            later = {"expiry": terms["expiry"] + timedelta(count)} if "expiry" in terms else {}
            rows.append(
                {key: each for key, each in (terms | later | {"trade_date": traded}).items() if each is not None}
            )
    measures = ["NPV", "DELTA_CASH", "THETA_1D"]
    book = price_book(rows, env, measures, parameters=QUICKLY | clock)
    assert not book.failures
    for position, trade in enumerate(load_trades(rows)):
        assert book["NPV"][position] == approx(result(trade, env, **clock)["NPV"], rel=1e-9), rows[position]
