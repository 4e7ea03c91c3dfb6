import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import erfcx, ndtr

from pricers.black_scholes.analytic.reiner_rubinstein import (
    Corridor,
    Motion,
    joint_survival,
    lower_hit_value,
    survival,
    upper_hit_value,
)
from pricers.engines.quadrature import given_tail, normal_expectation, scaled_tail


def test_the_table_of_tails_agrees_with_scipy():
    tails = np.concatenate([np.linspace(0, 40, 20_001), np.logspace(-12, 20, 500)])
    assert scaled_tail(tails) == pytest.approx(erfcx(tails / np.sqrt(2)) / 2, rel=1e-14, abs=0)


@pytest.mark.parametrize("tail", [0.0, 2.9, 3.1, 12.0, 400.0])
@pytest.mark.parametrize(("room", "correlation"), [(0.3, 0.6), (0.05, 0.9999), (-0.2, -0.95), (0.7, 0.0)])
def test_a_probability_given_a_far_tail(tail, room, correlation):
    def density(overshoot):
        return np.exp(-overshoot * (tail + overshoot / 2))

    def joint(overshoot):
        return density(overshoot) * ndtr((room - correlation * overshoot) / np.sqrt(1 - correlation**2))

    above, below = (quad(each, 0, 40 / (tail + 4), epsabs=0, epsrel=1e-12, limit=200)[0] for each in (joint, density))
    assert given_tail(tail, room, correlation) == pytest.approx(above / below, abs=1e-11)


@pytest.mark.parametrize("width", [1.0, 1e-2, 1e-7])
def test_an_expectation_resolves_a_sharp_step(width):
    mean = normal_expectation(lambda x: ndtr((x - 0.4) / width), 0.1, 0.5, steps=[(0.4, width)])
    assert mean == pytest.approx(ndtr(-0.3 / np.hypot(0.5, width)), abs=1e-13)


@pytest.mark.parametrize("volatility", [0.3, 1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("rate", [0.05, 0.0, -0.04])
@pytest.mark.parametrize("drift", [0.1, 0.02, 0.0, -0.3])
def test_single_barriers_where_powers_overflow(volatility, rate, drift):
    """The textbook formulas at 60 digits. With a drift of 0.1 the path ends right on the barrier."""
    with mpmath.workdps(60):
        h, m, s = mpmath.mpf(0.1), mpmath.mpf(drift), mpmath.mpf(volatility)
        root = mpmath.sqrt(m * m + 2 * rate * s * s)
        hit = sum(
            mpmath.exp(h * (m + each) / s**2) * mpmath.erfc((h + each) / s / mpmath.sqrt(2)) for each in (root, -root)
        )
        alive = mpmath.ncdf((h - m) / s) - mpmath.exp(2 * m * h / s**2) * mpmath.ncdf((-h - m) / s)
    corridor, motion = Corridor(upper=0.1), Motion(drift, volatility**2)
    assert upper_hit_value(corridor, motion, 1.0, rate) == pytest.approx(float(mpmath.re(hit)) / 2, abs=1e-9)
    assert survival(corridor, motion, 1.0) == pytest.approx(float(alive), abs=1e-9)


@pytest.mark.parametrize("variance", [0.004, 0.04, 0.2, 0.35, 0.37, 50.0])
def test_a_narrow_corridor_agrees_with_the_sine_series(variance):
    drift, lower, width = 0.02, -0.07, 0.2
    tilt, waves = drift / variance, np.pi * np.arange(1, 60) / width
    ends = waves * np.exp(tilt * lower) * (1 - np.cos(waves * width) * np.exp(tilt * width)) / (tilt**2 + waves**2)
    series = 2 / width * np.sin(-waves * lower) * np.exp(-(waves**2 + tilt**2) * variance / 2) @ ends
    assert survival(Corridor(lower, lower + width), Motion(drift, variance), 1.0) == pytest.approx(series, abs=2e-15)


distances, growths = st.floats(0.005, 0.5), st.floats(-0.3, 0.3)
corridors = st.builds(Corridor, distances.map(lambda each: -each), distances, growths, growths)
motions = st.builds(Motion, st.floats(-0.4, 0.4), st.floats(-4, 0.5).map(lambda power: 10**power))


@given(corridors, motions, st.floats(-0.1, 0.2))
def test_the_values_of_hits_are_the_discounted_loss_of_survival(corridor, motion, rate):
    """The two series share nothing. The corridor may close before the end."""
    times = np.linspace(0, 1, 4001)[1:] ** 4 * 2
    lost = 1 - survival(corridor, motion, times)
    by_parts = np.exp(-2 * rate) * lost[-1] + rate * np.trapezoid(np.exp(-rate * times) * lost, times)
    hits = upper_hit_value(corridor, motion, 2.0, rate) + lower_hit_value(corridor, motion, 2.0, rate)
    assert hits == pytest.approx(by_parts, abs=2e-7)


@given(corridors, motions, st.floats(-2, 2), st.sampled_from([-1.0, 1.0]))
def test_joint_survival_at_perfect_and_at_no_correlation(corridor, motion, threshold, correlation):
    level = motion.drift + correlation * threshold * np.sqrt(motion.variance)
    ends = (None, level) if correlation > 0 else (level, None)
    joint = joint_survival(corridor, motion, 1.0, threshold, correlation)
    assert joint == pytest.approx(survival(corridor, motion, 1.0, *ends), abs=1e-11)
    independent = survival(corridor, motion, 1.0) * ndtr(threshold)
    assert joint_survival(corridor, motion, 1.0, threshold, 0.0) == pytest.approx(independent, abs=1e-11)
