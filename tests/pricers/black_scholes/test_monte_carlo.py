import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from framework import RefusalError
from tests.support import TODAY, day, environment, npv, option, price

MC = "Black1FMonteCarlo"
FLAT = environment()
MONTHS = [day(30 * each + 5) for each in range(1, 13)]
CASH = [{"ex_date": day(65), "amount": 3.0}, {"ex_date": day(250), "pay_date": day(260), "amount": 2.0}]
CURVES = environment(
    discount_curves={"USD": {"pillars": {day(120): 0.01, day(400): 0.06}}},
    dividend_curves={"ACME": {"rate": 0.01, "dividends": CASH}},
    volatilities={"ACME": {"pillars": {day(90): 0.35, day(400): 0.24}}},
)


def barrier(**terms):
    return option(**{"subtype": "Barrier", "knock": "Out"} | terms)


def touch(**terms):
    return barrier(**{"subtype": "DigitalBarrier", "option_type": None, "strike": None, "payout": 10} | terms)


LEGS = {"call_strike": 105, "call_expiry": day(200), "put_strike": 98, "put_expiry": day(365)}
TRADES = {
    "put, settled late": option(option_type="Put", settlement_date=day(420)),
    "asset digital": option(subtype="Digital", payout="Asset", strike=110),
    "American digital": option(subtype="Digital", payout="Asset", strike=120, exercise="American", settlement_days=20),
    "Bermudan digital": option(
        subtype="Digital", payout=5, strike=110, exercise="Bermudan", exercise_dates=MONTHS[2::3]
    ),
    "rebate at the hit": barrier(upper_barrier=125, rebate=6),
    "window": barrier(lower_barrier=95, rebate=3, window_start=day(100), window_end=day(280)),
    "growing corridor": barrier(lower_barrier=70, upper_barrier=140, lower_growth=0.1, upper_growth=-0.05, knock="In"),
    "double touch": touch(lower_barrier=85, upper_barrier=120, knock="In", pay_at="Hit"),
    "corrected": barrier(lower_barrier=92, rebate=1, observations_per_year=52),
    "dates": barrier(lower_barrier=90, rebate=2, monitoring_dates=MONTHS[1::3]),
    "chooser": option(subtype="Chooser", option_type=None, strike=None, expiry=None, choice_date=day(120), **LEGS),
    "compound": option(
        subtype="Compound", strike=6, expiry=day(120), inner_type="Put", inner_strike=100, inner_expiry=day(365)
    ),
}


@pytest.mark.parametrize("name", TRADES)
@pytest.mark.parametrize("dividends", [None, "Escrowed", "Continuous", "Spot"])
def test_prices_agree_with_the_formulas_and_the_pde(name, dividends):
    env = CURVES if dividends else FLAT
    exact = price(TRADES[name], env, DIVIDEND_MODEL=dividends)
    found = price(TRADES[name], env, ["NPV", "STD_ERROR"], MC, DIVIDEND_MODEL=dividends, NUMBER_OF_PATHS=2**15)
    assert exact.pricer != MC
    assert found["STD_ERROR"] < 3e-3 * exact["NPV"]
    assert found["NPV"] == pytest.approx(exact["NPV"], abs=4 * found["STD_ERROR"] + 2e-4 * exact["NPV"])


def test_a_forward_start_on_curves_with_dividends():
    terms = option(subtype="ForwardStart", strike=None, strike_date=day(120), strike_ratio=1.05)
    assert npv(terms, CURVES, MC) == pytest.approx(npv(terms, CURVES, "Black1FAnalyticVanilla"), rel=3e-4)


GREEKS = ["DELTA", "GAMMA", "VEGA", "THETA", "RHO", "RHO2", "THETA_1D"]


@pytest.mark.parametrize(
    ("terms", "methods"),
    [
        (option(), ["Auto", "Pathwise", "LikelihoodRatio", "Bump"]),
        (option(subtype="Asian", average="Geometric", averaging_dates=[TODAY, *MONTHS[2::3]]), ["Auto", "Pathwise"]),
        (option(subtype="Lookback", running_max=115), ["Auto", "Pathwise", "LikelihoodRatio"]),
        (option(subtype="Digital", payout=10, strike=125), ["Auto", "Bump"]),
        (barrier(lower_barrier=80), ["Auto", "LikelihoodRatio"]),
        (barrier(subtype="DigitalBarrier", payout=10, strike=115, lower_barrier=80), ["Auto"]),
        (barrier(lower_barrier=99.9), ["Auto"]),
    ],
    ids=lambda value: value.get("subtype", "Vanilla") if isinstance(value, dict) else "",
)
def test_greeks_agree_with_the_formulas(terms, methods):
    exact = dict(price(terms, FLAT, GREEKS))
    for method in methods:
        assert dict(price(terms, FLAT, GREEKS, MC, GREEK_METHOD=method)) == pytest.approx(exact, rel=0.025), method


def test_the_greeks_of_a_barrier_watched_monthly_are_usable():
    terms, greeks = barrier(upper_barrier=130, monitoring_dates=MONTHS), ["DELTA", "GAMMA", "VEGA", "THETA"]
    assert dict(price(terms, FLAT, greeks, MC)) == pytest.approx(dict(price(terms, FLAT, greeks)), rel=0.08)


@pytest.mark.parametrize("dividends", ["Escrowed", "Spot"])
@pytest.mark.parametrize(
    "terms",
    [
        barrier(upper_barrier=140, rebate=1),
        barrier(lower_barrier=85, knock="In", lower_growth=0.05),
        barrier(lower_barrier=95, window_start=day(100), window_end=day(280)),
    ],
)
def test_the_gamma_of_a_continuous_barrier_on_curves_is_usable(terms, dividends):
    exact = price(terms, CURVES, ["GAMMA"], DIVIDEND_MODEL=dividends)["GAMMA"]
    found = price(terms, CURVES, ["GAMMA"], MC, DIVIDEND_MODEL=dividends, NUMBER_OF_PATHS=2**17)["GAMMA"]
    assert found == pytest.approx(exact, rel=0.04)


def test_a_dividend_that_closes_a_window_leaves_gamma_to_bumps():
    """The drop is a jump in a path's value, which the path's own derivatives would miss."""
    terms = barrier(lower_barrier=92, strike=85, window_end=day(65))
    bumped = price(terms, CURVES, ["GAMMA"], MC, NUMBER_OF_PATHS=2**12, GREEK_METHOD="Bump")
    assert price(terms, CURVES, ["GAMMA"], MC, NUMBER_OF_PATHS=2**12)["GAMMA"] == bumped["GAMMA"]


@pytest.mark.parametrize("today", ["2026-01-30", "2026-02-28"])
def test_theta_on_a_day_that_counts_for_none_or_three(today):
    env = environment(valuation_date=today, day_count="30/360")
    for terms in (option(), option(subtype="Digital", payout=10, strike=125), barrier(lower_barrier=80)):
        exact = price(terms, env, ["THETA"])["THETA"]
        assert price(terms, env, ["THETA"], MC, GREEK_METHOD="Bump")["THETA"] == pytest.approx(exact, rel=0.02)


def test_second_order_greeks_of_a_digital():
    terms, greeks = option(subtype="Digital", payout=10, strike=110), ["GAMMA", "VANNA", "VOLGA"]
    assert dict(price(terms, FLAT, greeks, MC)) == pytest.approx(dict(price(terms, FLAT, greeks)), rel=0.01)


def test_implied_volatility_gives_back_the_volatility():
    terms = option(subtype="Lookback", strike=105)
    quoted = terms | {"market_price": npv(terms, environment(vol=0.31))}
    assert price(quoted, FLAT, ["IMPLIED_VOL"], MC, NUMBER_OF_PATHS=2**13)["IMPLIED_VOL"] == pytest.approx(
        0.31, abs=3e-4
    )


@pytest.mark.parametrize("mode", ["Quanto", "Compo"])
def test_a_barrier_paid_in_another_currency(mode):
    env = environment(
        discount_curves={"USD": {"rate": 0.05}, "EUR": {"rate": 0.01}},
        volatilities={"ACME": {"vol": 0.25}, "EURUSD": {"vol": 0.15}},
        fx={"EURUSD": 1.05},
        correlations=[["ACME", "EURUSD", 0.5]],
    )
    terms, measures = barrier(lower_barrier=80, currency="EUR", fx_mode=mode), ["NPV", "DELTA", "VEGA", "THETA", "RHO"]
    assert dict(price(terms, env, measures, MC)) == pytest.approx(dict(price(terms, env, measures)), rel=2e-3)


def test_the_hours_left_on_the_day_of_expiry():
    env = environment(valuation_date="2026-01-15T10:00-05:00")
    for terms in (barrier(lower_barrier=99.5, expiry=TODAY), option(subtype="Lookback", expiry=TODAY)):
        exact = price(terms, env, ["NPV", "THETA"], VALUE_INTRADAYS=True)
        assert exact["NPV"] > 0.1
        assert dict(price(terms, env, ["NPV", "THETA"], MC, VALUE_INTRADAYS=True)) == pytest.approx(
            dict(exact), rel=5e-3
        )


@settings(max_examples=40)
@given(
    st.sampled_from(list(TRADES)),
    st.sampled_from([0.0, 1e-9, 0.02, 0.6, 1.2]),
    st.floats(-0.03, 0.1),
    st.floats(86, 119),
    st.sampled_from(["ACT/365F", "30/360", "ACT/ACT"]),
)
def test_any_market_gives_the_price_and_finite_greeks(name, vol, rate, spot, day_count):
    env = environment(spot, rate, 0.0137, vol, day_count=day_count)
    found = price(TRADES[name], env, ["NPV", "STD_ERROR", "GAMMA", "VEGA"], MC, NUMBER_OF_PATHS=2**12)
    assert found["NPV"] == pytest.approx(npv(TRADES[name], env), abs=6 * found["STD_ERROR"] + 3e-3)


def test_what_it_cannot_honour_is_refused():
    with pytest.raises(RefusalError, match="American exercise"):
        npv(
            option(subtype="DigitalBarrier", payout=1, lower_barrier=80, knock="Out", strike=110, exercise="American"),
            FLAT,
            MC,
        )
    for terms in (TRADES["asset digital"], TRADES["window"]):
        with pytest.raises(RefusalError, match="Pathwise misses the jumps"):
            price(terms, FLAT, ["DELTA"], MC, GREEK_METHOD="Pathwise")
    smile = environment(volatilities={"ACME": {"grid": {"1Y": {80: 0.3, 120: 0.2}}}})
    with pytest.raises(RefusalError, match="SMILE_ADJUSTMENT"):
        npv(TRADES["asset digital"], smile, MC, SMILE_ADJUSTMENT=True)


@pytest.mark.parametrize("payout", [10, "Asset"])
def test_a_payment_at_the_hit_has_no_bias_at_a_high_rate(payout):
    terms = touch(upper_barrier=103, upper_growth=-0.1, knock="In", pay_at="Hit", payout=payout, expiry=day(700))
    env = environment(rate=0.3, vol=0.15)
    assert npv(terms, env, MC, NUMBER_OF_PATHS=2**17) == pytest.approx(npv(terms, env), rel=2e-5)


LONG_LIVED = {
    "call": {},
    "put": {"option_type": "Put"},
    "forward start": {"subtype": "ForwardStart", "option_type": "Put", "strike": None, "strike_date": day(9000)},
    "chooser": {"subtype": "Chooser", "option_type": None, "choice_date": day(9000)},
    "compound": {"subtype": "Compound", "inner_type": "Call", "inner_strike": 60, "inner_expiry": day(12500)},
}


@pytest.mark.parametrize("vol", [0.6, 1.0, 1.6, 2.6, 4.9])
@pytest.mark.parametrize("name", LONG_LIVED)
def test_a_huge_variance_is_priced_within_its_error_or_refused(name, vol):
    terms, env = option(expiry=day(12000), **LONG_LIVED[name]), environment(vol=vol)
    try:
        found = price(terms, env, ["NPV", "STD_ERROR"], MC, NUMBER_OF_PATHS=2**14)
    except RefusalError as error:
        found = str(error)
    if isinstance(found, str):
        assert "total variance" in found
        assert name != "put", "a bounded payoff has no value in the tail"
    else:
        assert found["NPV"] == pytest.approx(npv(terms, env), rel=1e-3, abs=5 * found["STD_ERROR"])
