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
from hatchling.builders.wheel import WheelBuilder
from scipy.integrate import quad

from framework import Registry, load_environment, load_trades, price_trade
from framework.testing import check_pricer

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


def test_it_imports_only_public_names():
    nodes = [node for path in EXAMPLE.rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))]
    imports = [
        each for each in nodes if isinstance(each, ast.ImportFrom) and each.module.startswith(("framework", "products"))
    ]
    assert len(imports) > 5
    for each in imports:
        assert {alias.name for alias in each.names} <= set(importlib.import_module(each.module).__all__)
