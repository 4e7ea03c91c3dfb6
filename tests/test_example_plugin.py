import ast
import importlib
import json
import math
import os
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest
import QuantLib as ql
from hatchling.builders.wheel import WheelBuilder
from scipy.integrate import quad

from framework import RefusalError, Registry, load_environment, load_trades, price_trade, save_environment
from framework.testing import check_pricer
from tests.quantlib import payoff, process, ql_date
from tests.support import day, environment, market, npv, option, price

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "plugin"


def by_quadrature():
    """The first trade of the example book: ten calls on the square of a spot of 10, struck at 100, for a year."""
    rate = quad(lambda t: 0.045 - 0.01 * math.exp(-t / 2) + 0.005 * t / 2 * math.exp(-t / 2), 0, 1)[0]

    def weighted(z):
        return max((10 * math.exp(rate - 0.02 + 0.2 * z)) ** 2 - 100, 0) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    return 10 * math.exp(-rate) * quad(weighted, (0.02 - rate) / 0.2, 12)[0]


def test_the_plug_in_installs_in_a_fresh_environment_and_prices_from_the_command_line(tmp_path):
    (wheel,) = WheelBuilder(str(EXAMPLE)).build(directory=str(tmp_path), versions=["standard"])
    venv.create(tmp_path / "venv")
    python = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"
    subprocess.run([sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-index", wheel], check=True)
    # eqpricer and its libraries are borrowed, so that nothing is downloaded.
    settings = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), *site.getsitepackages()])}
    command = [
        python,
        "-c",
        "import framework.cli as cli; raise SystemExit(cli.command())",
        "price",
        EXAMPLE / "book.csv",
    ]
    command += ["--env", EXAMPLE / "env.yaml", "--measures", "NPV,GAMMA,EXERCISE_PROBABILITY", "--format", "json"]
    run = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True, check=True)
    first = json.loads(run.stdout)[0]
    assert (first["pricer"], first["NPV"]) == ("Black1FAnalyticPower", pytest.approx(by_quadrature()))
    assert first["GAMMA"] > 0 and 0.5 < first["EXERCISE_PROBABILITY"] < 0.6
    command[6:] = [EXAMPLE / "sabr.yaml", "--pricer", "SABRMonteCarlo", "--format", "json"]
    run = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True, check=True)
    assert json.loads(run.stdout)[0]["NPV"] == pytest.approx(by_quadrature(), rel=0.1)


@pytest.fixture
def registry(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE)
    return Registry(importlib.import_module("eqpricer_power"))


@pytest.mark.parametrize("pricer", ["Black1FMonteCarlo", "SVJMonteCarloExotic", "LocalVolMonteCarlo"])
def test_its_payoff_alone_is_priced_by_each_simulation(registry, tmp_path, pricer):
    (tmp_path / "env.yaml").write_text((EXAMPLE / "env.yaml").read_text().replace("xi: 0.3", "xi: 0"))
    env = load_environment(tmp_path / "env.yaml", registry=registry)
    result = price_trade(load_trades(EXAMPLE / "book.csv", registry=registry)[0], env, ["NPV"], pricer=pricer)
    assert result["NPV"] == pytest.approx(by_quadrature(), rel=3e-3)


def test_its_formula_passes_the_checks(registry):
    env = load_environment(EXAMPLE / "env.yaml", registry=registry)
    check_pricer("Black1FAnalyticPower", load_trades(EXAMPLE / "book.csv", registry=registry)[1], env)


def test_they_import_only_public_names():
    nodes = [node for path in EXAMPLE.rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))]
    imports = [each for each in nodes if isinstance(each, ast.ImportFrom)]
    assert not [each for each in imports if each.module.startswith(("framework", "products", "pricers", "marketdata"))]
    ours = [each for each in imports if each.module.partition(".")[0] == "eqpricer"]
    assert len(ours) > 5
    for each in ours:
        assert {alias.name for alias in each.names} <= set(importlib.import_module(each.module).__all__)
    assert len((EXAMPLE / "eqpricer_sabr.py").read_text().splitlines()) < 60


@pytest.fixture
def sabr(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE)
    registry = Registry(importlib.import_module("eqpricer_sabr"))

    def environment(beta=0.7, nu=0.6, **sections):
        entry = {"type": "SABR", "alpha": 0.2, "level": 100, "beta": beta, "nu": nu, "rho": -0.5}
        return load_environment(market(volatilities=None, models={"ACME": entry}, **sections), registry=registry)

    return environment


@pytest.mark.parametrize(("option_type", "strike"), [("Put", 75), ("Call", 100), ("Call", 120)])
def test_sabr_agrees_with_quantlib(sabr, option_type, strike):
    theirs = ql.VanillaOption(payoff(option_type, strike), ql.EuropeanExercise(ql_date(day(365))))
    curve = process(rate=0.05).riskFreeRate()
    theirs.setPricingEngine(ql.FdSabrVanillaEngine(100, 0.2 * 100**0.3, 0.7, 0.6, -0.5, curve, 100, 400, 60))
    found = npv(option(option_type=option_type, strike=strike), sabr(dividend=0.05), "SABRMonteCarlo")
    assert found == pytest.approx(theirs.NPV(), abs=0.02)


@pytest.mark.parametrize("model", ["Escrowed", "Spot"])
def test_sabr_with_a_certain_alpha_is_cev(sabr, model):
    paying = {"dividend_curves": {"ACME": {"dividends": [{"ex_date": day(150), "amount": 4}]}}}
    cev = environment(models={"ACME": {"type": "CEV", "vol": 2.0, "beta": 0.5}}, **paying)
    terms, measures = option(subtype="Barrier", knock="Out", lower_barrier=80), ["NPV", "DELTA", "VEGA"]
    found = price(
        terms, sabr(beta=0.5, nu=0, **paying), measures, "SABRMonteCarlo", DIVIDEND_MODEL=model, NUMBER_OF_PATHS=2**15
    )
    assert dict(found) == pytest.approx(
        dict(price(terms, cev, measures, "CEVMonteCarlo", DIVIDEND_MODEL=model, NUMBER_OF_PATHS=2**15)), rel=0.02
    )


def test_sabr_refuses_the_override_and_reports_its_own_volatility(sabr, tmp_path):
    env = sabr(beta=1)
    with pytest.raises(RefusalError, match="VOLATILITY"):
        npv(option(), env, "SABRMonteCarlo", VOLATILITY=0.3)
    result = price(option(), env, ["NPV", "VOLATILITY", "MODEL"], "SABRMonteCarlo", NUMBER_OF_PATHS=4096)
    assert result["VOLATILITY"] == pytest.approx(0.2 * math.sqrt(math.expm1(0.36) / 0.36), rel=0.02)
    assert result["MODEL"]["model"] == {"type": "SABR", "alpha": 0.2, "level": 100, "beta": 1, "nu": 0.6, "rho": -0.5}
    save_environment(env.replaced(models={"ACME": {"nu": 0.1}}), tmp_path / "env.yaml")
    saved = load_environment(tmp_path / "env.yaml", registry=env.registry).market().model("ACME")
    assert (saved.nu, saved.rho) == (0.1, -0.5)


def test_sabr_passes_the_checks(sabr):
    env = sabr(parameters={"NUMBER_OF_PATHS": 2048})
    check_pricer("SABRMonteCarlo", load_trades([option()])[0], env, tolerance=0.05)
