import json
from datetime import date, datetime

import openpyxl
import pytest

from framework import InputError, load_environment, load_trades, price_book
from framework.inputs import documents, tables
from framework.inputs.values import to_date, to_number
from tests.support import environment

HEADER = "id,product,underlying,option_type,strike,expiry,quantity"
CLEAN = f"{HEADER}\n007,ETOEquity,ACME,Call,1100.5,2026-03-20,1500\nZoë,ETOEquity,ON,Put,95,2026-06-05,-2\n"
SEMICOLONS = (
    "ID;Product;Underlying;Option Type;Strike;Expiry;Quantity\n"
    "007;etoequity;ACME;C;1.100,5;20.03.2026;1.500\nZoë;ETOEquity;ON;put;95;05.06.2026;-2\n"
)
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows-1252 and CRLF": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "semicolons and decimal commas": SEMICOLONS.encode(),
    "declared separator": ("sep=;\n" + SEMICOLONS).encode(),
    "titles, padding and empty rows": ("My book,,\n\n" + CLEAN.replace(",", " , ").replace("\n", ",\n,,\n")).encode(),
    "thousands": CLEAN.replace("1100.5", '"1,100.5"').replace("1500", '"1,500"').encode(),
    "month first": CLEAN.replace("2026-03-20", "3/20/2026").replace("2026-06-05", "6/5/26").encode(),
    "named months": CLEAN.replace("2026-03-20", "20-Mar-26").replace("2026-06-05", '"June 5, 2026"').encode(),
    "serial dates": CLEAN.replace("2026-03-20", "46101").replace("2026-06-05", "2026-06-05 00:00:00").encode(),
}


def saved(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def facts(trades):
    return [
        (t.id, t.product.underlying, t.product.option_type, t.product.strike, t.product.expiry, t.quantity)
        for t in trades
    ]


EXPECTED = [("007", "ACME", "Call", 1100.5, date(2026, 3, 20), 1500), ("Zoë", "ON", "Put", 95, date(2026, 6, 5), -2)]


@pytest.mark.parametrize("name", VARIANTS)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, name):
    assert facts(load_trades(saved(tmp_path, "book.csv", VARIANTS[name]))) == EXPECTED


def test_xlsx_and_json_read_alike(tmp_path):
    rows = [
        ["007", "ETOEquity", "ACME", "Call", 1100.5, datetime(2026, 3, 20), 1500],
        ["Zoë", "ETOEquity", "ON", "Put", 95, 46178, -2],
    ]
    workbook = openpyxl.Workbook()
    workbook.active.append(["Notes only"])
    sheet = workbook.create_sheet("Trades")
    for row in [["Title"], HEADER.split(","), *rows]:
        sheet.append(row)
    workbook.save(tmp_path / "book.xlsx")
    assert facts(load_trades(tmp_path / "book.xlsx")) == EXPECTED
    text = json.dumps([dict(zip(HEADER.split(","), row, strict=True)) for row in rows], default=str)
    assert facts(load_trades(saved(tmp_path, "book.json", text))) == EXPECTED


def test_a_formula_without_a_result_is_refused_and_not_read_as_empty(tmp_path):
    workbook = openpyxl.Workbook()
    for row in [HEADER.split(","), ["A", "ETOEquity", "ACME", "Call", 100, 46178, "=2*5"]]:
        workbook.active.append(row)
    workbook.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=r"quantity: '=2\*5' is not a number"):
        load_trades(tmp_path / "book.xlsx")


def test_ambiguous_dates_and_numbers_ask_and_take_an_answer(tmp_path):
    path = saved(tmp_path, "book.csv", HEADER.replace(",", ";") + "\nA;ETOEquity;ACME;Call;1.250;05/06/2026;1\n")
    with pytest.raises(InputError, match=r"line 2: trade A: expiry: .*day-first or month-first.*date_order"):
        load_trades(path, decimal="comma")
    with pytest.raises(InputError, match=r"strike: '1.250' could be 1.25 or 1250.*decimal"):
        load_trades(path, date_order="DMY")
    (trade,) = load_trades(path, date_order="dmy", decimal="comma")
    assert (trade.product.strike, trade.product.expiry) == (1250, date(2026, 6, 5))


def test_another_alphabet_asks_for_its_encoding(tmp_path):
    path = saved(tmp_path, "book.csv", CLEAN.replace("Zoë", "Сделка").encode("cp1251"))
    with pytest.raises(InputError, match="line 3.*encoding"):
        load_trades(path)
    assert load_trades(path, encoding="cp1251")[1].id == "Сделка"


def test_a_stray_byte_does_not_turn_utf_8_into_a_code_page(tmp_path):
    path = saved(tmp_path, "book.csv", CLEAN.replace("007", "Éloïse").encode() + b"\xe9")
    with pytest.raises(InputError, match="line 4 has a byte that is not UTF-8"):
        load_trades(path)


def test_cells_hold_lists_and_mappings(tmp_path):
    row = "1,ETOEquity,ACME,Put,95,2026-12-18,1,Bermudan,2026-06-19; 20 Mar 2026,"
    row += '{VOLATILITY: 30%},"[{date: 2026-02-02, amount: -5}]"'
    (trade,) = load_trades(
        saved(
            tmp_path,
            "b.csv",
            f"{HEADER},exercise,exercise_dates,parameters,fees\n{row}",
        )
    )
    assert trade.product.exercise_dates == (date(2026, 3, 20), date(2026, 6, 19))
    assert (dict(trade.parameters), trade.fees[0].amount) == ({"VOLATILITY": "30%"}, -5)


def test_a_row_with_too_many_cells_fails_alone(tmp_path):
    book = price_book(saved(tmp_path, "b.csv", CLEAN.replace("ON", "ACME").replace("1100.5", "1,100.5")), environment())
    assert [(each.id, each.place[-6:]) for each in book.failures] == [("007", "line 2")]
    assert book["NPV"][1] < 0


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("a,b\n1,2\n", "no header"),
        (CLEAN.replace("quantity", "Strike"), "twice"),
        (CLEAN.replace("007", '"007'), "quotation"),
        (b"\x00\x01\x02" + b"x" * 99, "not a text file"),
        (b"PK\x03\x04junk", "xlsx"),
    ],
)
def test_an_unreadable_table_is_named(tmp_path, content, words):
    with pytest.raises(InputError, match=f"b.csv: .*{words}"):
        load_trades(saved(tmp_path, "b.csv", content))


def test_yaml_keeps_tickers_and_ids_as_written(tmp_path):
    text = "valuation_date: 2026-01-15\nunderlyings: {ON: {currency: usd, spot: 1e2}, NO: {currency: NOK, spot: 5}}\n"
    env = load_environment(saved(tmp_path, "e.yaml", text + "discount_curves: {USD: {rate: 1e-4}}"))
    assert [env.market().spot(name) for name in ("ON", "NO")] == [100, 5]
    assert env.market().discounting("USD").short_rate == pytest.approx(1e-4)
    book = "- &a {id: 007, product: ETOEquity, underlying: ON, option_type: Call, strike: 1, expiry: 2026-03-20}\n"
    trades = load_trades(saved(tmp_path, "b.yaml", book + "- {<<: *a, id: 1.10, strike: 2}"))
    assert [(each.id, each.product.strike) for each in trades] == [("007", 1), ("1.10", 2)]


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("e.yaml", "fx: {EURUSD: 1}\nfx: {}", "line 2: duplicate key 'fx'"),
        ("e.json", '{"fx": {}, "fx": {}}', "duplicate key"),
        ("e.yaml", "valuation_date: !!python/object/apply:os.getcwd []", "never code"),
        ("e.yaml", BOMB, "aliases"),
        ("e.yaml", "a: &a [*a]", "alias"),
        ("e.yaml", "[" * 40 + "]" * 40, "deeper"),
        ("e.yaml", "[" * 100_000, "deeper|depth"),
        ("e.json", "[" * 100_000, "deeper"),
        ("e.json", "[" * 40 + "]" * 40, "deeper"),
        ("e.yaml", "a:\n\tb: 1", "line 2.*tabs"),
        ("e.yaml", "a: 1\n---\nb: 2", "several"),
        ("e.yaml", "format_version: 99\nvaluation_date: 2026-01-15", "upgrade"),
    ],
    ids=lambda each: each[:20],
)
def test_a_bad_document_is_refused(tmp_path, name, text, words):
    with pytest.raises(InputError, match=f"{name}: .*({words})"):
        load_environment(saved(tmp_path, name, text))


@pytest.mark.parametrize(("module", "name"), [(documents, "b.yaml"), (tables, "b.csv")])
def test_an_oversized_file_is_refused_unread(tmp_path, module, name):
    with (tmp_path / name).open("wb") as file:
        file.truncate((module.MOST_MEGABYTES << 20) + 1)
    with pytest.raises(InputError, match=f"limit of {module.MOST_MEGABYTES} MB"):
        load_trades(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "number"),
    [("5%", 0.05), ("4,3 %", 0.043), ("1 234,5", 1234.5), ("1'234.5", 1234.5), ("(12.5)", -12.5), ("\u22123", -3)],
)
def test_numbers_as_people_write_them(text, number):
    assert to_number(text) == number


@pytest.mark.parametrize("value", ["nan", "inf", "1e999", "1_0", "", ".", "1,234", "1.2.3", True, None, 10**400])
def test_what_is_no_clear_number_is_refused(value):
    with pytest.raises(InputError):
        to_number(value)


@pytest.mark.parametrize("value", ["2026-02-30", "0.5", 365, "13/13/2026", "0026-01-01", "soon", True])
def test_what_is_no_date_is_refused(value):
    with pytest.raises(InputError):
        to_date(value)


@pytest.mark.parametrize("slip", ["strike: 5,000", "strike: 99,5", "strike: 99, quantity:5", "strike: 99, American"])
def test_a_piece_between_braces_that_is_no_pair_is_not_dropped(tmp_path, slip):
    trade = "- {id: Zoë 株, book: , product: ETOEquity, underlying: A, option_type: C, expiry: 2027-01-15, %s}\n"
    assert load_trades(saved(tmp_path, "book.yaml", trade % "quantity: , strike: '5,000.0'"))[0].product.strike == 5000
    with pytest.raises(InputError, match=r"book.yaml: line 1: .* is no `key: value` pair"):
        load_trades(saved(tmp_path, "book.yaml", trade % slip))


@pytest.mark.parametrize(("amount", "cause"), [("1.250,50", "no `key: value` pair"), ("1.250", "1.25 or 1250")])
def test_a_fee_in_a_file_of_decimal_commas_is_not_misread(tmp_path, amount, cause):
    book = "product;underlying;quantity;fees\nEquity;ACME;2,5;{date: 2026-02-02, amount: %s}\n"
    assert load_trades(saved(tmp_path, "book.csv", book % "1250.5"))[0].fees[0].amount == 1250.5
    with pytest.raises(InputError, match=f"line 2: trade 1: fees: .*{cause}"):
        load_trades(saved(tmp_path, "book.csv", book % amount))


@pytest.mark.parametrize(
    ("quantity", "strikes", "dates"),
    [
        ("1.5", "5000, 4500", "Mar 20, 2026, Jun 19, 2026"),
        ("1,5", "5.000; 4.500", "20.03.2026, 19.06.2026"),
        ("1,5", "5000,0\n4500,0", "2026-03-20;\n2026-06-19"),
    ],
)
def test_a_comma_parts_a_list_only_where_it_belongs_to_no_entry(tmp_path, quantity, strikes, dates):
    book = (
        "product;subtype;underlyings;option_types;expiry;exercise;quantity;strikes;exercise_dates\n"
        f'EquityStructuredOption;DualStrike;A, B;Call, Put;2027-01-15;Bermudan;{quantity};"{strikes}";"{dates}"\n'
    )
    product = load_trades(saved(tmp_path, "book.csv", book))[0].product
    assert (product.underlyings, product.strikes) == (("A", "B"), (5000, 4500))
    assert product.exercise_dates == (date(2026, 3, 20), date(2026, 6, 19))


def test_a_spreadsheet_cell_shown_as_a_percentage_counts_as_one(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["product", "underlying", "start_date", "expiry", "vega_notional", "strike"])
    workbook.active.append(["VarianceSwap", "ACME", date(2026, 1, 15), date(2027, 1, 15), 1000, 6])
    workbook.save(tmp_path / "plain.xlsx")
    workbook.active["F2"].number_format = "0.00%"
    workbook.save(tmp_path / "percent.xlsx")
    assert load_trades(tmp_path / "percent.xlsx")[0].product.strike == 6
    with pytest.raises(InputError, match="was percent meant"):
        load_trades(tmp_path / "plain.xlsx")


def test_a_refusal_states_its_limit_in_full(tmp_path):
    with pytest.raises(InputError, match="found no header row after up to 50 title rows"):
        load_trades(saved(tmp_path, "book.csv", "title\n" * 51 + CLEAN))
    with pytest.raises(InputError, match="at most 2147483648, not 2147483649"):
        environment(parameters={"NUMBER_OF_PATHS": 2**31 + 1})
