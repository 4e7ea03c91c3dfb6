import importlib
import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import eqpricer as eq
from tests.manual import BLOCK
from tests.test_docs import PAGES

ROOT = Path(__file__).parents[2]
TOPICS = {name: f"framework.{name}" for name in ("dates", "inputs", "market", "numerics", "risk", "testing")}
TOPICS |= {"parts": "products.parts", "pricers": "pricers"}


def run(folder, *arguments):
    settings = os.environ | {"PYTHONPATH": str(ROOT), "MYPYPATH": str(ROOT)}
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=settings, capture_output=True, text=True)


def test_every_public_name_is_there_under_one_spelling():
    names = [
        (module, name)
        for module in map(importlib.import_module, ("framework", "products", "marketdata"))
        for name in module.__all__
    ]
    assert sorted(name for _, name in names) == eq.__all__
    assert all(getattr(eq, name) is getattr(module, name) for module, name in names)
    for topic, module in TOPICS.items():
        original = importlib.import_module(module)
        assert all(getattr(getattr(eq, topic), name) is getattr(original, name) for name in original.__all__)
    assert eq.__version__ == version("eqpricer") and {"risk", "price_trade"} <= set(dir(eq))
    with pytest.raises(AttributeError, match="it is eq.risk.ladder"):
        eq.ladder  # noqa: B018


def test_pricers_exports_every_pricer():
    assert all(getattr(eq.pricers, name) is type(each) for name, each in eq.Registry().pricers.items())


@pytest.mark.parametrize("own", ["marketdata.py", "products/__init__.py", "pricers.py", "framework.py"])
def test_a_file_that_hides_a_package_is_named(own, tmp_path):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("mine = 1")
    for code in ["import eqpricer", *["import framework; framework.Registry()"] * (own != "framework.py")]:
        last = run(tmp_path, "-c", code).stderr.splitlines()[-1]
        assert f"{tmp_path / own.removesuffix('/__init__.py')} hides" in last and "rename it" in last


def test_a_folder_of_data_hides_nothing_and_a_small_job_loads_no_compiler(tmp_path):
    (tmp_path / "marketdata").mkdir()
    code = "import sys, eqpricer; eqpricer.Registry(); assert not {'numba', 'framework.risk'} & set(sys.modules)"
    assert run(tmp_path, "-c", code).stderr == ""
    assert run(tmp_path, "-m", "eqpricer", "--version").stdout.startswith("eqpricer ")


MISTAKES = """
import eqpricer as eq

call = eq.VanillaOption(underlying="ACME", option_type="Call", strike=100, expiry="2027-01-15")
year: int = call.expiry.year
eq.VanillaOption(underlying="ACME", option_type="Call", strike=100, maturity="2027-01-15")  # wrong
eq.VanillaOption(underlying="ACME", option_type="Cal", strike=100, expiry="2027-01-15")  # wrong
eq.VanillaOption(underlying="ACME", option_type="Call", strike=100, expiry=1.5)  # wrong
eq.VanillaOption(underlying="ACME", option_type="Call", strike=100)  # wrong
text: str = call.expiry  # wrong
eq.price_trades  # wrong
"""


def test_the_manual_s_scripts_pass_mypy_and_mistakes_do_not(tmp_path):
    for page in PAGES:
        blocks = [code for language, code in BLOCK.findall(page.read_text("utf-8")) if language == "python"]
        (tmp_path / f"page_{page.stem.replace('-', '_')}.py").write_text("\n".join(blocks), "utf-8")
    (tmp_path / "mistakes.py").write_text(MISTAKES)
    options = "--follow-imports=silent", "--ignore-missing-imports", "--no-implicit-reexport", "--allow-redefinition"
    found = run(tmp_path, "-m", "mypy", *options, ".", str(ROOT / "examples" / "plugin" / "eqpricer_sabr.py")).stdout
    places = {tuple(line.split(":")[:2]) for line in found.splitlines() if ": error:" in line}
    wrong = {("mistakes.py", str(number)) for number, line in enumerate(MISTAKES.split("\n"), 1) if "# wrong" in line}
    assert places == wrong, found
