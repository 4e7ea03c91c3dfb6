import math
from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from framework import InputError, MissingMarketDataError, RefusalError, load_environment, load_trades, price_book
from tests.pricers.black_scholes.multi_asset.support import lognormals, note, on
from tests.support import day, environment, market, npv, option, price

QUANTO = {"currency": "USD", "fx_mode": "Quanto", "fixed_fx": 1.25}
COMPO = {"currency": "USD", "fx_mode": "Compo"}
GREEKS = ["DELTA", "GAMMA", "VEGA", "VANNA", "VOLGA", "THETA", "RHO", "RHO_DISCOUNT", "RHO_GROWTH", "RHO2"]
CASH = {"ACME": {"dividends": [{"ex_date": day(120), "pay_date": day(130), "amount": 3}]}}
STEPPED = {
    "ACME": {"pillars": {day(146): 0.35, day(365): 0.28}},
    "EURUSD": {"pillars": {day(146): 0.08, day(365): 0.14}},
}


def abroad(inverse=False, spot=80, euro=1.25, correlation=-0.35, **sections):
    """ACME is in euros, and trades pay dollars."""
    pair = "USDEUR" if inverse else "EURUSD"
    usual = {
        "underlyings": {"ACME": {"currency": "EUR", "spot": spot}},
        "discount_curves": {"USD": {"rate": 0.05}, "EUR": {"rate": 0.025}},
        "volatilities": {"ACME": {"vol": 0.25}, pair: {"vol": 0.12}},
        "fx": {pair: 1 / euro if inverse else euro},
        "correlations": [["ACME", pair, -correlation if inverse else correlation]],
    }
    return load_environment(market(**usual | sections))


def at_home(mode, **sections):
    """The dollar asset that has the same law."""
    if mode is QUANTO:
        return environment(80, 0.05, 0.02 + 0.025 - 0.35 * 0.25 * 0.12, **sections)
    return environment(100, 0.05, 0.02, math.sqrt(0.25**2 + 0.12**2 - 0.7 * 0.25 * 0.12), **sections)


DATES = [day(91 * n) for n in range(1, 5)]
ENGINES = [
    ({}, [None, "Black1FAnalyticVanilla", "Black1FFiniteDifference", "Black1FBinomialVanilla", "Black1FMonteCarlo"]),
    ({"exercise": "American", "option_type": "Put"}, [None, "Black1FTrinomial", "Black1FAmericanIntegral"]),
    ({"exercise": "American", "option_type": "Put"}, ["Black1FBaroneAdesiWhaley", "Black1FBjerksundStensland"]),
    ({"subtype": "Barrier", "knock": "Out", "lower_barrier": 70, "rebate": 2}, [None, "Black1FFiniteDifference"]),
    ({"subtype": "Barrier", "knock": "In", "upper_barrier": 115}, ["Black1FMonteCarlo"]),
    ({"subtype": "Asian", "averaging_dates": DATES}, [None, "Black1FAnalyticAsian", "Black1FLevyAsian"]),
    ({"subtype": "Digital", "payout": "Asset"}, [None]),
    ({"subtype": "Lookback"}, [None]),
    ({"subtype": "ForwardStart", "strike": None, "strike_date": day(100)}, [None]),
    ({"subtype": "Chooser", "option_type": None, "choice_date": day(100)}, [None]),
]


@pytest.mark.parametrize("mode", [QUANTO, COMPO])
@pytest.mark.parametrize(("terms", "pricer"), [(terms, each) for terms, pricers in ENGINES for each in pricers])
def test_every_engine_sees_the_asset_that_has_the_same_law(mode, terms, pricer):
    terms, measures = option(**{"strike": 90} | terms), ["NPV", "DELTA", "GAMMA", "THETA"]
    result = price(terms | mode, abroad(inverse=True), measures, pricer, NUMBER_OF_PATHS=4096)
    expected = price(terms, at_home(mode), measures, pricer, NUMBER_OF_PATHS=4096)
    factors = [1.25] * 4 if mode is QUANTO else [1, 1.25, 1.25**2, 1]
    for measure, factor in zip(measures, factors, strict=True):
        assert result[measure] == approx(factor * expected[measure], rel=2e-4, abs=1e-8), measure


@pytest.mark.parametrize(("mode", "name"), [(QUANTO, "Black1FAnalyticQuanto"), (COMPO, "Black1FAnalyticCompo")])
@pytest.mark.parametrize("sections", [{}, {"dividend_curves": CASH}, {"volatilities": STEPPED, "day_count": "ACT/360"}])
def test_closed_form_greeks_are_those_of_bumps(mode, name, sections):
    terms, env = option(strike=90, settlement_days=3, **mode), abroad(**sections)
    result = price(terms, env, GREEKS, NUMERIC_RHO_SHIFT=1e-5)
    assert result.pricer == name
    assert dict(result) == approx(
        dict(price(terms, env, GREEKS, "Black1FAnalyticVanilla", NUMERIC_RHO_SHIFT=1e-5)), rel=2e-5
    )


@pytest.mark.parametrize("mode", [QUANTO, COMPO])
@pytest.mark.parametrize("pricer", [None, "Black1FFiniteDifference", "Black1FTrinomial", "Black1FMonteCarlo"])
def test_cash_dividends_and_term_structures_by_hand(mode, pricer):
    share, rate = 0.35**2 * 0.4, 0.08**2 * 0.4
    covariance = -0.35 * (math.sqrt(share * rate) + math.sqrt((0.28**2 - share) * (0.14**2 - rate)))
    net = 80 - 3 * math.exp(-0.025 * 130 / 365)
    if mode is QUANTO:
        expected = 1.25 * npv(option(strike=90), environment(net, 0.05, 0.025 + covariance, 0.28))
    else:
        expected = npv(
            option(strike=90), environment(1.25 * net, 0.05, 0, math.sqrt(0.28**2 + 0.14**2 + 2 * covariance))
        )
    terms, env = option(strike=90, **mode), abroad(dividend_curves=CASH, volatilities=STEPPED)
    measures = ["NPV", "DELTA", "VEGA", "THETA", "RHO", "CORRELATION_RISK", "FX_DELTA"]
    result, formula = price(terms, env, measures, pricer), price(terms, env, measures)
    assert result["NPV"] == approx(expected, rel=2e-4 if pricer else 1e-12)
    for measure in measures:
        assert result[measure] == approx(formula[measure], rel=5e-3 if pricer == "Black1FMonteCarlo" else 1e-3), measure


@pytest.mark.parametrize("mode", [QUANTO, COMPO])
def test_pair_risks_follow_the_way_that_the_market_is_quoted(mode):
    terms, measures = option(strike=90, **mode), ["FX_DELTA", "CORRELATION_RISK"]
    by_fx = (npv(terms, abroad(euro=1.2501)) - npv(terms, abroad(euro=1.2499))) / 2e-4
    by_correlation = (npv(terms, abroad(correlation=-0.349)) - npv(terms, abroad(correlation=-0.351))) / 2e-3
    direct, inverse = (list(price(terms, abroad(each), measures).values()) for each in (False, True))
    assert direct == [{"EURUSD": approx(by_fx, rel=1e-5)}, {"ACME/EURUSD": approx(by_correlation)}]
    assert inverse == [{"USDEUR": approx(-by_fx * 1.25**2, rel=1e-5)}, {"ACME/USDEUR": approx(-by_correlation)}]


@pytest.mark.parametrize("mode", [QUANTO, COMPO])
def test_a_book_on_arrays_gives_the_single_numbers(mode):
    book, env = [option(strike=70 + n, expiry=day(30 + 9 * n), **mode) for n in range(40)], abroad(dividend_curves=CASH)
    for measures in (["NPV", *GREEKS], ["FX_DELTA"]):
        result = price_book(load_trades(book), env, measures)
        for measure, value in price(book[25], env, measures).items():
            assert result[measure][25] == approx(value, rel=1e-9)


def test_each_formula_is_for_its_own_mode():
    with pytest.raises(RefusalError, match="only trades with fx_mode: Quanto"):
        npv(option(**COMPO), abroad(), "Black1FAnalyticQuanto")
    assert price(option(expiry=day(-5)), environment()).pricer == "Black1FAnalyticVanilla"


def test_a_seasoned_compo_converts_each_fixing_at_the_rate_of_its_day():
    past, shares = [day(-60), day(-30)], {day(-60): 70, day(-30): 84}
    env = abroad(fixings={"ACME": shares, "USDEUR": {day(-60): 1 / 1.1, day(-30): 1 / 1.3}})
    home = at_home(COMPO, fixings={"ACME": {day(-60): 77, day(-30): 109.2}})
    for terms in (
        option(subtype="Asian", averaging_dates=past + DATES),
        option(subtype="Barrier", knock="In", lower_barrier=78, start_date=past[0]),
        option(subtype="Barrier", knock="In", lower_barrier=75, start_date=past[0]),
        option(subtype="Lookback", monitoring_dates=past + DATES),
        option(expiry=past[1], settlement_date=day(5)),
    ):
        assert npv(terms | COMPO, env, NUMBER_OF_PATHS=1024) == approx(npv(terms, home, NUMBER_OF_PATHS=1024))
    with pytest.raises(MissingMarketDataError, match=f"EURUSD on {past[1]}"):
        npv(terms | COMPO, abroad(fixings={"ACME": shares}))


FACTORS = ("ACME", "BETA", "CORE", "EURUSD", "GBPUSD")
VOLS = (0.25, 0.35, 0.2, 0.15, 0.1)
MATRIX = np.array(
    [
        [1, 0.5, 0.4, -0.4, 0.1],
        [0.5, 1, 0.3, 0.2, 0.3],
        [0.4, 0.3, 1, -0.3, 0.2],
        [-0.4, 0.2, -0.3, 1, 0.4],
        [0.1, 0.3, 0.2, 0.4, 1],
    ]
)


def three_currencies():
    shares = zip(FACTORS, ("EUR", "GBP", "USD"), (80, 70, 100), strict=False)
    return abroad(
        underlyings={name: {"currency": currency, "spot": spot} for name, currency, spot in shares},
        discount_curves={"USD": {"rate": 0.05}, "EUR": {"rate": 0.025}, "GBP": {"rate": 0.04}},
        volatilities={name: {"vol": vol} for name, vol in zip(FACTORS, VOLS, strict=True)},
        fx={"EURUSD": 1.25, "GBPUSD": 1.4},
        correlations=[[FACTORS[i], FACTORS[j], MATRIX[i, j]] for i, j in combinations(range(5), 2)],
    )


def shares_and_rates():
    """A year on, under the dollar's measure: converted, each share grows at the dollar rate less its yield."""
    growths = (0.005 + 0.4 * 0.25 * 0.15, 0.04 - 0.3 * 0.35 * 0.1, 0.05, 0.025, 0.01)
    return lognormals((80, 70, 100, 1.25, 1.4), growths, VOLS, MATRIX, [1.0], 2**17)[0]


@pytest.mark.parametrize("mode", ["Quanto", "Compo"])
def test_names_in_different_currencies_match_a_simulation_of_shares_and_rates(mode):
    first, second, third, euro, pound = shares_and_rates()
    if mode == "Compo":
        first, second = first * euro, second * pound
    paid = {"currency": "USD", "fx_mode": mode}
    for terms, amount, pricers in (
        (
            on("Basket", 3, weights=[0.4, 0.4, 0.3]),
            0.4 * (first + second) + 0.3 * third - 100,
            ["BlackNFJuAnalyticVanilla"],
        ),
        (on("Spread", strike=5), first - second - 5, ["Black2FAnalytic", "Black2FLattice"]),
        (on("Performance", 3, style="WorstOf", strike=60), np.min([first, second, third], axis=0) - 60, []),
    ):
        expected = math.exp(-0.05) * np.maximum(amount, 0).mean()
        for pricer in (*pricers, "BlackNFMonteCarlo"):
            assert npv(terms | paid, three_currencies(), pricer) == approx(expected, abs=0.01), pricer
    worst = np.min([first / 100, second / 95, third / 100], axis=0)
    expected = math.exp(-0.05) * np.mean(4 * (worst >= 0.85) + 100 * np.where(worst < 0.65, worst, 1))
    terms = note(observation_dates=[day(365)], initial_levels=[100, 95, 100]) | paid
    assert npv(terms, three_currencies()) == approx(expected, abs=0.05)


def test_compo_greeks_are_by_each_shares_own_quote():
    terms = on("Basket", 3, weights=[0.4, 0.4, 0.3], **COMPO)
    for pricer in ("BlackNFJuAnalyticVanilla", "BlackNFMonteCarlo"):
        result = price(terms, three_currencies(), ["DELTA", "FX_DELTA"], pricer)
        delta = result["DELTA"]
        assert result["FX_DELTA"] == approx({"EURUSD": delta["ACME"] * 64, "GBPUSD": delta["BETA"] * 50}, rel=2e-3)


def test_names_in_different_currencies_need_a_mode():
    with pytest.raises(InputError, match="set fx_mode"):
        npv(on("Spread"), three_currencies())


@pytest.mark.parametrize(("kind", "sign"), [("Call", 1), ("Put", -1)])
def test_equity_linked_fx_matches_a_simulation_of_share_and_rate(kind, sign):
    share, _, _, euro, _ = shares_and_rates()
    terms = option(subtype="EquityLinkedFX", currency="USD", strike=1.3, option_type=kind)
    expected = math.exp(-0.05) * np.mean(share * np.maximum(sign * (euro - 1.3), 0))
    assert npv(terms, three_currencies()) == approx(expected, abs=1e-3)


@pytest.mark.parametrize("parameters", [{}, {"VOLATILITY": 0.5}])
@pytest.mark.parametrize("env", [abroad(inverse=True), abroad(dividend_curves=CASH, volatilities=STEPPED)])
def test_equity_linked_fx_by_formula_and_by_paths(env, parameters):
    terms = option(subtype="EquityLinkedFX", currency="USD", strike=1.3, settlement_days=5)
    measures = ["NPV", "DELTA", "VEGA", "FX_DELTA", "CORRELATION_RISK", "RHO", "THETA"]
    formula, paths = (price(terms, env, measures, each, **parameters) for each in (None, "BlackNFMonteCarlo"))
    for measure in measures:
        assert paths[measure] == approx(formula[measure], rel=0.01), measure


def test_equity_linked_fx_settles_on_both_fixings():
    terms = option(subtype="EquityLinkedFX", currency="USD", strike=1.2, expiry=day(-2), settlement_date=day(3))
    env = abroad(fixings={"ACME": {day(-2): 90}, "EURUSD": {day(-2): 1.3}})
    assert npv(terms, env) == approx(9 * math.exp(-0.05 * 3 / 365))
    with pytest.raises(InputError, match="no exchange rate"):
        npv(terms | {"currency": "EUR"}, env)
