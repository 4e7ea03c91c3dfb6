import inspect
import json
import pydoc

import attrs
import pytest

import eqpricer as eq
from framework.cli import main
from framework.inputs import term, terms
from framework.inputs.meanings import inner_classes, terms_of
from framework.output.schema import KINDS, schema
from tests.support import environment, npv, option
from tests.test_docs import ROOT

REGISTRY = eq.Registry()
OUTER = [*REGISTRY.products.values(), *REGISTRY.builders.values(), eq.Trade, eq.market.Underlying, eq.risk.Scenario]
CLASSES = list(dict.fromkeys([*OUTER, *(each for kind in OUTER for each in inner_classes(kind))]))


def one_line(text):
    return " ".join(text.split())


def test_every_meaning_reaches_help_the_listing_the_reference_and_the_schema(capsys):
    assert main(["list"]) == 0
    listed, reference = one_line(capsys.readouterr().out), (ROOT / "docs" / "reference.md").read_text("utf-8")
    schemas = json.dumps([schema(kind, REGISTRY) for kind in KINDS])
    for kind in CLASSES:
        helped = one_line(pydoc.render_doc(kind).replace("|", ""))
        for name, meaning, *_ in terms_of(kind):
            assert meaning.endswith(".") and len(meaning) <= 80, (kind, name)
            for place in (helped, listed, reference, *[schemas] * (name != "product")):
                assert meaning in place, (kind, name)


@pytest.mark.parametrize("columns", [60, 80, 200])
def test_the_listing_fits_the_terminal(columns, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    assert main(["list"]) == 0
    assert max(map(len, capsys.readouterr().out.splitlines())) <= min(columns, 100)


def test_one_product_or_name_can_be_listed(capsys):
    assert main(["list", "terms", "dividend swap"]) == main(["list", "pricers", "Trinomial"]) == 0
    out = capsys.readouterr().out
    assert "DividendPeriod.pay_date" in out and "ImpliedTrinomial" in out and "option_type" not in out
    assert main(["list", "measures", "zzzz"]) == 2


def test_a_plug_in_s_terms_need_no_meaning_and_a_subclass_keeps_its_parent_s_summary():
    @terms
    class Capped(eq.VanillaOption):
        cap: float = term("The most that it pays.")
        floor: "float" = 0.0
        tags: tuple[str, ...] = attrs.field(factory=tuple)

    assert inspect.getdoc(Capped).startswith("A call or a put.\n\nTerms:")
    assert "cap (a number; required) The most that it pays." in one_line(Capped.__doc__)
    assert "floor (a number; default 0)" in Capped.__doc__ and "cap" in inspect.signature(Capped).parameters


CALL = {"underlying": "ACME", "option_type": "Call", "strike": 100}


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: eq.VanillaOption(**CALL, maturity="2027-01-15"),
            "VanillaOption: unknown term 'maturity'.*mean expiry",
        ),
        (lambda: eq.VanillaOption(**CALL), "missing expiry"),
        (lambda: eq.VanillaOption("ACME", "Call"), "by its name"),
        (lambda: eq.VanillaOption(**CALL, expiry="2027-01-15", quantity=5), "give it to Trade"),
        (lambda: eq.BarrierOption(**CALL, expiry="2027-01-15", knock="In", barrier=90), "lower_barrier, upper_barrier"),
        (lambda: eq.Trade(qty=5), "mean quantity"),
    ],
)
def test_a_wrong_keyword_is_explained_and_is_still_a_type_error(make, words):
    with pytest.raises(eq.InputError, match=words) as caught:
        make()
    assert isinstance(caught.value, TypeError)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pricer": "MonteCarlo"}, "one of Black1FMonteCarlo, BlackNFMonteCarlo, CEVMonteCarlo"),
        ({"pricer": "PDE"}, "Black1FFiniteDifference"),
        ({"pricer": "Heston"}, "SVJFourier"),
        ({"pricer": "Black1FMonteCarl"}, r"mean Black1FMonteCarlo\?"),
        ({"product": "Barrier"}, "product: EquityStructuredOption with subtype: Barrier"),
        ({"product": "AsianOption"}, "subtype: Asian"),
        ({"subtype": "DividendSwap"}, "product: DividendSwap with no subtype"),
        ({"subtype": "Barier"}, r"mean Barrier\?"),
        ({"maturity": "2027-01-15"}, "mean expiry"),
    ],
)
def test_a_wrong_name_points_to_the_right_one(changes, words):
    with pytest.raises(eq.InputError, match=words):
        npv(option(**changes), environment())
