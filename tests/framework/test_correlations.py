import csv
import json

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from framework import CalculationError, MissingMarketDataError, save_environment
from framework.cli import main
from framework.numerics.matrices import nearest_correlations
from tests.pricers.black_scholes.multi_asset.support import note, on, several, three
from tests.support import day, npv, price

BASKET = on("Basket", 3, weights=[0.4, 0.3, 0.6])
PRICERS = ["BlackNFJuAnalyticVanilla", "BlackNFMonteCarlo"]


def test_the_nearest_matrix_is_highams():
    nearest = nearest_correlations(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert nearest[0] == approx([1, 0.7607, 0.1573], abs=5e-5)


@given(st.lists(st.floats(-1, 1), min_size=10, max_size=10))
def test_the_nearest_matrix_is_valid_and_its_own_nearest(entries):
    matrix = np.zeros((5, 5))
    matrix[np.triu_indices(5, 1)] = entries
    nearest = nearest_correlations(matrix + matrix.T + np.eye(5))
    assert np.diag(nearest) == approx(1) and np.linalg.eigvalsh(nearest)[0] > -1e-12
    assert nearest_correlations(nearest) == approx(nearest, abs=1e-9)


@pytest.mark.parametrize("pricer", PRICERS)
def test_an_invalid_matrix_is_refused_unless_the_environment_opts_in(pricer):
    with pytest.raises(CalculationError, match="ACME, BETA, CORE .* smallest eigenvalue is -0.4142"):
        npv(BASKET, three((1, 0, 1)), pricer)
    result = price(
        BASKET, three((1, 0, 1), parameters={"NEAREST_CORRELATION": True}), ["NPV", "DELTA", "MODEL"], pricer
    )
    expected = price(BASKET, three((0.7606, 0.1573, 0.7606)), ["NPV", "DELTA"], pricer)
    assert result["NPV"] == approx(expected["NPV"], rel=2e-4) and result["DELTA"] == approx(expected["DELTA"], rel=3e-3)
    assert result["MODEL"]["correlations"]["ACME/CORE"] == approx(0.1573, abs=1e-4)
    assert any("nearest valid" in each for each in result["MODEL"]["approximations"])


def test_only_the_names_of_a_live_trade_count():
    env = three((1, 0, 1))
    assert npv(on("Spread"), env) == npv(on("Spread"), several(correlation=1))
    assert npv(BASKET | {"expiry": day(0), "strike": 90}, env) == approx(8.5)


def test_exchange_rates_are_part_of_the_matrix():
    env = several(
        underlyings={"ACME": {"currency": "USD", "spot": 100}, "BETA": {"currency": "EUR", "spot": 95}},
        discount_curves={"USD": {"rate": 0.05}, "EUR": {"rate": 0.02}},
        volatilities={name: {"vol": 0.2} for name in ("ACME", "BETA", "EURUSD")},
        fx={"EURUSD": 1.1},
        correlations=[["ACME", "BETA", 1], ["USDEUR", "ACME", 0], ["BETA", "USDEUR", -1]],
    )
    terms = on("Spread", currency="USD", fx_mode="Compo")
    with pytest.raises(CalculationError, match="ACME, BETA, EURUSD"):
        npv(terms, env)
    used = price(terms, env, ["MODEL"], NEAREST_CORRELATION=True)["MODEL"]["correlations"]
    assert used == approx({"ACME/BETA": 0.7607, "USDEUR/ACME": -0.1573, "BETA/USDEUR": -0.7607}, abs=1e-4)


def test_every_missing_pair_is_named():
    with pytest.raises(MissingMarketDataError, match="ACME and CORE.*BETA and CORE"):
        npv(BASKET, three(correlations=[["ACME", "BETA", 0.5]]))


@pytest.mark.parametrize("correlations", [(1, 1, 1), (0.995, 0.99, 0.99), (1, 0.3, 0.3)])
def test_correlation_risk_at_the_edge_of_validity(correlations):
    formula, paths = (price(BASKET, three(correlations), ["CORRELATION_RISK"], each) for each in PRICERS)
    assert paths["CORRELATION_RISK"] == approx(formula["CORRELATION_RISK"], rel=0.03)


def test_the_command_line_writes_greeks_by_name(tmp_path):
    env, book, output = (str(tmp_path / name) for name in ("env.yaml", "book.yaml", "out"))
    save_environment(three(), env)
    (tmp_path / "book.yaml").write_text(yaml.safe_dump([BASKET, note()]))
    command = ["price", book, "--env", env, "--output", output, "--measures"]
    assert main([*command, "DELTA,CORRELATION_RISK", "--format", "csv"]) == 0
    row = next(csv.DictReader((tmp_path / "out").read_text().splitlines()))
    expected = price(BASKET, three(), ["DELTA", "CORRELATION_RISK"])
    assert float(row["DELTA.CORE"]) == approx(expected["DELTA"]["CORE"])
    assert float(row["CORRELATION_RISK.BETA/CORE"]) == approx(expected["CORRELATION_RISK"]["BETA/CORE"])
    assert main([*command, "MODEL", "--format", "json"]) == 0
    assert f'"{day(182)}"' in json.dumps(json.loads((tmp_path / "out").read_text()))
