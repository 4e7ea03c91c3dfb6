import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from framework import RefusalError, price_book
from framework.calculation.calculation import Calculation
from framework.dates import Calendar
from tests.pricers.black_scholes.analytic.killed_density import killed_density
from tests.quantlib import payoff, process, ql_date
from tests.support import day, environment, npv, option, price

FORMULA = "Black1FAnalyticBarrier"
ENV = environment()
GREEKS = ["NPV", "DELTA", "GAMMA", "VEGA", "THETA", "RHO"]


def barrier(**terms):
    return option(**{"subtype": "Barrier", "knock": "Out"} | terms)


def touch(**terms):
    plain = {"subtype": "DigitalBarrier", "option_type": None, "strike": None, "payout": 1, "knock": "In"}
    return option(**plain | terms)


types, knocks = st.sampled_from(["Call", "Put"]), st.sampled_from(["In", "Out"])
markets = st.tuples(st.just(100.0), st.floats(0.001, 0.12), st.floats(0, 0.1), st.floats(0.08, 0.9))
wild_markets = st.tuples(
    st.just(100.0), st.floats(-0.1, 0.9), st.floats(-0.1, 0.9), st.sampled_from([0, 1e-9, 1e-4, 0.01, 0.2, 1.0, 4.5])
)


@st.composite
def watches(draw):
    """Any barrier that the formulas take, on an option of 400 days."""
    terms = {}
    for side in draw(st.sampled_from([["lower"], ["upper"], ["lower", "upper"]])):
        terms[f"{side}_barrier"] = draw(st.floats(20, 99.99) if side == "lower" else st.floats(100.01, 400))
        terms[f"{side}_growth"] = draw(st.sampled_from([0, 0, 0.2, -0.2]))
    start, end = draw(st.sampled_from([(0, 400), (0, 1), (0, 399), (1, 400), (399, 400), (90, 250), (90, 90)]))
    return terms | {"expiry": day(400), "window_start": day(start), "window_end": day(end)}


@given(markets, types, knocks, st.floats(40, 200), st.floats(50, 99) | st.floats(101, 180), st.integers(1, 1500))
def test_single_barriers_agree_with_quantlib(market, option_type, knock, strike, level, days):
    side, name = ("Down", "lower_barrier") if level < 100 else ("Up", "upper_barrier")
    exercise = ql.EuropeanExercise(ql_date(day(days)))
    theirs = ql.BarrierOption(getattr(ql.Barrier, side + knock), level, 3.0, payoff(option_type, strike), exercise)
    theirs.setPricingEngine(ql.AnalyticBarrierEngine(process(*market)))
    terms = barrier(option_type=option_type, knock=knock, strike=strike, expiry=day(days), rebate=3, **{name: level})
    assert npv(terms, environment(*market)) == pytest.approx(theirs.NPV(), abs=1e-8)


@given(markets, types, knocks, st.floats(80, 120), st.floats(50, 79), st.floats(121, 180))
def test_double_barriers_agree_with_quantlib(market, option_type, knock, strike, lower, upper):
    kind, exercise = getattr(ql.DoubleBarrier, "Knock" + knock), ql.EuropeanExercise(ql_date(day(365)))
    theirs = ql.DoubleBarrierOption(kind, lower, upper, 0.0, payoff(option_type, strike), exercise)
    theirs.setPricingEngine(ql.AnalyticDoubleBarrierEngine(process(*market), 12))
    terms = barrier(option_type=option_type, knock=knock, strike=strike, lower_barrier=lower, upper_barrier=upper)
    assert npv(terms, environment(*market)) == pytest.approx(theirs.NPV(), abs=1e-8)


@pytest.mark.parametrize("window", [(0, 200), (0, 80), (60, 200), (50, 140), (90, 90)])
@pytest.mark.parametrize(("lower", "upper"), [(90, None), (None, 112), (82, 125)])
@pytest.mark.parametrize(("option_type", "strike"), [("Call", 70), ("Call", 104), ("Put", 140)])
def test_growing_barriers_in_windows_agree_with_quadrature(window, lower, upper, option_type, strike):
    sign = 1 if option_type == "Call" else -1
    expected, hits = killed_density(
        lambda spot: np.maximum(sign * (spot - strike), 0),
        strike,
        lambda years: ((lower or 1e-9) * np.exp(0.1 * years), (upper or 1e9) * np.exp(-0.05 * years)),
        window,
        200,
    )
    terms = barrier(option_type=option_type, strike=strike, expiry=day(200), lower_barrier=lower, upper_barrier=upper)
    terms |= {"window_start": day(window[0]), "window_end": day(window[1]), "rebate": 2, "rebate_at": "Expiry"}
    terms |= {"lower_growth": 0.1 if lower else 0, "upper_growth": -0.05 if upper else 0}
    assert npv(terms, ENV, FORMULA) == pytest.approx(expected + 2 * np.exp(-0.05 * 200 / 365) * hits.sum(), abs=1e-8)


@pytest.mark.parametrize("opens", [0, 12])
def test_a_payment_at_the_hit_waits_for_settlement_days(opens):
    """A hit is discounted from its instant, taken as midday here, and then for the delay of its own day."""
    _, hits = killed_density(np.zeros_like, 100, lambda _: (92, 110), (opens, 40), 40, rate=0.2, carry=0.18, step=1)
    delays = np.array([(Calendar().advance(day(each), 2) - day(each)).days for each in range(1, 41)])
    times = np.arange(1, 41) - 0.5
    if opens:  # hits come at once at the opening, and then grow as the root of time, whose mean is a third
        times[opens - 1 : opens + 1] = opens, opens + 1 / 3
    terms = touch(lower_barrier=92, upper_barrier=110, pay_at="Hit", expiry=day(40), window_start=day(opens))
    value = npv(terms | {"settlement_days": 2}, environment(rate=0.2))
    assert value == pytest.approx(hits @ np.exp(-0.2 * (times + delays) / 365), abs=2e-6)


@given(wild_markets, watches(), types, st.sampled_from([0, 30, 100, 130, 900]))
def test_in_and_out_make_the_vanilla_and_neither_is_negative(market, watch, option_type, strike):
    env, shared = environment(*market), {"option_type": option_type, "strike": strike}
    vanilla = npv(option(expiry=watch["expiry"], **shared), env)
    knock_in, knock_out = (npv(barrier(knock=knock, **shared | watch), env) for knock in ("In", "Out"))
    assert min(knock_in, knock_out) >= 0
    assert knock_in + knock_out == pytest.approx(vanilla, abs=1e-8)
    # No hit in the window is at least as hard as being inside on its last day.
    last_day = watch | {"window_start": watch["window_end"]}
    assert knock_out <= npv(barrier(**shared | last_day), env) + 1e-8


@given(wild_markets, watches(), st.sampled_from([1, "Asset"]))
def test_a_touch_paid_at_the_hit_lies_between_the_extremes_of_discounting(market, watch, payout):
    env, rate = environment(*market), market[2 if payout == "Asset" else 1]
    at_expiry, at_hit = (npv(touch(payout=payout, pay_at=when, **watch), env) for when in ("Expiry", "Hit"))
    low, high = sorted([at_expiry, at_expiry * np.exp(rate * 400 / 365)])
    assert low - 1e-8 <= at_hit <= high + 1e-8


@pytest.mark.parametrize("vol", [0, 1e-8, 1e-5])
@pytest.mark.parametrize("window", [{}, {"window_end": day(300)}, {"window_start": day(30)}])
def test_without_volatility_the_path_is_the_forward(vol, window):
    env, crossing = environment(vol=vol), np.log(1.02) / 0.03
    assert npv(barrier(upper_barrier=102, rebate=3, **window), env) == pytest.approx(3 * np.exp(-0.05 * crossing))
    assert npv(barrier(upper_barrier=104, lower_barrier=99, rebate=3, **window), env) == pytest.approx(
        100 * (np.exp(-0.02) - np.exp(-0.05))
    )


def test_the_continuity_correction_moves_both_barriers_outward():
    shift = np.exp(0.5826 * 0.25 / np.sqrt(52))
    weekly = npv(barrier(lower_barrier=80, upper_barrier=130, observations_per_year=52), ENV)
    assert weekly == pytest.approx(npv(barrier(lower_barrier=80 / shift, upper_barrier=130 * shift), ENV))


def test_a_barrier_seen_at_expiry_is_a_sum_of_digitals_on_any_curves():
    env = environment(
        spot=125,
        discount_curves={"USD": {"pillars": {"3M": 0.01, "1Y": 0.05}}},
        dividend_curves={"ACME": {"dividends": [{"ex_date": day(90), "amount": 3}]}},
    )
    late = {"settlement_date": day(400)}
    digital = npv(option(subtype="Digital", strike=120, payout=1, **late), env)
    expected = npv(option(**late), env) - npv(option(strike=120, **late), env) - (20 - 3) * digital
    result = price(barrier(upper_barrier=120, monitoring="Expiry", rebate=3, **late), env)
    assert (result.pricer, result["NPV"]) == (FORMULA, pytest.approx(expected, abs=1e-11))


@pytest.mark.parametrize(("mode", "fixed"), [("Quanto", 1.25), ("Compo", None)])
def test_quanto_and_compo_are_plain_barriers_in_another_market(mode, fixed):
    env = environment(
        underlyings={"ACME": {"currency": "EUR", "spot": 80 if mode == "Compo" else 100}},
        discount_curves={"USD": {"rate": 0.05}, "EUR": {"rate": 0.03}},
        volatilities={"ACME": {"vol": 0.25}, "EURUSD": {"vol": 0.1}},
        fx={"EURUSD": 1.25},
        correlations=[["ACME", "EURUSD", 0.4]],
    )
    plain = environment(dividend=0.05) if fixed else environment(vol=np.sqrt(0.0625 + 0.01 + 0.02))
    terms = barrier(lower_barrier=88, rebate=3)
    converted = npv(terms | {"currency": "USD", "fx_mode": mode, "fixed_fx": fixed}, env)
    assert converted == pytest.approx((fixed or 1) * npv(terms, plain))


@pytest.mark.parametrize("level", [99.999, 99.99, 100.002])
def test_a_bump_never_crosses_the_barrier(level):
    """With no carry, a knock-out struck at its barrier is worth the distance to it."""
    terms = {"lower_barrier": level} if level < 100 else {"upper_barrier": level, "option_type": "Put"}
    result = price(barrier(strike=level, **terms), environment(rate=0, dividend=0), GREEKS)
    assert result["DELTA"] == pytest.approx(np.sign(100 - level), abs=1e-8)
    assert result["GAMMA"] == pytest.approx(0, abs=1e-7)


def test_a_term_structure_is_flattened_only_by_name_and_model_says_so():
    route = {"EquityStructuredOption.Barrier": [FORMULA, "Black1FAnalyticVanilla"]}
    env = environment(volatilities={"ACME": {"pillars": {"3M": 0.35, day(365): 0.25}}}, pricers=route)
    result = price(barrier(lower_barrier=90), env, ["NPV", "MODEL"], FORMULA)
    assert result["NPV"] == pytest.approx(npv(barrier(lower_barrier=90), ENV))
    assert "flattened" in result["MODEL"]["approximations"][0]
    with pytest.raises(RefusalError, match="only by name"):
        npv(barrier(lower_barrier=90), env)


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"exercise": "American"}, "American"),
        ({"monitoring_dates": [day(30)]}, "set dates"),
        ({"barrier_underlying": "BETA"}, "barrier_underlying"),
        ({}, "cash dividend"),
    ],
)
def test_refusals(terms, reason):
    env = environment(
        underlyings={name: {"currency": "USD", "spot": 100} for name in ("ACME", "BETA")},
        dividend_curves={"ACME": {"dividends": [{"ex_date": day(90), "amount": 3}]}},
    )
    with pytest.raises(RefusalError, match=reason):
        npv(barrier(lower_barrier=90, **terms), env, FORMULA)


@pytest.mark.parametrize(
    "shared",
    [
        barrier(rebate=2),
        barrier(rebate=2, settlement_days=2, upper_barrier=140, lower_growth=0.1),
        barrier(knock="In", option_type="Put", rebate=1, monitoring="Expiry"),
        barrier(window_end=day(25), observations_per_year=52),
        touch(payout="Asset", pay_at="Hit"),
    ],
)
def test_a_book_on_arrays_gives_what_single_pricing_does(shared, monkeypatch):
    env = environment(fixings={"ACME": {day(-20): 80, day(-5): 93}})
    levels = [70, 75, 78, 85, 85, 88, 90, 95, 99.995, 101, 90]
    starts = [-30, -30, -3, -30, -10, -10, 0, -5, 0, 0, 9]
    rows = [
        shared | {"lower_barrier": level, "start_date": day(start), "expiry": day(25 + 31 * index)}
        for index, (level, start) in enumerate(zip(levels, starts, strict=True))
    ]
    singly = [price(row, env, GREEKS) for row in rows]
    stacked, begin = [], Calculation.__init__

    def noting(self, *arguments, **keywords):
        begin(self, *arguments, **keywords)
        stacked.append(self.stacked)

    monkeypatch.setattr(Calculation, "__init__", noting)
    book = price_book(pd.DataFrame(rows), env, GREEKS)
    for name in GREEKS:
        assert book[name] == pytest.approx([each[name] for each in singly], abs=1e-7)
    assert stacked.count(False) <= 5
