import pickle
from types import SimpleNamespace

import pytest

from framework import (
    CalculationError,
    PluginError,
    Pricer,
    RefusalError,
    Registry,
    Valuation,
    hookimpl,
    load_environment,
    price_book,
)
from framework.inputs import terms
from products import VanillaOption
from tests.support import market, npv, option, price

MODULE = """
from framework import Pricer, Valuation, hookimpl
from products import VanillaOption

class Seven(Pricer):
    products = (VanillaOption,)
    def value(self, product, market, request):
        return Valuation(7.0)

@hookimpl
def eqpricer_pricers():
    return [Seven]
"""


def plugin(name="mine", **hooks):
    functions = {f"eqpricer_{hook}": hookimpl((lambda v: lambda: v)(value)) for hook, value in hooks.items()}
    return SimpleNamespace(__name__=name, **functions)


def install(folder, monkeypatch, name, source):
    (folder / f"{name}.py").write_text(source)
    (info := folder / f"{name}-1.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[eqpricer]\n{name} = {name}\n")
    monkeypatch.syspath_prepend(folder)


class Rough(Pricer):
    products = (VanillaOption,)

    def approximations(self, product, market):
        yield product.strike > 100, "high strikes are guessed"

    def value(self, product, market, request):
        return Valuation(1 / (product.strike - 50) if product.strike else float("nan"))


def rough_environment(**sections):
    return load_environment(market(**sections), registry=Registry(plugin(pricers=[Rough])))


def test_an_installed_plug_in_is_found_and_changes_no_route(tmp_path, monkeypatch):
    install(tmp_path, monkeypatch, "seven_plugin", MODULE)
    env = load_environment(market(), registry=Registry())
    assert npv(option(), env, "PricerSeven") == 7
    assert price(option(), env).pricer == "Black1FAnalyticVanilla"


def test_a_plug_in_that_fails_to_load_is_named(tmp_path, monkeypatch):
    install(tmp_path, monkeypatch, "broken_plugin", "import no_such_module")
    with pytest.raises(PluginError, match="broken_plugin.*no_such_module"):
        Registry()


def test_one_s_own_configuration_adds_modules_and_replaces_routes(tmp_path, monkeypatch):
    (tmp_path / "listed_plugin.py").write_text(MODULE)
    (tmp_path / "mine.yaml").write_text("plugins: [listed_plugin]\nroutes: {ETOEquity: [Seven]}")
    monkeypatch.syspath_prepend(tmp_path)
    env = load_environment(market(), registry=Registry(configuration=tmp_path / "mine.yaml"))
    env = pickle.loads(pickle.dumps(env))
    assert npv(option(product="ETOEquity"), env) == 7 != npv(option(), env)


@pytest.mark.parametrize(
    ("plugins", "words"),
    [
        ([plugin("one", pricers=[Rough]), plugin("two", pricers=[Rough])], "two pricers are named Rough.*one.*two"),
        ([plugin(pricerz=[])], "mine.*eqpricer_pricerz"),
        ([plugin(pricers=[int])], "mine.*no Pricer"),
        ([plugin(pricers=[Pricer])], "mine.*cannot serve"),
        ([plugin(pricers=None)], "mine.*eqpricer_pricers"),
        ([plugin(routes={"Warrant": ["Nobody"]})], "mine.*Nobody"),
        ([plugin()], "mine.*no hook"),
    ],
)
def test_a_faulty_plug_in_is_named(plugins, words):
    with pytest.raises(PluginError, match=words):
        Registry(*plugins)


def test_the_call_beats_the_trade_which_beats_the_environment():
    env = rough_environment(pricers={"EquityStructuredOption.Vanilla": "Rough"})
    named = option(pricer="Black1FAnalyticDiscreteVanilla")
    assert price(option(), env).pricer == "Rough"
    assert price(named, env).pricer == "Black1FAnalyticDiscreteVanilla"
    assert price(named, env, pricer="black1fanalyticvanilla").pricer == "Black1FAnalyticVanilla"


def test_an_approximation_runs_only_by_name_and_model_says_so():
    env = rough_environment(pricers={"EquityStructuredOption": ["Rough", "Black1FAnalyticVanilla"]})
    rows = [option(strike=strike) for strike in (90, 95, 105, 110, 120)]
    assert list(price_book(rows, env).pricers) == ["Rough"] * 2 + ["Black1FAnalyticVanilla"] * 3
    assert price(rows[-1], env, ["MODEL"], "Rough")["MODEL"]["approximations"] == ["high strikes are guessed"]


def test_a_pricer_s_crash_or_nan_is_an_error_of_that_trade_alone():
    env = rough_environment()
    with pytest.raises(CalculationError, match="ZeroDivisionError"):
        npv(option(strike=50), env, "Rough")
    book = price_book([option(strike=strike) for strike in (0, 50, 60)], env, pricer="Rough")
    assert [each.position for each in book.failures] == [0, 1] and book["NPV"][2] == 0.1


def test_a_subclass_with_new_terms_is_not_priced_as_its_parent():
    @terms
    class Capped(VanillaOption):
        subtype = "Capped"
        cap: float

    env = load_environment(market(), registry=Registry(plugin(products=[Capped])))
    with pytest.raises(RefusalError, match="does not price EquityStructuredOption.Capped"):
        npv(option(subtype="Capped", cap=5), env, "Black1FAnalyticVanilla")
    with pytest.raises(RefusalError, match="no route"):
        npv(option(subtype="Capped", cap=5), env)
