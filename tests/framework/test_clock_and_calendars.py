"""Instants, exchanges' hours, calendars of one's own and schedules."""

import math
from datetime import date

import pytest
import QuantLib as ql
from pytest import approx

import eqpricer as eq
from eqpricer.dates import Calendar, Tenor, schedule
from framework.numerics import black
from tests.marketdata.chains import cboe, chain_sections, rows
from tests.quantlib import ql_date
from tests.support import TODAY, day, environment, npv, option, price

NEW_YORK = {"ACME": {"currency": "USD", "spot": 100, "calendar": "NYSE"}}


def at_the_money(years):
    return black(1.0, 100.0, 100.0, 0.25 * math.sqrt(years))


def at(instant, underlyings=NEW_YORK, **sections):
    return environment(rate=0, dividend=0, valuation_date=instant, underlyings=underlyings, **sections)


@pytest.mark.parametrize(
    ("instant", "terms", "clock", "hours"),
    [
        ("2026-03-21T02:00+09:00", {"expiry": "2026-03-20"}, "VALUE_INTRADAYS", 3),
        ("2026-11-27T12:00-05:00", {"expiry": "2026-11-27"}, "VALUE_INTRADAYS", 1),  # a half day
        ("2026-03-20T08:00-04:00", {"expiry": "2026-03-20", "expiry_time": "open"}, "VALUE_INTRADAYS", 1.5),
        ("2026-03-20T08:00-04:00", {"expiry": "2026-03-20", "expiry_time": "10:15"}, "VALUE_INTRADAYS", 2.25),
        ("2026-03-19T09:30-04:00", {"expiry": "2026-03-20"}, "VALUE_INTRADAYS", 24),
        ("2026-03-19T20:00-04:00", {"expiry": "2026-03-20"}, "EXACT_TIME", 20),
        ("2026-03-06T15:00-05:00", {"expiry": "2026-03-20", "expiry_time": "Open"}, "EXACT_TIME", 329.5),
    ],
)
@pytest.mark.parametrize("pricer", [None, "Black1FFiniteDifference", "Black1FMonteCarlo"])
def test_the_hours_to_expiry(instant, terms, clock, hours, pricer):
    found = price(option(**terms), at(instant), ["NPV", "TTE", "THETA"], pricer, **{clock: True})
    years = hours / 24 / 365
    assert (found["NPV"], found["TTE"]) == approx((at_the_money(years), years), rel=2e-4)
    assert found["THETA"] == approx(-at_the_money(years) / (2 * years), rel=2e-2)


def test_each_underlying_has_its_own_today(tmp_path):
    """It is Thursday evening in New York, and Friday morning in Tokyo."""
    underlyings = NEW_YORK | {
        "NKY": {"currency": "USD", "spot": 100, "time_zone": "Asia/Tokyo", "expiry_time": "15:00"}
    }
    volatilities = {"ACME": 0.25, "NKY": {"pillars": {"2026-03-14": 0.25, "2026-03-20": 0.6}}}
    env = at("2026-03-13T01:00Z", underlyings, volatilities=volatilities, parameters={"VALUE_INTRADAYS": True})
    eq.save_environment(env, tmp_path / "env.yaml")
    book = [option(underlying=name, expiry=f"2026-03-{each}") for name in underlyings for each in (13, 14)]
    for each in (env, eq.load_environment(tmp_path / "env.yaml")):
        assert eq.price_book(book, each)["NPV"] == approx([at_the_money(days / 365) for days in (1, 2, 5 / 24, 1)])


def test_a_scenario_s_days_keep_the_time_of_day():
    env = at("2026-03-18T13:00-04:00", parameters={"VALUE_INTRADAYS": True})
    assert npv(option(expiry="2026-03-20"), env.shifted(days=2)) == approx(at_the_money(3 / 24 / 365))


def test_an_option_at_the_open_never_settles_on_the_close():
    terms = option(subtype="Barrier", knock="Out", upper_barrier=105, start_date=day(-5), expiry=day(-1))
    terms |= {"expiry_time": "Open", "settlement_days": 2}
    closes = {"ACME": {day(-2): 101, day(-1): 110}}
    assert npv(terms, at(TODAY, fixings=closes | {"ACME.OPEN": {day(-1): 103}})) == approx(3)
    with pytest.raises(eq.MissingMarketDataError, match=r"ACME\.OPEN on 2026-01-14"):
        npv(terms, at(TODAY, fixings=closes))


@pytest.mark.parametrize(("name", "theirs"), [("SOFR", ql.UnitedStates(ql.UnitedStates.SOFR)), ("TARGET", ql.TARGET())])
def test_the_days_of_overnight_rates_are_quantlib_s(name, theirs):
    first, last = date(2022, 1, 1), date(2030, 12, 31)
    expected = [each.to_date() for each in theirs.businessDayList(ql_date(first), ql_date(last))]
    assert list(Calendar(name).business_days(first, last)) == expected


@pytest.mark.parametrize("roll", ["ModifiedFollowing", "Following", "Preceding", "None"])
def test_a_schedule_rolls_as_quantlib_s_calendar_does(roll):
    nyse, convention = ql.UnitedStates(ql.UnitedStates.NYSE), getattr(ql, roll, ql.Unadjusted)
    ends = [ql.Date.endOfMonth(ql.Date(1, month, 2026)) for month in range(3, 12)]
    found = schedule(date(2026, 2, 27), date(2026, 12, 31), Tenor(months=1), Calendar("NYSE"), roll, end_of_month=True)
    assert list(found[1:-1]) == [nyse.adjust(each, convention).to_date() for each in ends]


def test_a_calendar_of_one_s_own_serves_underlyings_and_schedules_and_is_saved(tmp_path):
    calendars = {"NYSE": {"closed": [day(5)]}, "Desk": {"base": "NYSE", "open": [day(2), day(4)]}}
    env = environment(calendars=calendars, underlyings={"ACME": NEW_YORK["ACME"] | {"calendar": "desk"}})
    eq.save_environment(env, tmp_path / "env.yaml")
    asian, daily = option(subtype="Asian", average="Geometric", expiry=day(7)), {"start": day(1), "end": day(7)}
    for each in (env, eq.load_environment(tmp_path / "env.yaml")):
        for calendar, days in (({}, (1, 2, 4, 6, 7)), ({"calendar": "XNYS"}, (1, 6, 7))):
            ruled = asian | {"averaging_dates": daily | calendar | {"frequency": "1D"}}
            assert npv(ruled, each) == npv(asian | {"averaging_dates": [*map(day, days)]}, each)
    assert env.replaced(calendars={"NYSE": None}).market().underlying("ACME").calendar.is_open(day(5))


def test_a_calendar_that_nobody_defines_is_an_error():
    with pytest.raises(eq.InputError, match=r"underlyings\.ACME.*unknown calendar 'DESKK'.*DESK"):
        environment(calendars={"DESK": {}}, underlyings={"ACME": NEW_YORK["ACME"] | {"calendar": "DESKK"}})
    dates = {"start": day(1), "end": day(9), "frequency": "1D", "calendar": "DESK"}
    with pytest.raises(eq.InputError, match="unknown calendar 'DESK'"):
        npv(option(subtype="Asian", averaging_dates=dates), environment())


def test_a_chain_dated_on_saturdays_expires_on_the_fridays(tmp_path):
    sections = chain_sections(tmp_path, cboe((day((expiry - TODAY).days + 1), *rest) for expiry, *rest in rows()))
    chain = environment(**sections, underlyings={"ACME": NEW_YORK["ACME"] | {"spot": 1000}}).sections["option_chains"][
        "ACME"
    ]
    assert chain.dates()[:2] == [day(15), day(64)]


def test_under_exact_time_an_expiry_keeps_its_quote(tmp_path):
    env = at("2026-01-15T10:00-05:00", volatilities={"ACME": {"pillars": {day(1): 0.25, day(5): 0.9}}})
    assert npv(option(expiry=day(1)), env, EXACT_TIME=True) == approx(at_the_money(30 / 24 / 365))
    sections = chain_sections(tmp_path, cboe(rows()), underlyings={"ACME": NEW_YORK["ACME"] | {"spot": 1000}})
    env, call = environment(**sections, valuation_date="2026-01-15T10:00-05:00"), option(strike=1000, expiry=day(15))
    assert npv(call, env, EXACT_TIME=True) == approx(npv(call, env), rel=1e-3)  # six more hours would add 0.8%


def test_a_barrier_that_ended_at_the_open_does_not_see_the_afternoon():
    terms = option(subtype="Barrier", knock="Out", lower_barrier=90, expiry=TODAY, expiry_time="Open")
    assert npv(terms, environment(80, fixings={"ACME.OPEN": {TODAY: 105}})) == 5


def two_zones(instant, spot):
    tokyo = {"currency": "USD", "spot": spot, "calendar": "XJPX"}
    actions = {"NKY": [{"date": "2026-06-16", "split": 4}]}
    sections = {"volatilities": {"ACME": 0.25, "NKY": 0.25}, "correlations": [["ACME", "NKY", 0.5]]}
    return at(
        instant, NEW_YORK | {"NKY": tokyo}, corporate_actions=actions, parameters={"VALUE_INTRADAYS": True}, **sections
    )


@pytest.mark.parametrize(
    ("first", "spot", "last"),
    [
        ("2026-06-15T16:00-04:00", 25, "2026-06-16T16:00-04:00"),
        ("2026-06-15T15:00+09:00", 100, "2026-06-16T10:00+09:00"),
    ],
)
def test_profit_and_loss_runs_between_each_trade_s_own_dates(first, spot, last):
    book = [{"product": "Equity", "underlying": name} for name in ("NKY", "ACME", "NONE")]
    table = eq.risk.explain_pnl(book, two_zones(first, spot), two_zones(last, 25))
    assert (table["start"][:2].tolist(), table["pnl"][:2].tolist()) == ([spot, 100], [0, 0])
    assert [each.position for each in table.failures] == [2]


def test_a_basket_is_refused_while_an_ex_date_has_begun_for_only_some_of_it():
    basket = option(subtype="Basket", underlying=None, underlyings=["ACME", "NKY"], weights=[0.5, 0.5])
    with pytest.raises(eq.RefusalError, match="NKY goes ex on 2026-06-16"):
        npv(basket, two_zones("2026-06-15T21:00-04:00", 25))


def test_the_hours_that_pass_are_time_in_profit_and_loss():
    morning, afternoon = (at(f"2026-01-15T{hour}:00-05:00", parameters={"VALUE_INTRADAYS": True}) for hour in (10, 15))
    summary = eq.risk.explain_pnl([option(expiry=TODAY)], morning, afternoon).summary
    assert (summary["time"], summary["spot"]) == approx((at_the_money(1 / 8760) - at_the_money(6 / 8760), 0))
