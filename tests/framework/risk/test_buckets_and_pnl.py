import numpy as np
import pytest

from framework import InputError, load_environment, price_book
from framework.risk import bucketed_risk, explain_pnl
from marketdata.surfaces import LinearSmile, SmileSurface
from tests.framework.risk.book import BOOK, CASH, SWAP, mixed_market
from tests.support import TODAY, day, environment, npv, option, price

ENV = load_environment(mixed_market())
CAUSES = ["time", "spot", "volatility", "rates", "dividends", "borrow", "fx", "correlation", "unexplained"]


@pytest.mark.parametrize(("kind", "measure"), [("vega", "VEGA"), ("rho", "RHO"), ("dividends", "RHO2")])
def test_buckets_add_up_to_the_parallel_greek(kind, measure):
    book = BOOK + [option(strike=90 + 5 * row, expiry=day(30 + 200 * row)) for row in range(5)]
    parallel = price_book(book, ENV, [measure])
    table = bucketed_risk(book, ENV, kind)
    assert table[measure].sum() == pytest.approx(parallel[measure] @ np.where(parallel.currencies == "EUR", 1.1, 1))
    assert not table.failures and "all" not in table["date"]


@pytest.mark.parametrize("terms", [option(), option(option_type="Put", exercise="American")])
@pytest.mark.parametrize(
    ("section", "name", "measure", "keys"),
    [
        ("volatilities", "ACME", "VEGA_BUCKETS", {}),
        ("discount_curves", "USD", "RHO_BUCKETS", {"interpolation": "Spline"}),
        ("dividend_curves", "ACME", "RHO2_BUCKETS", {}),
    ],
)
def test_a_bucket_is_the_derivative_by_that_one_quote(terms, section, name, measure, keys):
    levels = (0.35, 0.3, 0.27) if section == "volatilities" else (0.04, 0.03, 0.035)
    quotes = dict(zip([day(90), day(200), day(700)], levels, strict=True))

    def moved(pillar, shift):
        return environment(**{section: {name: {"pillars": quotes | {pillar: quotes[pillar] + shift}, **keys}}})

    buckets = price(terms, moved(day(90), 0), [measure], NUMERIC_RHO_SHIFT=0.001)[measure]
    for pillar in quotes:
        expected = (npv(terms, moved(pillar, 0.002)) - npv(terms, moved(pillar, -0.002))) / 0.004
        assert buckets.get(f"{name}/{pillar}", 0) == pytest.approx(expected, rel=0.01, abs=0.05)


def test_cash_dividend_risk_lies_on_the_unannounced_dividends_before_expiry():
    result = price(option(), ENV, ["RHO2", "RHO2_BUCKETS"])
    assert result["RHO2_BUCKETS"] == {f"ACME/{day(220)}": pytest.approx(result["RHO2"])}


@pytest.mark.parametrize(
    ("cause", "changes"),
    [
        ("spot", {"underlyings": {"ACME": {"currency": "USD", "spot": 103}, "BETA": {"currency": "EUR", "spot": 43}}}),
        ("volatility", {"volatilities": {"ACME": 0.2, "BETA": 0.33}}),
        ("rates", {"discount_curves": {"USD": 0.03, "EUR": 0.01}}),
        ("dividends", {"dividend_curves": {"ACME": {"dividends": CASH[:1]}}}),
        ("borrow", {"borrow_curves": {"USD": {"type": "Spread", "rate": 0.01}}}),
        ("fx", {"fx": {"EURUSD": 1.2}}),
        ("unexplained", {"parameters": {"DIVIDEND_MODEL": "Continuous"}}),
    ],
)
def test_one_change_is_put_down_to_its_cause(cause, changes):
    after = load_environment(mixed_market(**changes))
    summary = explain_pnl(BOOK, ENV, after).summary
    change = sum(price_book(BOOK, after, ["NPV_BASE"])["NPV_BASE"] - price_book(BOOK, ENV, ["NPV_BASE"])["NPV_BASE"])
    assert abs(change) > 0.01
    assert {each: summary[each] for each in CAUSES} == pytest.approx(
        dict.fromkeys(CAUSES, 0) | {cause: change}, abs=1e-9
    )


def test_a_market_that_realises_its_forwards_gives_only_time():
    def on(days, short):
        long = (0.05 * 730 - 0.03 * days) / (730 - days)
        vol = np.sqrt((0.25**2 * 730 - 0.3**2 * days) / (730 - days))
        return environment(
            valuation_date=day(days),
            discount_curves={"USD": {"pillars": {short: 0.03, day(730): long}}},
            volatilities={"ACME": {"pillars": {short: 0.3, day(730): vol}}},
        )

    summary = explain_pnl([option()], on(0, day(100)), on(30, day(100))).summary
    assert {each: summary[each] for each in CAUSES} == pytest.approx(
        dict.fromkeys(CAUSES, 0) | {"time": summary["pnl"]}, abs=1e-10
    )


def test_cash_paid_between_the_dates_comes_from_the_later_fixings():
    book = [option(expiry=day(85), strike=90), SWAP, option(id="unfixed", expiry=day(50))]
    fixings = {"ACME": {day(85): 104, day(90): 106}, "USD-SOFR": {TODAY: 0.04, day(90): 0.05}}
    table = explain_pnl(
        book,
        ENV,
        load_environment(
            mixed_market(valuation_date=day(95), fixings=fixings, dividend_curves={"ACME": {"dividends": CASH}})
        ),
    )
    assert table["cash"][:2] == pytest.approx([14, 10 * (6 + 1 - 100 * 0.04 * 90 / 360)])
    assert table["spot"][0] == pytest.approx(4) and table["unexplained"][:2] == pytest.approx(0, abs=1e-9)
    assert np.isnan(table["pnl"][2]) and f"fixing of ACME on {day(50)}" in table.failures[0].reason
    with pytest.raises(InputError, match="earlier"):
        explain_pnl(book, ENV, environment(valuation_date=day(-1)))


@pytest.mark.parametrize("days", [20, 23])
def test_a_future_s_gain_is_paid_when_it_expires(days):
    future = {"product": "EquityFuture", "underlying": "ACME", "expiry": day(20), "traded_price": 80, "quantity": 2}
    after = environment(97, valuation_date=day(days), fixings={"ACME": {day(20): 95}})
    summary = explain_pnl([future], environment(), after).summary
    start = 2 * (100 * np.exp(0.03 * 20 / 365) - 80)
    assert (summary["pnl"], summary["time"]) == pytest.approx((30 - start, 40 - start))
    assert price(future, environment(), ["PAYOFF"])["PAYOFF"] == pytest.approx(40)


def test_between_marks_the_pricer_tells_the_causes():
    before, after = (environment(vol=vol, marks={"prices": {"1": mark}}) for vol, mark in ((0.25, 11), (0.3, 14)))
    summary = explain_pnl([option()], before, after, parameters={"USE_MARKS": True}).summary
    change = npv(option(), after) - npv(option(), before)
    assert {each: summary[each] for each in CAUSES} == pytest.approx(
        dict.fromkeys(CAUSES, 0) | {"volatility": change, "unexplained": 3 - change}
    )


def test_the_causes_are_of_the_instance_that_the_call_asks_for():
    def closing(spot):
        instances = {"LAST": {"spot": 100}, "CLOSE": {"spot": spot}}
        return environment(underlyings={"ACME": {"currency": "USD", "instances": instances}})

    share = {"product": "Equity", "underlying": "ACME"}
    summary = explain_pnl([share], closing(101), closing(104), parameters={"INSTANCE_TYPE": "CLOSE"}).summary
    assert (summary["spot"], summary["unexplained"]) == pytest.approx((3, 0))


def test_two_slices_on_one_date_share_its_bucket():
    surface = SmileSurface(np.array([1, 1.2, 2.6]) / 365, [LinearSmile([100], [0.25])] * 3)
    result = price(option(expiry=day(2)), environment(volatilities={"ACME": surface}), "VEGA,VEGA_BUCKETS")
    first = result["VEGA"] * (0.6 / 1.4) * 1.2 / 2  # the part of the slice at 1.2 days in the interpolated variance
    expected = {f"ACME/{day(1)}": first, f"ACME/{day(3)}": result["VEGA"] - first}
    assert result["VEGA_BUCKETS"] == pytest.approx(expected, rel=1e-4)
