import pytest
import yaml

from framework import InputError, MissingMarketDataError, load_environment, price_book, save_environment
from framework.cli import main
from framework.market.items import FlatRate
from tests.marketdata.chains import cboe, chain_sections, rows
from tests.support import day, environment, market, npv, option, price

INSTANCES = {
    "underlyings": {
        "ACME": {"currency": "USD", "instances": {"open": {"spot": 98}, "LAST": {"spot": 100}, "CLOSE": {"spot": 101}}}
    },
    "dividend_curves": {
        "ACME": {
            "generator": "ImpliedDividend",
            "instances": {"LAST": {"futures": {"1Y": 103}}, "OPEN": {"futures": {"1Y": 102}}},
        }
    },
}


def test_instance_type_picks_the_instance_and_all_that_is_built_from_it(tmp_path):
    save_environment(built := environment(**INSTANCES), tmp_path / "saved.yaml")
    for env in (built, load_environment(tmp_path / "saved.yaml")):
        assert price(option(), env, ["FORWARD"])["FORWARD"] == pytest.approx(103)
        opening = price(option(), env, ["FORWARD", "MODEL"], INSTANCE_TYPE="open")
        assert (opening["FORWARD"], opening["MODEL"]["spot"]) == (pytest.approx(102), 98)
        with pytest.raises(MissingMarketDataError, match="dividend_curves.ACME.*CLOSE instance"):
            npv(option(), env, INSTANCE_TYPE="CLOSE")


def test_every_kind_of_entry_survives_saving(tmp_path):
    env = environment(
        valuation_date="2026-01-15T10:00-05:00",
        base_currency="EUR",
        underlyings={
            "ON": {"currency": "USD", "spot": {"bid": 9, "ask": 11}, "calendar": "NYSE", "expiry_time": "15:00"}
        },
        discount_curves={
            "USD": {"pillars": {"1Y": "150%", "2Y": 0.9}, "interpolation": "Spline", "compounding": "Annual"}
        },
        dividend_curves={"ON": {"rate": 0.01, "dividends": [{"ex_date": day(9), "amount": 0.1, "announced": True}]}},
        volatilities={"ON": {"grid": {"1Y": {"90%": 0.3, "110%": 0.29}}, "moneyness": "Forward"}},
        fx={"EURUSD": {"instances": {"LAST": 1.1, "OPEN": 1.2}}},
        correlations=[["ON", "EURUSD", 0.1]],
        fixings={"ON": {day(-1): 12}},
        parameters={"QuoteUsage": "MID", "VALUE_INTRADAYS": True},
        pricers={"ETOEquity": "Black1FAnalyticDiscreteVanilla"},
        marks={"prices": {"007": 3.5}},
    )
    save_environment(env, tmp_path / "saved.yaml")
    again = load_environment(tmp_path / "saved.yaml")
    book = [
        option(product="ETOEquity", underlying="ON", strike=10, expiry=day(days), settlement_days=3)
        for days in (-1, 0, 500)
    ]
    assert price_book(book, again, "NPV_BASE,RHO2").to_frame().equals(price_book(book, env, "NPV_BASE,RHO2").to_frame())
    assert (again.marks, again.correlations.entries) == (env.marks, env.correlations.entries)
    with pytest.raises(InputError, match="discount_curves.USD: .*cannot be saved"):
        save_environment(environment(discount_curves={"USD": FlatRate(0.01)}), tmp_path / "saved.yaml")


def test_marks_are_written_and_then_used(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    book = [option(id="007", quantity=10), option(id="bad", underlying="NONE")]
    (tmp_path / "book.yaml").write_text(yaml.safe_dump(book))
    (tmp_path / "env.yaml").write_text(
        yaml.safe_dump(market(marks={"file": "marks.yaml"}, parameters={"USE_MARKS": True}))
    )
    with pytest.raises(MissingMarketDataError, match="marks.yaml does not exist"):
        npv(book[0], load_environment("env.yaml"))
    assert main(["mark", "book.yaml", "--env", "env.yaml"]) == 1

    moved = environment(spot=120, marks={"file": "marks.yaml"})
    marked = price_book([book[0] | {"quantity": 20}] * 5 + book[1:], moved, "NPV,DELTA", parameters={"USE_MARKS": True})
    assert marked["NPV"][:5] == pytest.approx(2 * npv(book[0], environment()))
    assert marked["DELTA"][0] == pytest.approx(2 * price(book[0], moved, ["DELTA"])["DELTA"])
    assert "lacks a mark for the id bad" in marked.failures[0].reason
    with pytest.raises(MissingMarketDataError, match="are of 2026-01-15, not 2026-01-16"):
        npv(book[0], environment(valuation_date=day(1), marks={"file": "marks.yaml"}), USE_MARKS=True)


def test_market_shows_draws_and_saves(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = cboe([*rows(), (day(-3), 900, 1, 2, 1, 2)])
    (tmp_path / "env.yaml").write_text(yaml.safe_dump(market(**chain_sections(tmp_path, text))))
    assert main(["market", "env.yaml", "--plot", "--save", "saved.yaml"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for words in ("forward rate yield borrow", "2027-12-17 1,049.", "100.0% of", "2 expired, or expiring today"):
        assert words in shown
    assert (tmp_path / "market.png").read_bytes().startswith(b"\x89PNG")
    assert main(["market", "saved.yaml"]) == 0 and main(["market", "env.yaml", "--save", "env.yaml"]) == 2
