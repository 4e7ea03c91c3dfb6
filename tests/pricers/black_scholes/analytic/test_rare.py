"""The rarer subtypes beside other engines, and beside the plainer trades of which they are made."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from framework import RefusalError, load_trades, price_book
from framework.numerics import black
from framework.testing import check_pricer
from tests.pricers.black_scholes.analytic.rare import ON_DATES, ON_EXTREMES, QUARTERS, SUBTYPES, rare
from tests.support import TODAY, day, environment, npv, option, price

MC, PDE = "Black1FMonteCarlo", "Black1FFiniteDifference"
GREEKS = ["NPV", "DELTA", "GAMMA", "VEGA", "THETA", "RHO"]
FLAT = environment()
CASH = {"ACME": {"dividends": [{"ex_date": day(65), "amount": 4.0}, {"ex_date": day(250), "amount": 5.0}]}}
CURVES = environment(
    discount_curves={"USD": {"pillars": {day(120): 0.01, day(400): 0.06}}},
    dividend_curves=CASH,
    volatilities={"ACME": {"pillars": {day(90): 0.35, day(400): 0.24}}},
)
SMILE = environment(volatilities={"ACME": {"grid": {"1Y": {80: 0.32, 100: 0.25, 130: 0.21}}}})
QUANTO = environment(
    discount_curves={"USD": {"rate": 0.05}, "EUR": {"rate": 0.02}},
    volatilities={"ACME": {"vol": 0.25}, "USDEUR": {"vol": 0.15}},
    fx={"USDEUR": 1.02},
    correlations=[["ACME", "USDEUR", 0.5]],
)


def assert_simulation_agrees(terms, env, **parameters):
    formula = price(terms, env, **parameters)
    simulated = price(terms, env, ["NPV", "STD_ERROR"], MC, NUMBER_OF_PATHS=2**15, **parameters)
    assert formula.pricer == f"Black1FAnalytic{terms['subtype']}"
    assert simulated["STD_ERROR"] < 0.01 * abs(formula["NPV"])
    assert formula["NPV"] == pytest.approx(simulated["NPV"], abs=5 * simulated["STD_ERROR"])


@pytest.mark.parametrize("subtype", SUBTYPES)
def test_each_formula_passes_the_checks_for_pricers(subtype):
    check_pricer(f"Black1FAnalytic{subtype}", *load_trades([rare(subtype)]), FLAT)


@pytest.mark.parametrize("subtype", ON_DATES)
@pytest.mark.parametrize("model", ["Escrowed", "Continuous"])
def test_formulas_on_dates_are_exact_on_curves_with_dividends(subtype, model):
    side = {"option_type": "Put"} if "option_type" in rare(subtype) and model == "Escrowed" else {}
    assert_simulation_agrees(rare(subtype, settlement_days=30, **side), CURVES, DIVIDEND_MODEL=model)


@pytest.mark.parametrize("subtype", SUBTYPES)
@pytest.mark.parametrize("mode", ["Quanto", "Compo"])
def test_the_simulation_agrees_in_another_currency(subtype, mode):
    assert_simulation_agrees(rare(subtype, currency="EUR", fx_mode=mode), QUANTO)


@pytest.mark.parametrize("subtype", ON_EXTREMES)
def test_the_simulation_agrees_on_a_watch_that_begins_later(subtype):
    assert_simulation_agrees(rare(subtype, start_date=day(60), option_type="Put"), FLAT)


@pytest.mark.parametrize("ratio", [0.02, 0.7, 1.1])
def test_a_ratchet_whose_escrow_outweighs_its_strike(ratio):
    env = environment(dividend_curves={"ACME": {"dividends": [{"ex_date": day(300), "amount": 30.0}]}})
    assert_simulation_agrees(rare("Ratchet", strike_ratio=ratio, reset_dates=[TODAY, *QUARTERS]), env)


@pytest.mark.parametrize("subtype", ON_DATES[:3])
def test_the_pde_agrees_and_takes_dividends_under_spot(subtype):
    formula, grid = (price(rare(subtype), CURVES, GREEKS, pricer) for pricer in (None, PDE))
    assert dict(grid) == pytest.approx(dict(formula), rel=3e-3, abs=1e-5)
    dropped = price(rare(subtype), CURVES, DIVIDEND_MODEL="Spot")
    simulated = price(rare(subtype), CURVES, ["NPV", "STD_ERROR"], MC, DIVIDEND_MODEL="Spot")
    assert dropped.pricer == PDE
    assert dropped["NPV"] == pytest.approx(simulated["NPV"], abs=5 * simulated["STD_ERROR"])


@pytest.mark.parametrize("subtype", ON_EXTREMES)
def test_routes_pass_over_a_formula_that_assumes_constants(subtype):
    curved = environment(volatilities={"ACME": {"pillars": {day(90): 0.35, day(400): 0.24}}})
    assert price(rare(subtype), curved, NUMBER_OF_PATHS=64).pricer == MC
    assert (
        "flattened"
        in price(rare(subtype), curved, ["MODEL"], f"Black1FAnalytic{subtype}")["MODEL"]["approximations"][0]
    )
    with pytest.raises(RefusalError, match="cash dividends"):
        npv(rare(subtype), environment(dividend_curves=CASH), f"Black1FAnalytic{subtype}")


def digital(strike, payout, **terms):
    return option(subtype="Digital", strike=strike, payout=payout, **terms)


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize(
    ("subtype", "parts"),
    [
        ("CallSpread", [(1, option(strike=95)), (-1, option(strike=115))]),
        ("Gap", [(1, option(strike=108)), (1, digital(108, 8))]),
        ("Supershare", [(1 / 90, digital(90, "Asset")), (-1 / 90, digital(110, "Asset"))]),
        ("TimeSwitch", [(1, digital(100, 2, expiry=each, settlement_date=day(365))) for each in QUARTERS]),
    ],
)
def test_under_a_smile_each_part_has_its_own_volatility(subtype, parts, adjusted):
    whole = price(rare(subtype), SMILE, GREEKS[:5], SMILE_ADJUSTMENT=adjusted)
    priced = [(weight, price(terms, SMILE, GREEKS[:5], SMILE_ADJUSTMENT=adjusted)) for weight, terms in parts]
    for measure, value in whole.items():
        assert value == pytest.approx(sum(weight * part[measure] for weight, part in priced), rel=1e-4)


@pytest.mark.parametrize("pricer", [MC, PDE])
def test_engines_with_one_volatility_say_what_they_miss(pricer):
    if pricer == MC:
        assert "two strikes" in price(rare("CallSpread"), SMILE, ["MODEL"], pricer)["MODEL"]["approximations"][0]
    with pytest.raises(RefusalError, match="SMILE_ADJUSTMENT"):
        npv(rare("Gap"), SMILE, pricer, SMILE_ADJUSTMENT=True)


@pytest.mark.parametrize("subtype", ["CallSpread", "Supershare"])
def test_the_pde_gives_each_claim_its_own_volatility(subtype):
    solved, exact = (price(rare(subtype), SMILE, GREEKS, pricer) for pricer in (PDE, None))
    assert dict(solved) == pytest.approx(dict(exact), rel=2e-3, abs=1e-5)


def test_under_a_smile_and_dividends_that_drop_a_call_spread_is_still_two_calls():
    env = environment(volatilities={"ACME": {"grid": {"1Y": {80: 0.32, 130: 0.21}}}}, dividend_curves=CASH)
    low, high = (npv(option(strike=strike), env, DIVIDEND_MODEL="Spot") for strike in (90, 120))
    spread = rare("CallSpread", strike=90, upper_strike=120)
    assert npv(spread, env, DIVIDEND_MODEL="Spot") == pytest.approx(low - high, abs=1e-4)


def test_a_ratchet_is_its_forward_starts():
    dates = [day(-60), *QUARTERS]
    env = environment(fixings={"ACME": {day(-60): 93.0}})
    shared = {"strike": None, "strike_ratio": 1.03, "settlement_days": 2}
    whole = price(rare("Ratchet", reset_dates=dates, **shared), env, [*GREEKS, "CASHFLOWS"])
    starts = (
        option(subtype="ForwardStart", strike_date=a, expiry=b, **shared) for a, b in zip(dates, QUARTERS, strict=False)
    )
    parts = [price(each, env, GREEKS) for each in starts]
    assert [flow.present_value for flow in whole["CASHFLOWS"]] == pytest.approx([each["NPV"] for each in parts])
    for greek in GREEKS:
        assert whole[greek] == pytest.approx(sum(each[greek] for each in parts), rel=1e-4)


def test_an_executive_option_is_a_vanilla_with_rate_and_yield_higher_by_the_hazard():
    found = price(rare("Executive"), FLAT, GREEKS)
    assert dict(found) == pytest.approx(dict(price(option(), environment(rate=0.2, dividend=0.17), GREEKS)), rel=1e-9)


@settings(max_examples=25)
@given(st.sampled_from([1, -1]), st.floats(60, 150), st.floats(60, 150), st.floats(0.02, 0.9), st.integers(10, 360))
def test_a_writer_extendible_agrees_with_quadrature(sign, strike, extended, vol, days):
    early, late = days / 365, 1 - days / 365

    def worth(normal):
        level = 100 * math.exp((0.03 - vol**2 / 2) * early + vol * math.sqrt(early) * normal)
        later = math.exp(-0.05 * late) * black(sign, level * math.exp(0.03 * late), extended, vol * math.sqrt(late))
        return (max(sign * (level - strike), 0.0) or later) * math.exp(-(normal**2) / 2) / math.sqrt(2 * math.pi)

    edges = (np.log([strike, extended]) - math.log(100) - (0.03 - vol**2 / 2) * early) / (vol * math.sqrt(early))
    expected = math.exp(-0.05 * early) * quad(worth, -10, 10, points=np.clip(edges, -9, 9), epsabs=1e-11)[0]
    terms = {"option_type": "Call" if sign > 0 else "Put", "strike": strike, "extended_strike": extended}
    found = npv(rare("WriterExtendible", expiry=day(days), **terms), environment(vol=vol))
    assert found == pytest.approx(expected, abs=1e-7)


GROWN = [100 * math.exp(0.03 * (each - TODAY).days / 365) for each in QUARTERS]


@pytest.mark.parametrize("vol", [0.0, 1e-9, 1e-6])
@pytest.mark.parametrize(
    ("terms", "paid"),
    [
        (rare("CallSpread"), GROWN[-1] - 95),
        (rare("Gap", strike=110, trigger=101), GROWN[-1] - 110),
        (rare("Supershare"), GROWN[-1] / 90),
        (rare("WriterExtendible", strike=102), GROWN[-1] - 95),
        (rare("TimeSwitch", strike=101.5), 4.0),
        (rare("Ratchet", reset_dates=QUARTERS[2:]), GROWN[-1] - GROWN[2]),
        (rare("SoftBarrier", upper_barrier=105), 0.8 * (GROWN[-1] - 100)),
        (
            rare("SoftBarrier", option_type="Put", strike=110, upper_barrier=105),
            (105 - GROWN[-1]) / 25 * (110 - GROWN[-1]),
        ),
        (rare("LookBarrier", upper_barrier=102), GROWN[-1] - 100),
        (rare("LookBarrier", upper_barrier=100.5, knock="In", option_type="Put", strike=110), 110 - GROWN[1]),
        (rare("ExtremeSpread"), GROWN[-1] - GROWN[1]),
        (rare("ExtremeSpread", reverse=True), GROWN[1] - 100),
    ],
)
def test_without_volatility_the_price_follows_its_forward(terms, paid, vol):
    assert npv(terms, environment(vol=vol)) == pytest.approx(paid * math.exp(-0.05), abs=1e-8)


@pytest.mark.parametrize("model", ["Escrowed", "Continuous"])
@pytest.mark.parametrize("subtype", [*ON_DATES[:5], "SoftBarrier"])
def test_a_book_goes_on_arrays_and_gives_what_each_trade_does(subtype, model, monkeypatch):
    env = environment(dividend_curves=CASH if model == "Continuous" or subtype in ON_DATES else None)
    rows = []
    for k in range(24):
        terms = rare(subtype, expiry=day(14 * k), id=f"T{k}")
        terms |= {name: terms[name] - k for name in ("strike", "lower_strike", "lower_barrier") if name in terms}
        terms |= {"extended_expiry": day(20 * k)} if subtype == "WriterExtendible" else {}
        rows.append(terms | ({"running_min": 99 - 2 * k + k**1.2, "knock": "In"} if subtype == "SoftBarrier" else {}))
    singly = [price(each, env, GREEKS, DIVIDEND_MODEL=model) for each in rows]

    kind, shapes = type(env.registry.pricer(f"Black1FAnalytic{subtype}")), set()
    value = kind.value
    monkeypatch.setattr(kind, "value", lambda *given: shapes.add(np.shape(given[1].expiry)) or value(*given))
    book = price_book(load_trades(rows), env, GREEKS, parameters={"DIVIDEND_MODEL": model})
    assert (23,) in shapes
    for measure in GREEKS:
        tolerance = 1e-12 if measure == "NPV" else 1e-6
        assert book[measure] == pytest.approx([each[measure] for each in singly], abs=tolerance)
