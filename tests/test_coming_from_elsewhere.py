"""The page for users of other libraries names only what exists, and each option in its tables can be priced as told."""

import math
import re
from pathlib import Path

import attrs
import pytest
from scipy.stats import binom

from framework import Trade
from tests.support import TODAY, day, environment, option, price

PAGE = (Path(__file__).parents[1] / "docs" / "coming-from-elsewhere.md").read_text(encoding="utf-8")
PROSE = re.sub(r"```.*?```", "", PAGE, flags=re.DOTALL)
CELLS = [line.split("|")[1:-1] for line in PROSE.splitlines() if line.startswith("| ") and "`" in line]
ROWS = [cells for cells in CELLS if len(cells) > 3]

REGISTRY = environment().registry
PRODUCTS = {name: kind for kind in REGISTRY.products.values() for name in (kind.label(), kind.short_name())}
HESTON = {"type": "Heston", "v0": 0.04, "kappa": 1.5, "theta": 0.04, "xi": 0.5, "rho": -0.7}
MODELS = {
    "Heston": HESTON,
    "Merton": {"type": "Merton", "vol": 0.2, "jump_intensity": 1, "jump_mean": -0.1, "jump_vol": 0.1},
    "CEV": {"type": "CEV", "vol": 2, "beta": 0.5},
}
SAMPLES = {
    **dict.fromkeys(("strike", "call_strike", "put_strike", "inner_strike", "extended_strike", "trigger"), 100),
    **dict.fromkeys(("lower_barrier", "lower_strike", "running_min"), 85),
    **dict.fromkeys(("upper_barrier", "upper_strike", "running_max"), 125),
    **dict.fromkeys(("payout", "rebate", "fixed_fx", "strike_ratio"), 1.05),
    **dict.fromkeys(("lower_growth", "upper_growth", "departure_rate"), 0.05),
    **dict.fromkeys(("choice_date", "strike_date", "split_date", "window_start"), day(60)),
    **dict.fromkeys(("expiry", "call_expiry", "put_expiry"), day(180)),
    **dict.fromkeys(("inner_expiry", "extended_expiry"), day(270)),
    **dict.fromkeys(("averaging_dates", "exercise_dates", "reset_dates", "observation_dates"), (day(90), day(180))),
    **dict.fromkeys(("option_type", "inner_type"), "Call"),
    **dict.fromkeys(("weights", "rank_weights"), (0.6, 0.4)),
    "underlying": "ACME",
    "underlyings": ("ACME", "BETA"),
    "barrier_underlying": "BETA",
    "currency": "EUR",
    "strikes": (100, 100),
    "option_types": ("Call", "Put"),
    "initial_levels": (1, 1),
    "style": "Rainbow",
    "start_date": TODAY,
    "window_end": day(120),
    "observations_per_year": 52,
    "reverse": True,
    "exercise": "American",
    "knock": "Out",
    "pay_at": "Expiry",
    "average": "Arithmetic",
    "strike_type": "Fixed",
}


def names_in(text):
    return re.findall(r"`([^`]+)`", text)


def market_for(pricer_cell):
    return environment(
        underlyings={name: {"currency": "USD", "spot": 100} for name in ("ACME", "BETA")},
        discount_curves={"USD": {"rate": 0.05}, "EUR": {"rate": 0.03}},
        dividend_curves=None,
        volatilities={name: {"vol": 0.25} for name in ("ACME", "BETA", "EURUSD")},
        fx={"EURUSD": 1.1},
        correlations=[["ACME", "BETA", 0.4], ["ACME", "EURUSD", -0.2]],
        models={"ACME": next((MODELS[name] for name in names_in(pricer_cell) if name in MODELS), HESTON)},
    )


def test_every_name_is_in_the_registry():
    known = {*PRODUCTS, *REGISTRY.pricers, *REGISTRY.measures, *REGISTRY.parameters, *attrs.fields_dict(Trade)}
    known |= {field for kind in PRODUCTS.values() for field in attrs.fields_dict(kind)}
    known |= {kind.product for kind in PRODUCTS.values()}
    known |= {name for kind in REGISTRY.builders.values() for name in (kind.generator, *kind.sections)}
    assert len(ROWS) > 80
    assert {name.partition(":")[0] for name in names_in(PROSE)} - known == set()


def test_calypso_names_are_accepted_as_they_are_written():
    names = set(re.findall(r"\bPricer[A-Z]\w+", PROSE))
    assert len(names) == 25
    assert {f"Pricer{REGISTRY.pricer(name).name}" for name in names} == names


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row[0].strip())
def test_each_row_prices_as_it_says(row):
    products, terms, others = map(names_in, row[-3:])
    given = {name: value.strip() for name, _, value in (each.partition(":") for each in terms)}
    pricers = [REGISTRY.pricer(name) for name in others if name in REGISTRY.pricers]
    assert pricers
    for kind in map(PRODUCTS.__getitem__, products):
        assert set(given) <= set(attrs.fields_dict(kind))
        assert all(pricer.handles(kind) for pricer in pricers)
    if (kind := PRODUCTS[products[0]]).product == "EquityStructuredOption":
        required = [field.name for field in attrs.fields(kind) if field.default is attrs.NOTHING]
        trade = {name: given.get(name) or SAMPLES[name] for name in (*required, *given)}
        trade |= {"product": kind.product, "subtype": kind.subtype}
        if trade.get("underlying") == "EURUSD" or kind.subtype == "EquityLinkedFX":
            trade["strike"] = 1.0
        small = {"NUMBER_OF_PATHS": 256, "NUMBER_OF_STEPS": 20, "ACCURACY_LEVEL": 2}
        for pricer in pricers:
            assert price(trade, market_for(row[-1]), ["NPV"], pricer.name, **small)["NPV"] > 0


def test_the_nodes_of_the_binomial_tree_follow_from_its_model():
    found = price(option(), environment(), ["NPV", "MODEL"], "Black1FBinomialVanilla", NUMBER_OF_STEPS=5)
    up = found["MODEL"]["up"]
    chance = (math.exp(0.03 / 5) - 1 / up) / (up - 1 / up)
    mean = sum(binom.pmf(j, 5, chance) * max(100 * up ** (2 * j - 5) - 100, 0) for j in range(6))
    assert found["NPV"] == pytest.approx(math.exp(-0.05) * mean, rel=1e-12)
