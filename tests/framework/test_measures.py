import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from framework import CalculationError, Measure, Pricer, RefusalError, Registry, Valuation, load_environment
from framework.numerics import black
from products import VanillaOption
from tests.support import TODAY, day, environment, market, npv, option, price

GREEKS = ["DELTA", "GAMMA", "VEGA", "VANNA", "VOLGA", "THETA", "RHO", "RHO_DISCOUNT", "RHO_GROWTH", "RHO2"]


class PriceOnly(Pricer):
    products = (VanillaOption,)

    def value(self, product, market, request):
        asset = market.view(product)
        deviation = math.sqrt(asset.variance(product.expiry, product.strike))
        value = black(product.sign, asset.forward(product.expiry), product.strike, deviation)
        return Valuation(value * asset.discount(product.settlement(asset.calendar)))


REGISTRY = Registry(PriceOnly)
CURVED = {
    "discount_curves": {"USD": {"pillars": {"3M": 0.02, "2Y": 0.04}, "day_count": "ACT/360"}},
    "dividend_curves": {"ACME": {"pillars": {"6M": 0.01, "2Y": 0.03}}},
    "volatilities": {"ACME": {"grid": {"3M": {80: 0.5, 120: 0.4}, "3Y": {80: 0.27, 120: 0.2}}}},
    "borrow_curves": {"ACME": {"type": "Spread", "rate": 0.004}},
}
CASH = {
    "dividend_curves": {"ACME": {"rate": 0.01, "dividends": [{"ex_date": day(40), "pay_date": day(70), "amount": 3}]}}
}
MARKETS = {
    "flat": {},
    "curved": CURVED,
    "cash": CASH,
    "all-in, 30/360": {"borrow_curves": {"USD": {"type": "AllIn", "rate": 0.01}}, "day_count": "30/360"},
    "future": {"underlyings": {"ACME": {"currency": "USD", "spot": 100, "kind": "Future"}}},
    "own day count": {"volatilities": {"ACME": {"vol": 0.3, "day_count": "ACT/360"}}, "day_count": "ACT/ACT"},
}


@pytest.mark.parametrize("name", MARKETS)
@given(st.sampled_from(["Call", "Put"]), st.floats(70, 140), st.integers(20, 1500))
def test_bumped_greeks_agree_with_closed_forms(name, option_type, strike, days):
    env = load_environment(market(**MARKETS[name]), registry=REGISTRY)
    terms = option(option_type=option_type, strike=strike, expiry=day(days), quantity=-3, settlement_days=2)
    exact, bumped = (price(terms, env, GREEKS, each, NUMERIC_RHO_SHIFT=1e-5) for each in (None, "PriceOnly"))
    for greek in GREEKS:
        assert bumped[greek] == pytest.approx(exact[greek], rel=2e-4, abs=1e-3 if greek == "VOLGA" else 2e-5), greek


def test_theta_is_not_lost_on_a_day_that_30_360_does_not_count():
    thetas = [
        price(
            option(expiry=expiry),
            load_environment(market(valuation_date=today, day_count="30/360"), registry=REGISTRY),
            ["THETA"],
            "PriceOnly",
        )["THETA"]
        for today, expiry in (("2026-03-30", "2027-03-30"), ("2026-03-10", "2027-03-10"))
    ]
    assert thetas[0] == pytest.approx(thetas[1])


def test_one_day_of_theta_is_the_price_tomorrow_less_the_price_today():
    tomorrow = environment(valuation_date=day(1), **CASH)
    result = price(option(), environment(**CASH), ["THETA_1D", "NPV"])
    assert result["THETA_1D"] == pytest.approx(npv(option(), tomorrow) - result["NPV"], abs=1e-12)


def test_a_payoff_that_is_paid_is_no_loss_of_theta():
    assert price(option(expiry=TODAY, strike=90), environment(), ["THETA_1D"])["THETA_1D"] == 0


def test_every_measure_of_a_vanilla_is_there_and_finite():
    measures = set(Measure) - {Measure.FAIR_STRIKE, Measure.FAIR_SPREAD}
    result = price(option(market_price=9), environment(base_currency="USD"), measures)
    assert set(result) == measures and result["npv"] == result[Measure.NPV]
    assert result["CORRELATION_RISK"] == result["FX_DELTA"] == {}


def test_model_holds_enough_to_redo_the_price_by_hand():
    result = price(option(), environment(**CASH), ["NPV", "MODEL"])
    model = result["MODEL"]
    forward = model["capitalisation_factor"] * (model["spot"] - sum(each["value"] for each in model["dividends"]))
    deviation = model["volatility"] * math.sqrt(model["years"])
    d1 = math.log(forward / 100) / deviation + deviation / 2
    assert model["discount_factor"] * (forward * ndtr(d1) - 100 * ndtr(d1 - deviation)) == pytest.approx(result["NPV"])


def test_counted_fees_enter_flows_and_greeks():
    env = environment(discount_curves={"USD": 0.05, "EUR": 0.02}, fx={"EURUSD": 1.1}, base_currency="EUR")
    terms = option(fees=[{"date": day(365), "amount": -50}, {"date": day(730), "amount": 10, "currency": "EUR"}])
    measures = ["NPV", "RHO", "THETA", "CASHFLOWS", "DETAILED_DATA", "FX_DELTA"]
    without, counted = price(terms, env, measures), price(terms, env, measures, INCLUDE_FEES=True)
    dollars, euros = -50 * math.exp(-0.05), 10 * math.exp(-0.04)
    assert counted["NPV"] - without["NPV"] == pytest.approx(dollars + 1.1 * euros)
    assert counted["RHO"] - without["RHO"] == pytest.approx(-dollars, rel=1e-4)
    assert counted["THETA"] - without["THETA"] == pytest.approx(0.05 * dollars + 0.02 * 1.1 * euros)
    assert counted["FX_DELTA"] == {"EURUSD": pytest.approx(euros)}
    assert sum(flow.present_value for flow in counted["CASHFLOWS"]) == pytest.approx(counted["NPV"])
    assert counted["DETAILED_DATA"]["NPV_BASE"] == pytest.approx(counted["NPV"] / 1.1)


@pytest.mark.parametrize("pricer", [None, "PriceOnly"])
@given(st.floats(0.05, 2.5), st.floats(90, 120))
def test_implied_volatility_inverts_any_pricer(pricer, volatility, strike):
    env = load_environment(market(**CURVED), registry=REGISTRY)
    terms = option(product="Warrant", ratio=0.1, strike=strike, quantity=7)
    quoted = price(terms, env, ["PRICE"], VOLATILITY=volatility)["PRICE"]
    found = price(terms | {"market_price": quoted}, env, ["IMPLIED_VOL"], pricer)["IMPLIED_VOL"]
    assert found == pytest.approx(volatility, abs=1e-9)


@pytest.mark.parametrize("pricer", [None, "PriceOnly"])
def test_a_price_out_of_reach_has_no_implied_volatility(pricer):
    env = load_environment(market(), registry=REGISTRY)
    with pytest.raises(CalculationError, match="no volatility gives the market price"):
        price(option(market_price=120), env, ["IMPLIED_VOL"], pricer)
    with pytest.raises(RefusalError, match="expires today"):
        price(option(market_price=1, expiry=TODAY), env, ["IMPLIED_VOL"], pricer)


def test_results_print_as_tables_and_keep_an_id_as_text():
    result = price(option(id="<b>[red]x"), environment(), ["NPV", "MODEL", "CASHFLOWS"])
    assert "<b>[red]x" in repr(result) and "11.1238" in repr(result)
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    with pytest.raises(KeyError, match="DELTA was not asked for"):
        result["DELTA"]


def test_a_payoff_at_todays_close_is_no_loss_over_the_day():
    env = environment(valuation_date="2026-01-15T10:30-05:00")
    result = price(option(strike=99.5, expiry=TODAY), env, ["NPV", "THETA_1D"], VALUE_INTRADAYS=True)
    assert result["NPV"] > 0.5 and result["THETA_1D"] == pytest.approx(0.5 - result["NPV"])
