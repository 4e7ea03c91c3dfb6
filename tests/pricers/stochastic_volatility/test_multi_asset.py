import math

import numpy as np
import pytest
from pytest import approx

from framework import RefusalError
from tests.products.notes.replay import note
from tests.support import day, environment, npv, option, price

PATHS, NAMES = "SVJMonteCarloExotic", ["ACME", "BETA"]
WILD = {"type": "Heston", "v0": 0.04, "kappa": 2, "theta": 0.06, "xi": 0.5, "rho": -0.7}
BATES = WILD | {"type": "Bates", "jump_intensity": 1, "jump_mean": -0.1, "jump_vol": 0.1}
FEW = {"NUMBER_OF_PATHS": 2**14}


def still(vol):
    return {"type": "Heston", "v0": vol**2, "kappa": 1, "theta": vol**2, "xi": 1e-6, "rho": -0.5}


def pair(first, second):
    return environment(
        underlyings={"ACME": {"currency": "USD", "spot": 100}, "BETA": {"currency": "EUR", "spot": 100}},
        discount_curves={"USD": 0.05, "EUR": 0.02},
        volatilities={"ACME": 0.25, "BETA": 0.3, "EURUSD": 0.15},
        fx={"EURUSD": 1.0},
        correlations=[[*NAMES, 0.6], ["BETA", "EURUSD", 0.5], ["ACME", "EURUSD", 0.2]],
        models={name: each for name, each in zip(NAMES, (first, second), strict=True) if each},
    )


@pytest.mark.parametrize("mode", ["Quanto", "Compo"])
def test_with_still_variances_a_worst_of_note_is_blacks(mode):
    terms, env = note(NAMES, currency="USD", fx_mode=mode), pair(still(0.25), still(0.3))
    found, black = (
        price(terms, env, ["NPV", "STD_ERROR", "DELTA", "GREEK_ERRORS"], PATHS, **FEW),
        price(terms, env, ["NPV", "DELTA"]),
    )
    assert found["NPV"] == approx(black["NPV"], abs=4 * found["STD_ERROR"] + 0.01)
    for key, error in found["GREEK_ERRORS"].items():
        assert found[key] == approx(black[key], abs=4 * error + 0.005)


def test_each_asset_keeps_its_own_law():
    env = pair(BATES, WILD)
    terms = option(
        subtype="Basket", underlying=None, underlyings=NAMES[::-1], weights=[1e-9, 1], currency="USD", fx_mode="Compo"
    )
    found = price(terms, env, ["NPV", "STD_ERROR"], PATHS, **FEW)
    assert found["NPV"] == approx(npv(option(), env, "SVJFourier"), abs=4 * found["STD_ERROR"] + 0.01)


def test_a_compo_is_that_of_a_plain_simulation_in_the_shares_own_currency():
    """There the share needs no change of measure, and the payoff is converted back at the rate of the day."""
    random, steps, count = np.random.default_rng(1), 100, 100_000
    share, rate, variance, length = np.zeros(count), np.zeros(count), np.full(count, 0.04), 0.5 / steps
    for _ in range(steps):
        first, second, third = random.standard_normal((3, count)) * math.sqrt(length)
        level = np.maximum(variance, 0)
        share += (0.02 - level / 2) * length + np.sqrt(level) * first
        rate += (0.03 + 0.15**2 / 2) * length + 0.15 * (0.5 * first + math.sqrt(0.75) * third)
        variance += 2 * (0.06 - level) * length + 0.5 * np.sqrt(level) * (-0.7 * first + math.sqrt(0.51) * second)
    values = math.exp(-0.01) * np.maximum(90 - 100 * np.exp(share + rate), 0) * np.exp(-rate)
    terms = option(underlying="BETA", option_type="Put", strike=90, expiry=day(180), currency="USD", fx_mode="Compo")
    found = npv(terms, pair(None, WILD).replaced(day_count="ACT/360"), PATHS, **FEW)
    assert found == approx(values.mean(), abs=4 * values.std() / math.sqrt(count))


def test_a_name_without_a_model_is_refused():
    with pytest.raises(RefusalError, match="model for BETA"):
        npv(note(NAMES, currency="USD", fx_mode="Quanto"), pair(WILD, None), PATHS)
