"""Declared terms, the check of terms, offered routes, and measures that add up."""

import dataclasses
import pickle
import warnings
from datetime import date

import pytest

import eqpricer as eq
from eqpricer.inputs import replaced, terms
from eqpricer.pricers import Black1FAnalyticBarrier, Black1FAnalyticVanilla
from eqpricer.testing import check_pricer, check_terms
from framework.cli import main
from tests.framework.test_plugins import MODULE, install, plugin
from tests.support import day, market, npv, option, price

BARRIER = option(subtype="Barrier", knock="Out", lower_barrier=90)


def forgetting(parent, declared=None, **defaults):
    class Forgetful(parent):
        terms, arrays = declared, False

        def refusals(self, product, market):
            return super().refusals(replaced(product, **defaults), market)

        def value(self, product, market, request):
            return super().value(replaced(product, **defaults), market, request)

    return Forgetful


def with_plug_ins(*plugins, **sections):
    return eq.load_environment(market(**sections), registry=eq.Registry(*plugins))


def test_a_term_that_is_not_declared_is_refused_by_name_and_a_route_passes_on():
    mine = forgetting(Black1FAnalyticBarrier, {"lower_barrier"}, monitoring="Continuous")
    env = with_plug_ins(mine, pricers={"EquityStructuredOption.Barrier": ["Forgetful", "Black1FAnalyticBarrier"]})
    assert price(BARRIER | {"multiplier": 100, "monitoring": "Continuous"}, env).pricer == "Forgetful"
    assert price(BARRIER | {"monitoring": "Expiry"}, env).pricer == "Black1FAnalyticBarrier"
    with pytest.raises(eq.RefusalError, match="Forgetful refuses: it does not honour the term monitoring"):
        npv(BARRIER | {"monitoring": "Expiry"}, env, "Forgetful")
    check_terms("Forgetful", eq.load_trades([BARRIER])[0], env)


def test_a_batch_is_refused_row_by_row():
    class NoRebate(Black1FAnalyticBarrier):
        terms = ("lower_barrier",)

    rows = [BARRIER | {"rebate": rebate} for rebate in (0, 0, 2, 0, 0, 1)]
    book = eq.price_book(rows, with_plug_ins(NoRebate), pricer="NoRebate")
    assert [(each.position, "rebate" in each.reason) for each in book.failures] == [(2, True), (5, True)]


def test_programs_from_before_declared_terms_are_not_refused():
    @terms
    class Listed(eq.VanillaOption):
        product, subtype, priced_as = "Listed", None, eq.VanillaOption
        exchange: str = "CBOE"

    class Series(Black1FAnalyticVanilla):
        terms = 20

    env = with_plug_ins(Listed, Series)
    assert price(option(product="Listed", exchange="ISE"), env).pricer == "Black1FAnalyticVanilla"
    assert npv(option(settlement_days=2), env, "Series") == npv(option(settlement_days=2), env)


@pytest.mark.parametrize(
    ("parent", "trade", "forgotten"),
    [
        (Black1FAnalyticBarrier, BARRIER, {"monitoring": "Continuous"}),
        (Black1FAnalyticBarrier, BARRIER, {"rebate_at": "Hit"}),
        (Black1FAnalyticBarrier, BARRIER, {"window_end": None}),
        (Black1FAnalyticBarrier, BARRIER, {"barrier_underlying": None}),
        (Black1FAnalyticBarrier, BARRIER, {"knock": "Out"}),
        (Black1FAnalyticVanilla, option(), {"settlement_days": 0}),
        (Black1FAnalyticVanilla, option(), {"fx_mode": None, "currency": None, "fixed_fx": None}),
        (Black1FAnalyticVanilla, option(), {"exercise": "European", "exercise_dates": None, "exercise_start": None}),
    ],
)
def test_the_check_names_a_forgotten_term(parent, trade, forgotten):
    env = with_plug_ins(forgetting(parent, **forgotten), rate=0, dividend=0)
    with pytest.raises(AssertionError, match=f"a change of {next(iter(forgotten))} ") as caught:
        check_pricer("Forgetful", eq.load_trades([trade])[0], env)
    assert "strike (" not in str(caught.value)


def test_with_no_other_pricer_a_term_that_never_moves_the_price_is_named():
    @terms
    class Bond(eq.Product):
        product = "Bond"
        underlying: str
        expiry: date
        coupon: float = 0.0
        isin: str | None = None

    class Zero(eq.Pricer):
        products = (Bond,)

        def value(self, bond, market, request):
            return eq.Valuation(market.discount("USD", bond.expiry))

    trade = eq.Trade(product=Bond(underlying="ACME", expiry=day(365)))
    with pytest.raises(AssertionError, match=r"a change of coupon \(no value of it moves the price\)\. "):
        check_terms("Zero", trade, with_plug_ins(Bond, Zero))


@pytest.mark.parametrize("label", ["EquityStructuredOption.Vanilla", "EquityStructuredOption", "ETOEquity"])
def test_an_installed_route_for_a_built_in_product_changes_no_price_and_says_so(label, tmp_path, monkeypatch, capsys):
    name = "route_" + label.replace(".", "_").lower()
    install(
        tmp_path, monkeypatch, name, MODULE + f"\n@hookimpl\ndef eqpricer_routes(): return {{{label!r}: ['Seven']}}"
    )
    trade = option(product=label.partition(".")[0])
    with pytest.warns(eq.PluginWarning, match=rf"{name}.*not used.*{label}.*\[Seven\].*Registry\(routes=") as told:
        env = with_plug_ins()
    assert len(told) == 1 and npv(trade, env) != 7
    with warnings.catch_warnings(action="error"):
        turned_on = eq.load_environment(market(), registry=eq.Registry(routes={label: ["Seven"]}))
        assert npv(trade, pickle.loads(pickle.dumps(turned_on))) == 7
    (tmp_path / "mine.yaml").write_text("plugins: []")
    assert main(["list", "measures", "--plugins", str(tmp_path / "mine.yaml")]) == 0
    assert capsys.readouterr().err.count("warning: the route of plug-in") == 1


def test_a_plug_in_that_is_given_by_hand_still_routes_a_product_that_has_no_route_of_its_own():
    env = with_plug_ins(plugin(routes={"Warrant": ["Black1FTrinomial"]}))
    assert price(option(product="Warrant"), env).pricer == "Black1FTrinomial"


def test_totals_take_a_measure_that_adds_up_in_its_own_unit():
    def measure(name, compute, **more):
        return eq.MeasureDefinition(name, compute, "A test.", **more)

    env = with_plug_ins(
        measure("TWICE", lambda c: 2 * c["NPV"], adds_up=True),
        measure("LOTS", lambda c: c.trade.quantity, adds_up=True, unit="Number"),
        measure("HEDGE", lambda c: -c["DELTA"], adds_up=True, unit="PerSpot"),
        measure("ODDS", lambda c: 0.5),
        base_currency="EUR",
        fx={"EURUSD": 1.25},
    )
    book = [option(quantity=3), option(quantity=-1, strike=110)]
    sums = eq.risk.totals(book, env, ["NPV", "TWICE", "LOTS", "DELTA", "HEDGE"], by="underlying")
    assert sums.summary["TWICE"] == pytest.approx(2 * sum(npv(each, env) for each in book) / 1.25)
    assert (sums.summary["LOTS"], sums["HEDGE"][0]) == (2, -sums["DELTA"][0])
    for name, words in (("ODDS", "no amount that adds up.*TWICE"), ("HEDGE", "only within one underlying")):
        with pytest.raises(eq.InputError, match=words):
            eq.risk.totals(book, env, [name])
    with pytest.raises(eq.InputError, match="unknown unit"):
        measure("ODD", float, unit="Shares")


def test_a_refused_value_of_a_term_does_not_excuse_another():
    mine = forgetting(Black1FAnalyticVanilla, {"exercise"}, exercise="European")
    with pytest.raises(AssertionError, match="exercise: American"):
        check_terms("Forgetful", eq.load_trades([option()])[0], with_plug_ins(mine, dividend=0))


def test_a_pricer_need_not_hash_and_may_add_terms_to_a_built_in_one():
    @terms
    class WithFee(eq.VanillaOption):
        product, subtype = "WithFee", None
        fee: float = 0.0

    @dataclasses.dataclass
    class LessFee(Black1FAnalyticVanilla):
        products, arrays = (WithFee,), False

        def value(self, product, market, request):
            return eq.Valuation(super().value(product, market, request).price - product.fee)

    env = with_plug_ins(WithFee, LessFee)
    assert npv(option(product="WithFee", fee=1), env, "LessFee") == pytest.approx(npv(option(), env) - 1)
