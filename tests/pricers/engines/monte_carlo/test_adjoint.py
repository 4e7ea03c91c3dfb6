"""Traced payoffs, and the Greeks that one sweep gives them."""

import tracemalloc
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr
from scipy.stats import multivariate_normal

from framework import RefusalError, Registry, load_environment
from framework.inputs import terms
from pricers.engines.monte_carlo import estimator
from pricers.engines.monte_carlo.adjoint import interpreter
from pricers.engines.monte_carlo.adjoint.folding import folded
from pricers.engines.monte_carlo.tracing.functions import inputs
from pricers.engines.monte_carlo.tracing.tape import Op, Tape, UntraceableError
from products.options.base import ExpiringOption
from tests.support import day, environment, market, option, price

# Each takes three rows of positive numbers.
EXPRESSIONS = [
    lambda x: np.exp(x[0] - 3 * x[1]) / np.sqrt(x[2]) + np.log(x).sum(axis=0),
    lambda x: np.sort(x, axis=0)[1] * x.prod(axis=0) - np.abs(x[0] - x[1]) ** 1.5,
    lambda x: np.where((x[0] > 1) & ~(x[1] >= x[2]), np.log(x[0] - 1), x.mean(axis=0)),
    lambda x: (x > 0.8).all(axis=0) * x.max(axis=0) + (x < 1).sum(axis=0) * x[0] * x[0],
    lambda x: np.clip(np.diff(np.cumsum(x, axis=0), axis=0), 0.7, np.inf).min(axis=0) - ndtr(x[1]),
    lambda x: np.einsum("r,rp->p", [1.0, -2.0, 0.5], np.maximum.accumulate(x, axis=0)) + np.array([1, 2, 3]) @ x,
    lambda x: np.interp(x[0], [0.5, 1.0, 2.0], [0.0, 3.0, 1.0]) + np.tanh(x[1]) * np.sign(x[2] - 1),
    lambda x: np.select([x[0] > 1.5, x[1] > 1], [x[2], 2.0], -x[1]) + np.average(x, axis=0, weights=[1, 2, 3]),
    lambda x: 3 - (2 * (1 - x[0] / 4) - 0.5) * 7 + (5 + (x[1] - 1)) / 3 * (2 - 1 / x[2] > 1),
    lambda x: np.stack([x[0], 2 / x[1]]).min(axis=0) + np.logical_xor(x[0] > 1, x[2] > 1) * np.expm1(x[1]),
]


def traced(expression):
    tape = Tape()
    result = expression(inputs(tape, 0, 3))
    return folded(tape.record(result.numbers(result).item()))


@given(st.sampled_from(EXPRESSIONS), st.integers(0, 2**32), st.integers(1, 200))
def test_a_trace_has_numpys_values_and_their_derivatives(expression, seed, paths):
    (code, lines), x = traced(expression), np.random.default_rng(seed).lognormal(0, 0.5, (3, paths))
    by_x, plan = np.zeros(x.shape), interpreter.plan_sweep(code)
    values = interpreter.sweep(
        code, lines, np.zeros(len(code)), plan, x, np.ones(paths), by_x, np.zeros(lines.shape), 64
    )
    with np.errstate(invalid="ignore"):
        assert values == pytest.approx(expression(x), rel=1e-13, abs=1e-13)
        for row, step in enumerate(1e-7 * np.eye(3)[:, :, None]):
            assert by_x[row] == pytest.approx((expression(x + step) - expression(x - step)) / 2e-7, rel=1e-3, abs=1e-5)


def test_the_interpreter_numbers_its_operations_as_the_tape_does():
    assert {op.name: getattr(interpreter, op.name) for op in Op} == {op.name: op.value for op in Op}


def test_at_or_above_is_told_from_above():
    code, lines = traced(lambda x: 1.0 * (x[0] >= x[1]) + 2 * (x[0] > x[1]) + 4 * ~(x[0] <= x[1]) + 8 * ~(x[0] < x[1]))
    found = interpreter.run(
        code, lines, np.zeros(len(code)), np.zeros(0, int), np.ones((3, 1)), np.array([len(code) - 1]), 64
    )
    assert found.item() == 9


@pytest.mark.parametrize(
    "expression",
    [lambda x: x[0] if x[1] > 1 else x[2], lambda x: x.mean(axis=-1), lambda x: np.floor(x[0]), lambda x: x[0] == x[1]],
)
def test_what_cannot_be_recorded_is_not_guessed_at(expression):
    with pytest.raises(UntraceableError):
        traced(expression)


# Plug-ins

DATES = [day(73 * each) for each in range(1, 6)]


def in_a_plain_array(prices):
    copied = np.zeros(prices.shape)
    copied[:] = prices
    return np.sort(copied, axis=0)[2] > 100


PAYOFFS = {
    "traced": lambda prices: np.sort(prices, axis=0)[2] > 100,
    "plain": in_a_plain_array,
    "on the level": lambda prices: (prices > 100).sum(axis=0) >= 3,
    "counted": lambda prices: (prices > 100).mean(axis=0) > 0.5,
    "with a pole": lambda prices: np.where(
        (x := np.sort(prices, axis=0)[2]) > 100, 1 + 1e-30 * np.exp(np.minimum(20 * (100 - x), 200)), 0
    ),
}


@terms
class Majority(ExpiringOption):
    """Pays 100 if the price is over 100 on most of five dates."""

    subtype = "Majority"
    underlying: str
    written: str

    def payoff(self, paths):
        return 100 * PAYOFFS[self.written](paths.prices(self.underlying, DATES))


def majority(spot=100.0, vol=0.25):
    years = np.arange(1, 6) / 5
    means, covariance = np.log(spot / 100) + (0.03 - vol**2 / 2) * years, vol**2 * np.minimum.outer(years, years)
    sides = (np.array(each) for each in product((1, -1), repeat=5) if sum(each) > 0)
    chances = (
        multivariate_normal.cdf(each * means, cov=covariance * np.outer(each, each), rng=1, abseps=1e-5)
        for each in sides
    )
    return 100 * np.exp(-0.05) * sum(chances)


@pytest.fixture(scope="module")
def by_quadrature():
    return {"DELTA": (majority(101) - majority(99)) / 2, "VEGA": (majority(vol=0.28) - majority(vol=0.22)) / 0.06}


@pytest.mark.parametrize(
    ("written", "reason"),
    [
        ("traced", None),
        ("plain", "puts one in a plain array"),
        ("on the level", "often equals"),
        ("counted", "a count"),
        ("with a pole", "cannot be softened"),
    ],
)
def test_a_plug_in_gets_the_adjoint_or_is_told_why_not(written, reason, by_quadrature):
    env = load_environment(market(), registry=Registry(Majority))
    trade = option(subtype="Majority", written=written, option_type=None, strike=None)
    found = price(trade, env, [*by_quadrature, "GREEK_ERRORS", "MODEL"], "Black1FMonteCarlo", NUMBER_OF_PATHS=2**17)
    assert found["MODEL"]["greek_method"] == ("Bump" if reason else "Adjoint")
    for greek, expected in by_quadrature.items():
        assert found[greek] == pytest.approx(expected, abs=3 * found["GREEK_ERRORS"][greek] + 0.01 * abs(expected))
    if reason:
        assert reason in found["MODEL"]["no_adjoint"]
        with pytest.raises(RefusalError, match=reason):
            price(trade, env, ["DELTA"], "Black1FMonteCarlo", GREEK_METHOD="Adjoint", NUMBER_OF_PATHS=64)


# The sweep

SKEW = {"grid": {"1Y": {k: 0.25 * (k / 100) ** -0.3 for k in np.geomspace(5, 1500, 40).tolist()}}}
TWO = {
    "underlyings": {name: {"currency": "USD", "spot": 100} for name in ("ACME", "BETA")},
    "dividend_curves": {"ACME": {"dividends": [{"ex_date": day(100), "amount": 2}]}, "BETA": {"rate": 0.01}},
    "volatilities": {"ACME": SKEW, "BETA": 0.3},
    "correlations": [["ACME", "BETA", 0.5]],
}
SEVERAL = {"underlying": None, "underlyings": ["ACME", "BETA"]}
WORST = option(**SEVERAL, subtype="Performance", style="WorstOf", option_type="Put")
NOTE = option(**SEVERAL, subtype="Autocallable", option_type=None, strike=None, initial_levels=[100, 100]) | {
    "observation_dates": DATES,
    "notional": 100,
    "autocall_level": 1,
    "coupon": 0.02,
    "coupon_level": 0.8,
    "memory": True,
    "protection_level": 0.75,
}


def flat(result):
    entries = ((name, value if isinstance(value, dict) else {"": value}) for name, value in result.items())
    return {f"{name}.{key}".rstrip("."): each for name, value in entries for key, each in value.items()}


@pytest.mark.parametrize("model", ["Escrowed", "Spot"])
@pytest.mark.parametrize("pricer", ["BlackNFMonteCarlo", "LocalVolMonteCarlo"])
@pytest.mark.parametrize("trade", [WORST, NOTE, option(subtype="Lookback", start_date=day(30))])
def test_the_sweep_gives_the_greeks_of_rerun_paths(trade, pricer, model):
    measures = ["DELTA", "VEGA", "RHO", "RHO2", "CORRELATION_RISK", "GREEK_ERRORS"]
    parameters = {"DIVIDEND_MODEL": model, "NUMBER_OF_PATHS": 2**14}
    swept, bumped = (
        flat(price(trade, environment(**TWO), measures, pricer, GREEK_METHOD=method, **parameters))
        for method in ("Adjoint", "Bump")
    )
    for key in (key for key in bumped if not key.startswith("GREEK_ERRORS")):
        noise = np.hypot(*(each.get(f"GREEK_ERRORS.{key}", 0.0) for each in (swept, bumped)))
        assert swept[key] == pytest.approx(bumped[key], abs=4 * noise + 0.01 * abs(bumped[key]) + 1e-9), key


def test_buckets_take_no_paths_and_change_no_other_number(monkeypatch):
    def run(measures):
        return price(NOTE, environment(**TWO), measures, "LocalVolMonteCarlo", NUMBER_OF_PATHS=4096)

    alone, delta = run(["NPV"]), run(["DELTA"])
    monkeypatch.setattr(estimator.Experiment, "repeat", None)
    found = run(["NPV", "DELTA", "VEGA", "VEGA_MATRIX", "RHO_BUCKETS", "GREEK_ERRORS", "MODEL"])
    assert (found["NPV"], found["DELTA"]) == (alone["NPV"], delta["DELTA"])
    assert sum(found["VEGA_MATRIX"].values()) == pytest.approx(sum(found["VEGA"].values()), rel=1e-9)
    monkeypatch.setenv("EQPRICER_THREADS", "1")
    assert run(["DELTA"])["DELTA"] == delta["DELTA"]


HESTON = {"ACME": {"type": "Heston", "v0": 0.05, "kappa": 1, "theta": 0.05, "xi": 0.4, "rho": -0.6}}


@pytest.mark.parametrize(
    ("trade", "pricer"),
    [
        (NOTE, "LocalVolMonteCarlo"),
        (option(subtype="Digital", payout=1), "Black1FMonteCarlo"),
        (option(subtype="Digital", payout=1, expiry=day(40)), "SVJMonteCarloExotic"),
    ],
)
def test_greek_errors_are_the_spread_over_seeds(trade, pricer):
    env, measures = environment(**TWO, models=HESTON), ["DELTA_CASH", "GAMMA", "VEGA", "THETA", "GREEK_ERRORS"]
    rows = [flat(price(trade, env, measures, pricer, NUMBER_OF_PATHS=1024, SEED=seed)) for seed in range(12)]
    for key in (key for key in rows[0] if not key.startswith("GREEK_ERRORS")):
        stated = np.sqrt(np.mean([row[f"GREEK_ERRORS.{key}"] ** 2 for row in rows]))
        assert 0.45 < np.std([row[key] for row in rows], ddof=1) / stated < 1.7, key
    assert price(option(), env, measures)["GREEK_ERRORS"] == {}


def test_the_sweeps_memory_does_not_grow_with_the_paths(monkeypatch):
    monkeypatch.setenv("EQPRICER_THREADS", "1")

    def peak(paths):
        tracemalloc.start()
        try:
            price(NOTE, environment(**TWO), ["DELTA", "VEGA"], "LocalVolMonteCarlo", NUMBER_OF_PATHS=paths)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1024)
    assert peak(2**20) < 1.1 * peak(2**18)
