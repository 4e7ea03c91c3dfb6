"""Soft barriers, look-barriers and extreme spreads against QuantLib's barriers and lookbacks."""

import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from tests.pricers.black_scholes.analytic.killed_density import killed_density
from tests.pricers.black_scholes.analytic.rare import ON_EXTREMES, rare
from tests.quantlib import payoff, process, ql_date
from tests.support import day, environment, npv, option

TYPES = st.sampled_from(["Call", "Put"])


def lookback(option_type, strike, days, spot=100.0, running=None, **market):
    engine = ql.AnalyticContinuousFixedLookbackEngine(process(spot, **market))
    exercise = ql.EuropeanExercise(ql_date(day(days)))
    made = ql.ContinuousFixedLookbackOption(running or spot, payoff(option_type, strike), exercise)
    made.setPricingEngine(engine)
    return made.NPV()


def test_the_soft_barrier_of_fuleky_2007():
    terms = rare("SoftBarrier", upper_barrier=90, expiry=day(180))
    assert npv(terms, environment(dividend=0.08, vol=0.2, day_count="ACT/360")) == pytest.approx(4.6703, abs=5e-5)


@settings(max_examples=40)
@given(TYPES, st.floats(50, 150), st.floats(70, 110), st.floats(1, 40), st.floats(0.05, 1), st.integers(2, 1500))
def test_a_soft_barrier_is_the_mean_of_hard_ones(option_type, strike, lower, width, vol, days):
    call = option_type == "Call"
    engine, exercise = ql.AnalyticBarrierEngine(process(vol=vol)), ql.EuropeanExercise(ql_date(day(days)))

    def hard(level):
        if (level >= 97) if call else (level <= 103):
            return 0.0
        kind = ql.Barrier.DownOut if call else ql.Barrier.UpOut
        made = ql.BarrierOption(kind, level, 0.0, payoff(option_type, strike), exercise)
        made.setPricingEngine(engine)
        return made.NPV()

    bends = np.clip([97, 103, strike], lower, lower + width)
    expected = quad(hard, lower, lower + width, points=bends, epsabs=1e-11)[0] / width
    plain, env = {"option_type": option_type, "strike": strike, "expiry": day(days)}, environment(vol=vol)
    terms = plain | {"lower_barrier": lower, "upper_barrier": lower + width, "running_min": 97, "running_max": 103}
    assert npv(rare("SoftBarrier", **terms), env) == pytest.approx(expected, abs=1e-8)
    knock_in = npv(rare("SoftBarrier", knock="In", **terms), env)
    assert knock_in == pytest.approx(npv(option(**plain), env) - expected, abs=1e-8)


@pytest.mark.parametrize("option_type", ["Call", "Put"])
@pytest.mark.parametrize(("lower", "upper"), [(90, None), (None, 112)])
@pytest.mark.parametrize(("strike", "start"), [(85, 0), (104, 40), (118, 0)])
def test_a_look_barrier_is_a_lookback_on_the_paths_that_survive(option_type, lower, upper, strike, start):
    def later(prices):
        return np.array([lookback(option_type, strike, 245, each) for each in prices])

    expected, _ = killed_density(later, strike, lambda _: (lower or 1e-9, upper or 1e9), (start, 120), 120, step=20)
    plain = {"option_type": option_type, "strike": strike}
    terms = plain | {"lower_barrier": lower, "upper_barrier": upper, "start_date": day(start)}
    assert npv(rare("LookBarrier", **terms), environment()) == pytest.approx(expected, abs=1e-8)
    whole = npv(option(subtype="Lookback", window_start=day(120), **plain), environment())
    assert npv(rare("LookBarrier", knock="In", **terms), environment()) == pytest.approx(whole - expected, abs=1e-8)


@given(TYPES, st.booleans(), st.floats(0, 0.3), st.floats(0.05, 1), st.integers(1, 364))
def test_an_extreme_spread_is_a_difference_of_lookbacks(option_type, reverse, lead, vol, split):
    kind = "Call" if (option_type == "Call") != reverse else "Put"
    side = 1 if kind == "Call" else -1
    running = 100 * math.exp(side * lead)

    def mean(known, days):
        return known + side * lookback(kind, known, days, running=known, vol=vol) * math.exp(0.05 * days / 365)

    part = math.exp(0.03 * split / 365) * mean(100.0, 365 - split) if reverse else mean(running, split)
    terms = {"option_type": option_type, "reverse": reverse, "running_max" if side > 0 else "running_min": running}
    found = npv(rare("ExtremeSpread", split_date=day(split), **terms), environment(vol=vol))
    assert found == pytest.approx(math.exp(-0.05) * side * (mean(running, 365) - part), abs=1e-8)


@pytest.mark.parametrize("subtype", ON_EXTREMES)
@pytest.mark.parametrize("carry", [0.0, 0.25**2 / 2, -(0.25**2) / 2, -(0.25**2)])
def test_no_carry_is_special(subtype, carry):
    below, at, above = (npv(rare(subtype), environment(dividend=0.05 - carry + step)) for step in (-1e-6, 0, 1e-6))
    assert at == pytest.approx((below + above) / 2, abs=1e-9)


@pytest.mark.parametrize("carry", [0.0, 1e-9, 1e-4, -0.0625, -0.0625 + 1e-7, 0.03])
@pytest.mark.parametrize("vol", [0.25, 0.003])
def test_a_soft_barrier_is_whole_where_its_closed_form_gives_way(carry, vol):
    """The closed form divides by the carry, and by carry plus variance. Inside the band the integral takes over."""
    env = environment(dividend=0.05 - carry, vol=vol)
    beyond, inside = (rare("SoftBarrier", lower_barrier=80, upper_barrier=95, strike=k) for k in (95, 95 - 1e-11))
    assert npv(beyond, env) == pytest.approx(npv(inside, env), abs=1e-9)
