import math
from collections import defaultdict
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from framework import InputError, MissingMarketDataError, RefusalError, price_book
from framework.dates import Tenor, schedule
from tests.pricers.delta_one import total_return
from tests.pricers.delta_one.support import (
    DIVIDENDS,
    FORECAST,
    RATES,
    START,
    cash_by_day,
    close,
    days,
    euro,
    index_rate,
    seen_from,
    weekdays,
)
from tests.support import TODAY, day, environment, npv, price

ACCRUAL = "EquityLinkedSwapAccrual"
RESETS = [date(2026, 2, 16), date(2026, 3, 16)]
FUNDING = [date(2026, 1, 30), date(2026, 2, 16), date(2026, 3, 2), date(2026, 3, 16)]
FIXED = {"funding_index": None, "funding_rate": 0.045}
TIMINGS = ["Receipt", "Performance", "Funding", "Maturity"]


def swap(**terms):
    mapping = {
        "product": "EquityLinkedSwap",
        "underlying": "ACME",
        "currency": "USD",
        "start_date": START,
        "initial_price": 98,
        "reset_dates": RESETS,
        "funding_dates": FUNDING,
        "funding_index": "USD-SOFR",
        "funding_calendar": "Weekdays" if terms.get("funding_compounding") == "Overnight" else None,
        "funding_spread": 0.004,
        "settlement_days": 2,
        "retrocession": 0.85,
    }
    return {key: value for key, value in (mapping | terms).items() if value is not None}


def ledger(terms, today, dividend_yield=0.0):
    """The swap's flows in USD by pay date, from its term sheet: fixings up to `today`, and forwards after."""
    abroad = terms["underlying"] == "BETA"
    carry = RATES["EUR" if abroad else "USD"] - dividend_yield

    def years(when):
        return max((when - today).days, 0) / 365

    def share(when):
        if when <= today:
            return close(when)
        gone = sum(amount * math.exp(-carry * years(paid)) for ex, paid, amount in DIVIDENDS if today < ex <= when)
        return (close(today) - gone) * math.exp(carry * years(when))

    def fx(when):
        return euro(min(when, today)) * math.exp((RATES["USD"] - RATES["EUR"]) * years(when)) if abroad else 1

    def level(when):
        return terms["initial_price"] if when == START else share(when) * fx(when)

    def settled(when):
        return np.busday_offset(when, terms["settlement_days"]).item()

    def growth(first, last):
        if first > today:
            return math.exp(FORECAST * (last - first).days / 365)
        return 1 + index_rate(first) * (last - first).days / 360

    flows, dividends = defaultdict(float), list(DIVIDENDS)
    for first, last in pairwise([START, *RESETS]):
        flows[settled(last)] += level(last) - level(first)
        dividends.append((last, last, share(last) * math.expm1(dividend_yield * (years(last) - years(first)))))
    for first, last in pairwise([START, *FUNDING]):
        reset = max(each for each in [START, *RESETS] if each <= first) if terms.get("notional_reset") else START
        parts = weekdays(first, last) if terms.get("funding_compounding") == "Overnight" else [first, last]
        rate = math.prod(growth(*part) for part in pairwise(parts)) - 1
        if "funding_rate" in terms:
            rate = terms["funding_rate"] * (last - first).days / 360
        flows[settled(last)] -= level(reset) * (rate + terms["funding_spread"] * (last - first).days / 360)
    for ex, paid, amount in dividends:
        if START < ex <= RESETS[-1] and amount:
            ends = {"Performance": RESETS, "Funding": FUNDING, "Maturity": RESETS[-1:]}.get(
                terms.get("dividend_payment")
            )
            when = settled(min(each for each in ends if each >= ex)) if ends else paid
            flows[when] += terms["retrocession"] * amount * fx(when)
    return flows


@pytest.fixture(scope="module")
def every_day():
    return [seen_from(today) for today in days(START - timedelta(1), date(2026, 3, 27))]


@pytest.mark.parametrize(
    "terms",
    [
        swap(),
        swap(dividend_payment="Performance", funding_compounding="Overnight", notional_reset=True),
        swap(dividend_payment="Funding", underlying="BETA", dividend_currency="EUR", settlement_days=0, **FIXED),
        swap(dividend_payment="Maturity", underlying="BETA", notional_reset=True),
    ],
    ids=TIMINGS,
)
@pytest.mark.parametrize(("pricer", "early"), [(None, False), (ACCRUAL, False), (ACCRUAL, True)])
def test_day_by_day_every_flow_is_in_cash_exactly_once(terms, pricer, early, every_day):
    assert cash_by_day(terms, every_day, pricer, FIXING_DATE_ACCRUAL=early) == approx(ledger(terms, date.max))


@given(
    today=st.dates(START - timedelta(5), date(2026, 3, 27)),
    underlying=st.sampled_from(["ACME", "BETA"]),
    timing=st.sampled_from(TIMINGS),
    funding=st.sampled_from([{}, FIXED, {"funding_compounding": "Overnight"}]),
    paid_in=st.sampled_from([None, "EUR", "GBP"]),
    reset=st.booleans(),
    lag=st.integers(0, 4),
    dividend_yield=st.sampled_from([0, 0.03]),
)
def test_the_value_is_that_of_a_ledger(today, underlying, timing, funding, paid_in, reset, lag, dividend_yield):
    terms = swap(underlying=underlying, dividend_payment=timing, notional_reset=reset, settlement_days=lag, **funding)
    flows = ledger(terms, today, dividend_yield)
    expected = sum(
        amount * math.exp(-0.05 * (when - today).days / 365) for when, amount in flows.items() if when > today
    )
    assert npv(terms | {"dividend_currency": paid_in}, seen_from(today, dividend_yield)) == approx(expected, abs=1e-10)


def test_overnight_funding_and_its_greeks_agree_with_quantlib():
    past = weekdays(day(-200), day(-1))
    schedules = [schedule(start, day(400), Tenor(months=3)) for start in past[::13]]
    fixings = {"USD-SOFR": dict.fromkeys(past, total_return.FIXING)}
    env = environment(forecast_curves={"USD-SOFR": {"rate": total_return.FORECAST}}, fixings=fixings)
    shared = {"initial_price": 95, "retrocession": 0, "settlement_days": 0, "funding_compounding": "Overnight"}
    trades = [swap(start_date=each[0], reset_dates=each[-1:], funding_dates=each, **shared) for each in schedules]
    book = price_book(trades, env, ["NPV", "DELTA", "RHO"])
    expected = total_return.quantlib(schedules, past, greeks=True)
    assert np.column_stack([book["NPV"], book["DELTA"], book["RHO"]]) == approx(expected, abs=1e-8)


def test_an_overnight_index_keeps_its_own_holidays():
    """Good Friday closes the exchange and Columbus Day the banks. A period that starts on one takes the last rate."""
    start, today = date(2026, 4, 3), date(2026, 10, 14)
    calendar = ql.JointCalendar(ql.UnitedStates(ql.UnitedStates.NYSE), ql.UnitedStates(ql.UnitedStates.Settlement))
    fixed = [each for each in days(date(2026, 4, 2), today) if calendar.isBusinessDay(ql.Date.from_date(each))]
    env = seen_from(today, fixings={"USD-SOFR": {each: index_rate(each) for each in fixed}})
    terms = swap(start_date=start, reset_dates=[today], funding_dates=None, funding_compounding="Overnight")
    growth = math.prod(1 + index_rate(first) * (last - max(first, start)).days / 360 for first, last in pairwise(fixed))
    (period,) = price(terms | {"funding_calendar": "NYSE, US"}, env, ["MODEL"])["MODEL"]["funding"]
    assert period["rate"] * period["years"] == approx(growth - 1, rel=1e-12)
    with pytest.raises(MissingMarketDataError, match="USD-SOFR on 2026-04-03.*2026-10-12"):
        npv(terms, env)
    assert npv(terms | {"funding_calendar": None}, env) == npv(terms | {"funding_calendar": "NYSE, US"}, env)


@pytest.mark.parametrize("funding", [{}, FIXED, {"funding_compounding": "Overnight"}])
def test_the_fair_spread_makes_it_worth_nothing(funding):
    terms, env = (
        swap(underlying="BETA", notional_reset=True, quantity=-300, **funding),
        seen_from(date(2026, 2, 3), 0.02),
    )
    result = price(terms, env, ["NPV", "FAIR_SPREAD"])
    assert abs(result["NPV"]) > 100
    assert npv(terms | {"funding_spread": f"{100 * result['FAIR_SPREAD']!r}%"}, env) == approx(0, abs=1e-9)
    with pytest.raises(RefusalError, match="marked to market"):
        price(terms, env, ["FAIR_SPREAD"], ACCRUAL)


def test_accrual_counts_only_what_has_happened():
    today = date(2026, 2, 17)  # the day after a reset, and before its payment
    terms = swap(underlying="BETA", dividend_payment="Performance", notional_reset=True)
    env = seen_from(today, 0.03, discount_curves=None, forecast_curves=None)
    reset = close(RESETS[0]) * euro(RESETS[0])
    running = close(today) * euro(today) - reset - reset * (index_rate(RESETS[0]) + 0.004) / 360
    ended = reset - 98 - 98 * (index_rate(FUNDING[0]) + 0.004) * 17 / 360 + 0.85 * (0.5 + 0.7) * euro(today)
    result = price(terms, env, ["NPV", "DELTA", "THETA", "RHO", "RHO2", "MODEL"], ACCRUAL)
    assert result["NPV"] == approx(running + ended)
    assert result["DELTA"] == approx(euro(today))
    assert result["THETA"] == approx(
        0.85 * 0.03 * close(today) * euro(today) - reset * (index_rate(RESETS[0]) + 0.004) * 365 / 360
    )
    assert result["RHO"] == result["RHO2"] == 0
    assert result["MODEL"]["reset_prices"][RESETS[0]] == approx(reset)
    assert npv(terms, env, ACCRUAL, FIXING_DATE_ACCRUAL=True) == approx(running)


@pytest.mark.parametrize("funding", [{}, {"funding_compounding": "Overnight"}])
@pytest.mark.parametrize("today", [START, date(2026, 1, 29), date(2026, 1, 30), date(2026, 2, 2), date(2026, 2, 3)])
def test_theta_across_fixing_and_pay_dates_is_carry(today, funding):
    """At fixed spot the value earns interest, and the share that hedges it does not. Rates fix at their forwards."""
    env = seen_from(today, fixed_until=today - timedelta(1), dividend_curves=None)
    result = price(swap(**funding), env, ["NPV", "DELTA", "THETA", "THETA_1D"])
    borrowed = result["NPV"] - result["DELTA"] * close(today)
    assert result["THETA"] == approx(0.05 * borrowed, rel=1e-6)
    assert result["THETA_1D"] == approx(math.expm1(0.05 / 365) * borrowed, rel=1e-6)


def test_theta_over_a_reset_fixes_it_at_spot_whatever_later_fixings_say():
    today = RESETS[0] - timedelta(1)
    terms, markets = swap(retrocession=0, **FIXED), {"dividend_curves": None}
    tomorrow = seen_from(
        RESETS[0], fixed_until=today, underlyings={"ACME": {"currency": "USD", "spot": close(today)}}, **markets
    )
    result = price(terms, seen_from(today, fixed_until=RESETS[1], **markets), ["NPV", "THETA_1D"])
    assert result["THETA_1D"] == approx(npv(terms, tomorrow) - result["NPV"])


def test_flows_and_legs_are_shown_in_their_currencies():
    today = date(2026, 2, 17)
    terms = swap(underlying="BETA", dividend_currency="GBP", quantity=1000)
    result = price(terms, seen_from(today), ["NPV", "CASHFLOWS", "DETAILED_DATA"])
    flows = result["CASHFLOWS"]
    assert [(flow.kind, flow.pay_date.day, flow.currency, flow.known) for flow in flows] == [
        ("PriceChange", 18, "USD", True),
        ("Interest", 18, "USD", True),
        ("Interest", 4, "USD", True),
        ("PriceChange", 18, "USD", False),
        ("Interest", 18, "USD", False),
        ("Dividend", 26, "GBP", False),
    ]
    assert flows[-1].amount == approx(1000 * 0.85 * 0.9 * euro(today) / 1.3 * math.exp(0.02 * 37 / 365))
    assert flows[-1].discount_factor == approx(math.exp(-0.04 * 37 / 365))
    legs = result["DETAILED_DATA"]["legs"]
    assert legs["Equity"]["NPV"] + legs["Funding"]["NPV"] == approx(result["NPV"])
    assert legs["Funding"]["NPV_BASE"] == approx(sum(flows[row].present_value for row in (1, 2, 4)) / euro(today))


def test_fx_delta_takes_in_the_dividend_currency():
    terms, fx = swap(underlying="BETA", dividend_currency="GBP"), {"EURUSD": 1.1, "GBPUSD": 1.3, "EURGBP": 0.85}
    result = price(terms, seen_from(START, fx=fx), ["NPV", "FX_DELTA"])
    moved = {pair: npv(terms, seen_from(START, fx=fx | {pair: rate + 0.01})) for pair, rate in fx.items()}
    assert result["FX_DELTA"] == approx({pair: (value - result["NPV"]) / 0.01 for pair, value in moved.items()})
    assert min(result["FX_DELTA"].values()) > 1


def test_all_missing_fixings_are_named_at_once():
    with pytest.raises(MissingMarketDataError) as caught:
        npv(swap(underlying="BETA"), seen_from(date(2026, 2, 17), fixings=None))
    for gap in ("USD-SOFR on 2026-01-30, 2026-02-16", "BETA on 2026-02-16", "EURUSD on 2026-02-16"):
        assert gap in str(caught.value)
    assert "2026-01-15" not in str(caught.value)  # that period is paid


def test_what_a_book_shares_changes_no_number():
    variants = [
        *({}, FIXED, FIXED | {"funding_rate": 0.03}, {"funding_day_count": "30/360"}, {"underlying": "BETA"}),
        *({"funding_compounding": "Overnight"}, {"underlying": "BETA", "currency": "GBP"}, {"currency": "EUR"}),
        {"parameters": {"BORROW_SPREAD": 0.01, "NPV_INCLUDE_CASH": True}},
    ]
    today, measures = date(2026, 2, 3), ["NPV", "CASH", "DELTA", "THETA", "THETA_1D", "RHO", "RHO_DISCOUNT", "RHO2"]
    book = price_book([swap(**each) for each in variants], seen_from(today, 0.02), measures)
    alone = [price(swap(**each), seen_from(today, 0.02), measures) for each in variants]
    for name in measures:
        assert book[name] == approx([each[name] for each in alone], abs=1e-8)


def test_a_schedule_may_list_the_start():
    written = swap(reset_dates={"start": TODAY, "end": RESETS[1], "frequency": "1M"})
    assert npv(written, seen_from(START)) == npv(swap(), seen_from(START))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"funding_rate": 0.04}, "not both"),
        ({"funding_index": None}, "missing funding_rate or funding_index"),
        ({"funding_compounding": "Overnight", **FIXED}, "needs a funding_index"),
        ({"funding_compounding": "Overnight", "funding_day_count": "30/360"}, "ACT/360 or ACT/365F"),
        ({"funding_calendar": "US"}, "only to an overnight"),
        ({"reset_dates": [day(-1), day(30)]}, "reset_dates begin before start_date"),
        ({"funding_dates": [START]}, "funding_dates need a date after"),
        ({"funding_dates": FUNDING[:2], "dividend_payment": "Funding"}, "run to the last reset"),
        ({"retrocession": 85}, "was percent meant"),
    ],
)
def test_bad_terms_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        npv(swap(**terms), seen_from(START))
