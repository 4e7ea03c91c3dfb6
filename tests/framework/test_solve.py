import csv
import math
from pathlib import Path

import pytest
import yaml
from pytest import approx

from framework import CalculationError, InputError, load_environment, load_trades, price_trade, solve
from framework.cli import main
from tests.pricers.black_scholes.multi_asset.support import several
from tests.products.notes.replay import accumulator, note
from tests.support import day, environment, market, npv, option

ENV = environment()
GAINS = [{"from": 0, "amount": 1}, {"from": 1, "amount": 1, "slope": 1}]
PLAIN = dict.fromkeys(("coupon_dates", "coupon", "coupon_level", "call_dates", "autocall_level", "protection_level"))
PROTECTED = note(**PLAIN, redemption=GAINS, id="P")


def solved(terms, term, price, env=ENV, **options):
    trade = solve(load_trades([terms])[0], env, term, price=price, **options)
    found = price_trade(trade, env, ["PRICE", "STD_ERROR"], **options)
    assert found["PRICE"] == approx(price, rel=1e-7, abs=0.05 * found["STD_ERROR"] + 1e-8)
    return trade


def test_a_forward_is_worth_nothing_at_the_forward():
    terms = {"product": "OTCEquity", "underlying": "ACME", "expiry": day(365), "forward_price": 1, "quantity": -3}
    trade = solved(terms, "Forward Price", 0)
    assert (trade.product.forward_price, trade.quantity) == (approx(100 * math.exp(0.03)), -3)


def test_a_participation_is_what_the_bond_leaves_over_the_call():
    expected = (100 - 100 * math.exp(-0.05 * 364 / 365)) / npv(option(expiry=day(364)), ENV)
    assert solved(PROTECTED, "redemption.2.slope", 100).product.redemption[1].slope == approx(expected, rel=1e-4)


def test_a_term_that_is_absent_is_found():
    cap = solved(PROTECTED, "cap", 100).product.cap
    spread = option(subtype="CallSpread", option_type=None, upper_strike=100 * cap, expiry=day(364))
    assert npv(spread, ENV) == approx(100 - 100 * math.exp(-0.05 * 364 / 365), rel=1e-4)


def test_a_list_by_date_moves_as_one_and_leaves_no_level_as_none():
    levels = solved(note(autocall_level=[1.05, 1, 0.95, 0.9]), "autocall_level", 99).product.autocall_level
    assert [levels[0] - each for each in levels] == approx([0, 0.05, 0.1, 0.15]) and levels[0] != 1.05
    short = {"expiry": day(30), "call_dates": [day(10), day(20)], "coupon_dates": [day(30)], "coupon": 0.1}
    assert solved(note(**short, lizard_level=[0, 0.95]), "lizard_level", 104).product.lizard_level[0] == 0


@pytest.mark.parametrize(
    ("terms", "term", "price"),
    [
        (note(("ACME", "BETA")), "coupon", 98),
        (note(("ACME", "BETA"), monitoring="Continuous"), "protection_level", 98),
        (note(), "discount_spread", 95),
        (accumulator(knock_out_level=108), "strike", 0),
    ],
)
def test_a_simulated_or_gridded_price_is_reached(terms, term, price):
    solved(terms, term, price, several((100, 100)), parameters={"NUMBER_OF_PATHS": 4096})


@pytest.mark.parametrize(
    ("terms", "term", "error", "words"),
    [
        (option(id="T"), "strike", CalculationError, "trade T: no strike gives a PRICE of 150: values from 0 to"),
        (option(subtype="Barrier", knock="Out", lower_barrier=1e-9), "rebate", CalculationError, "does not depend"),
        (option(), "strke", InputError, "strke.*strike"),
        (option(), "expiry", InputError, "not a number"),
        (option(), "settlement_days", InputError, "not a number"),
        (PROTECTED, "redemption", InputError, r"as in redemption\.1\.slope"),
        (PROTECTED, "redemption.3.slope", InputError, "from 1 to 2"),
    ],
)
def test_it_says_when_there_is_no_answer(terms, term, error, words):
    with pytest.raises(error, match=words):
        solved(terms, term, 150)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "env.yaml").write_text(yaml.safe_dump(market(fixings={"ACME": {day(-91): 80}})))
    dates = [day(-91), day(91), day(364)]
    seasoned = note(id="N", start_date=day(-182), coupon_dates=dates, call_dates=dates, memory=True)
    (tmp_path / "book.yaml").write_text(yaml.safe_dump([seasoned, option(id="V")]))
    return ["book.yaml", "--env", "env.yaml"]


def test_the_command_solves_each_trade_and_lists_those_that_it_cannot(files, capsys):
    assert main(["solve", *files, "--for", "coupon", "--price", "98", "--format", "csv"]) == 1
    out, err = capsys.readouterr()
    first, second = csv.DictReader(out.splitlines())
    terms, env = (yaml.safe_load(Path(name).read_text()) for name in ("book.yaml", "env.yaml"))
    assert npv(terms[0] | {"coupon": first["coupon"]}, load_environment(env)) == approx(98) and second["coupon"] == ""
    assert "trade V: solve for coupon: unknown term" in err


def test_explain_reads_like_a_term_sheet(files, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "140")
    assert main(["explain", *files, "--trade", "N", "--set", "NUMBER_OF_PATHS=256"]) == 0
    words = " ".join(capsys.readouterr().out.split())
    for part in ("below 75% at expiry", f"{day(-91)} 2% 85% 105% 100% 80% coupon missed", "owed by memory 2%"):
        assert part in words
    assert all(part in words for part in ("chance of call", "chance of a loss", "expected life"))


def test_a_notes_diagram_has_the_corners_of_its_redemption(files, tmp_path):
    (trade,) = load_trades([note(("ACME", "BETA"), monitoring="Daily", redemption=GAINS, cap=1.2)])
    assert trade.product.diagram() == {
        "not knocked in": [(0.75, 1), (1, 1), (1, 1), (1.2, 1.2), (1.2, 1.2), (1.5, 1.2)],
        "knocked in": [(0, 0), (1, 1), (1, 1), (1.5, 1)],
    }
    assert (
        main(
            [
                "plot",
                *files,
                "--trade",
                "N",
                "--range",
                "90",
                "110",
                "--output",
                "note.svg",
                "--set",
                "ACCURACY_LEVEL=0",
            ]
        )
        == 0
    )
    assert "Redemption" in (tmp_path / "note.svg").read_text()
