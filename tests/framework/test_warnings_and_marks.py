"""Each warning is given once, wherever the work is done, and a mark stays with its trade."""

import html
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import pytest
import yaml
from pytest import approx

import eqpricer as eq
from framework.cli import main
from tests.support import day, environment, market, npv, option

MARKET = market(
    underlyings={
        "ACME": {"currency": "USD", "spot": 100, "calendar": "NYSE"},
        "BETA": {"currency": "USD", "spot": 100, "calendar": "HK"},
    },
    forecast_curves={"SOFR": 0.04},
    fixings={"ACME": {day(-3): 400, day(-2): 101, day(-1): 100}, "SOFR": {day(-each): 0.04 for each in range(1, 5)}},
)
BOOK = "product,underlying,quantity,start_date,expiry,strike,vega_notional,initial_price,reset_dates,funding_index,"
BOOK += "funding_compounding,option_type,settlement_days\n" + 2 * (
    f"VarianceSwap,ACME,1,{day(-3)},{day(90)},0.2,100,,,,,,\n"
    f"EquityLinkedSwap,ACME,,{day(-4)},,,,100,{day(90)},SOFR,Overnight,,\n"
    "OTCEquityOption,ACME,1,,2150-06-15,100,,,,,,Call,2\n"
)
CAUSES = ["its exchange is XHKG", "quantity is empty on line 3", f"moves by -75% on {day(-2)}", "the yield of ACME"]
CAUSES += [f"the rate of {day(-4)} is not used", "outside those years"]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fixings = MARKET["fixings"] | {"SOFR": MARKET["fixings"]["SOFR"] | {day(-6): 0.04}}
    (tmp_path / "env.yaml").write_text(yaml.safe_dump(MARKET | {"fixings": fixings}))
    (tmp_path / "book.csv").write_text(BOOK)
    return tmp_path


@pytest.mark.parametrize("command", [["price", "--measures", "NPV,DELTA,THETA"], ["ladder"], ["totals"]])
def test_each_warning_reaches_the_command_line_once(command, files, capsys):
    assert main([command[0], "book.csv", "--env", "env.yaml", *command[1:]]) == 0
    said = " ".join(capsys.readouterr().err.split())
    assert [said.count(each) for each in CAUSES] == [1] * len(CAUSES)


def test_each_warning_is_in_the_report_once(files):
    assert main(["report", "book.csv", "--env", "env.yaml", "--output", "risk.html"]) == 0
    page = html.unescape((files / "risk.html").read_text())
    assert [page.count(each) for each in CAUSES] == [1] * len(CAUSES)


@pytest.mark.parametrize("pool", [nullcontext, ThreadPoolExecutor, ProcessPoolExecutor])
def test_each_call_gives_its_warnings_once_wherever_it_is_done(pool, files):
    with pytest.warns(eq.MarketDataWarning, match=CAUSES[0]):
        env = eq.load_environment("env.yaml")
    with pool(2) if pool is not nullcontext else pool() as executor:
        for _ in range(2):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                eq.price_book("book.csv", env, ["NPV", "DELTA"], executor=executor)
            assert [sum(cause in str(each.message) for each in caught) for cause in CAUSES[1:]] == [1] * 5


@pytest.mark.filterwarnings("error")
def test_marks_follow_their_trades_when_a_book_is_sorted(files):
    book = [option(strike=90), option(strike=120, quantity=-2), option(strike=70, id="2")]
    (files / "env.yaml").write_text(yaml.safe_dump(market()))
    (files / "book.yaml").write_text(yaml.safe_dump(book))
    assert main(["mark", "book.yaml", "--env", "env.yaml"]) == 0
    marked = environment(spot=50, marks={"file": "marks.yaml"}, parameters={"USE_MARKS": True})
    eq.save_environment(marked, "saved.yaml")
    for env in (marked, eq.load_environment("saved.yaml")):
        found = eq.price_book([book[1] | {"quantity": 4}, option(strike=91), book[2], book[0]], env)
        expected = [npv(each, environment()) for each in (book[1] | {"quantity": 4}, book[2], book[0])]
        assert found["NPV"][[0, 2, 3]] == approx(expected)
        assert [(each.position, "mark" in each.reason) for each in found.failures] == [(1, True)]


def test_a_lookback_that_forgets_the_days_since_it_was_traded_is_a_warning():
    with pytest.warns(eq.MarketDataWarning, match="Lookback without start_date"):
        npv(option(subtype="Lookback", trade_date=day(-5)), environment())


def test_a_barrier_whose_terms_contradict_its_trade_date_is_a_warning():
    terms = option(subtype="Barrier", knock="Out", lower_barrier=90, exercise="Bermudan", trade_date=day(-5))
    with pytest.warns(eq.MarketDataWarning, match="Barrier without start_date"):
        npv(terms | {"exercise_dates": [day(-9), day(90)]}, environment())


def test_explain_shows_the_route_of_the_trade_in_its_own_shares(files, capsys):
    (files / "env.yaml").write_text(yaml.safe_dump(market(corporate_actions={"ACME": [{"date": day(-2), "split": 4}]})))
    terms = option(subtype="Barrier", knock="Out", strike=400, lower_barrier=340, trade_date=day(-5))
    (files / "book.yaml").write_text(yaml.safe_dump([terms]))
    assert main(["explain", "book.yaml", "--env", "env.yaml", "--trade", "1"]) == 0
    assert "Black1FAnalyticBarrier chosen" in " ".join(capsys.readouterr().out.split())
