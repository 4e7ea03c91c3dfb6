"""Programs written against a release keep working. A release's folder is never rewritten."""

import importlib
import json
import runpy
import shutil
import sys
from pathlib import Path

import pytest

from framework import Registry, load_environment, load_trades, price_book
from framework.testing import check_pricer
from tests.manual import run_examples
from tests.releases.surface import breaks, surface
from tests.support import environment, market, npv, option

RELEASES = sorted(each.parent for each in Path(__file__).parent.glob("*/surface.json"))
FIRST = Path(__file__).with_name("bbdca42")
PAGES = [page for release in RELEASES for page in sorted(release.glob("manual/*.md"))]


@pytest.mark.parametrize("release", RELEASES, ids=lambda each: each.name)
def test_no_name_argument_or_flag_is_gone(release):
    assert list(breaks(json.loads((release / "surface.json").read_text()), surface())) == []


@pytest.mark.parametrize(
    ("now", "words"),
    [
        (None, "f is gone"),
        (["a", "*c=1"], "b is gone"),
        (["b=0", "a", "*c=1"], "has moved"),
        (["a", "*b=0", "*c=1"], "b has moved"),
        (["a", "b=0", "*c=2"], "default of c"),
        (["a", "b", "*c=1"], "default of b"),
        (["a", "b=0", "*c=1", "*d"], "d has no default"),
    ],
)
def test_the_guard_finds_each_kind_of_break(now, words):
    promised = {"f": ["a", "b=0", "*c=1"]}
    assert words in next(breaks(promised, {"f": now} if now else {}))
    assert not list(breaks(promised, {"f": ["a", "b=0", "c=1", "*d=None", "**more"], "g": []}))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parents[1].name}-{page.stem}")
def test_the_examples_of_its_manual_run(page, tmp_path, monkeypatch):
    for table in page.parent.glob("*.csv"):
        shutil.copy(table, tmp_path)
    run_examples(page, tmp_path, monkeypatch)


def test_the_first_example_plug_in_prices_and_passes_its_checks(monkeypatch):
    monkeypatch.syspath_prepend(FIRST / "plugin")
    with pytest.MonkeyPatch.context() as patch:  # today's example has the same name
        for name in ("", ".curve", ".pricer", ".product"):
            patch.setitem(sys.modules, f"eqpricer_power{name}", None)
            del sys.modules[f"eqpricer_power{name}"]
        plugin = importlib.import_module("eqpricer_power")
        assert Path(plugin.__file__).is_relative_to(FIRST)
        env = load_environment(FIRST / "plugin" / "env.yaml", registry=Registry(plugin))
        trades = load_trades(FIRST / "plugin" / "book.csv", registry=env.registry)
        formula = price_book(trades, env, ["NPV", "EXERCISE_PROBABILITY"])
        assert formula["NPV"] == pytest.approx(price_book(trades, env, pricer="Black1FMonteCarlo")["NPV"], rel=1e-3)
        check_pricer("Black1FAnalyticPower", trades[1], env)


def test_a_model_and_a_contract_from_the_first_manual_price():
    written = runpy.run_path(str(FIRST / "extensions.py"))
    registry = Registry(written["Straddle"], written["TwentyPercent"])
    env, straddle = load_environment(market(vol=0.2), registry=registry), option(subtype="Straddle", option_type=None)
    legs = npv(option(), env) + npv(option(option_type="Put"), env)
    for pricer in ("TwentyPercent", "Black1FFiniteDifference", "Black1FTrinomial"):
        assert npv(straddle, env, pricer) == pytest.approx(legs, rel=1e-3)


@pytest.mark.parametrize("release", RELEASES, ids=lambda each: each.name)
def test_a_copy_of_its_plugins_yaml_serves_as_one_s_own(release):
    env = load_environment(market(), registry=Registry(configuration=release / "plugins.yaml"))
    assert npv(option(), env) == npv(option(), environment())
