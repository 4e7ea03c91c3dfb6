import math
import pickle
from datetime import date

import pytest

from framework import InputError, MarketDataWarning, MissingMarketDataError, PricingEnvironment
from framework.market import RateCurve, Underlying
from marketdata import Curve, DividendCurve, Volatilities
from tests.support import TODAY, day, environment, npv, option, price


class FivePercent(RateCurve):
    def integral(self, years):
        return 0.05 * years


@pytest.mark.parametrize("curve", [Curve(rate="5%"), FivePercent(), 0.05])
def test_an_environment_from_python_objects_equals_one_from_a_mapping(curve):
    env = PricingEnvironment(
        valuation_date=TODAY,
        underlyings={"ACME": Underlying(currency="USD", spot=100)},
        discount_curves={"USD": curve},
        dividend_curves={"ACME": DividendCurve(rate=0.02)},
        volatilities={"ACME": Volatilities(vol=0.25)},
    )
    assert npv(option(), env) == npv(option(), environment())


def test_an_environment_pickles_and_cannot_be_changed():
    env = environment()
    before = npv(option(), env)
    assert npv(option(), pickle.loads(pickle.dumps(env))) == before
    with pytest.raises(AttributeError):
        env.valuation_date = day(1)
    with pytest.raises(TypeError):
        env.sections["volatilities"]["ACME"] = None


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vol": 25}, r"volatilities.ACME: vol: 25 would be 2500%; was percent meant\?"),
        ({"rate": 5}, "discount_curves.USD: rate: .*percent"),
        ({"spot": -1}, "underlyings.ACME: spot: must be above 0"),
        ({"spot": {"bid": 2, "ask": 1}}, "bid 2 is above the ask"),
        ({"spot": {"bidd": 2}}, "did you mean bid"),
        ({"volatilites": {}}, "did you mean volatilities"),
        ({"valuation_date": None}, "missing valuation_date"),
        ({"discount_curves": {"USD": {"pillars": {"2025-01-01": 0.01}}}}, "not after the valuation date"),
        ({"discount_curves": {"USD": {"pillars": {"12M": 0.01, "1Y": 0.02}}}}, "twice"),
        ({"discount_curves": {"USD": {"rate": 0.01, "pillars": {"1Y": 0.02}}}}, "either rate or pillars"),
        ({"discount_curves": {"USD": {"generator": "ImpliedDiscont"}}}, "did you mean ImpliedDiscount"),
        ({"dividend_curves": {"acme": {"rate": 0.01}}}, "did you mean ACME"),
        ({"fx": {"EURUSD": 1.1, "USDEUR": 0.9}}, "not both"),
        ({"correlations": [["A", "B", 0.1], ["B", "A", 0.2]]}, "correlation of B and A"),
        ({"correlations": [["A", "B", 1.2]]}, "at most 1"),
        ({"parameters": {"QuoteUsage": "MIDDLE"}}, "MIDDLE"),
        ({"pricers": {"ETOEquity": "Nobody"}}, "unknown pricer"),
        ({"fixings": {"ACME": {"2026-01-02": 0}}}, "fixings.ACME: .*above 0"),
    ],
)
def test_a_bad_environment_names_the_field_and_the_cause(changes, words):
    with pytest.raises(InputError, match=words):
        environment(**changes)


def test_a_huge_volatility_is_taken_when_it_is_written_as_a_percentage():
    assert price(option(), environment(vol="600%"), ["VOLATILITY"])["VOLATILITY"] == 6


def test_dividends_under_a_misspelt_name_do_not_go_unnoticed():
    with pytest.warns(MarketDataWarning, match="ACMEE is no underlying.*did you mean ACME"):
        environment(dividend_curves={"ACMEE": {"rate": 0.01}})


def test_everything_that_a_trade_lacks_is_reported_at_once():
    env = environment(discount_curves=None, volatilities=None, spot={"last": 5}, base_currency="CHF")
    with pytest.raises(MissingMarketDataError) as caught:
        price(option(id="T9"), env, ["NPV_BASE"])
    for words in ("trade T9", "discount curve for USD", "volatility for ACME", "MID quote for ACME", "USDCHF"):
        assert words in str(caught.value)


def test_an_unknown_underlying_suggests_the_nearest():
    with pytest.raises(MissingMarketDataError, match=r"the underlying ACMEE \(in underlyings, which has ACME\)"):
        npv(option(underlying="ACMEE"), environment())


def test_fx_inverses_crosses_and_forwards():
    curves = {"USD": 0.05, "EUR": 0.02, "JPY": 0.0}
    market = environment(fx={"EURUSD": 1.1, "usd/jpy": 150}, discount_curves=curves).market()
    assert market.fx("USD", "EUR") == pytest.approx(1 / 1.1)
    assert market.fx("JPY", "EUR") == pytest.approx(1 / 165)
    assert market.fx("EUR", "JPY", day(365)) == pytest.approx(165 * math.exp(-0.02))


def test_a_pair_s_correlation_serves_its_inverse_with_the_other_sign():
    market = environment(correlations=[["EURUSD", "ACME", 0.3]]).market()
    assert (market.correlation("ACME", "EURUSD"), market.correlation("ACME", "USDEUR")) == (0.3, -0.3)


@pytest.mark.parametrize("model", ["Escrowed", "Continuous", "Spot"])
def test_every_dividend_model_keeps_spot_and_the_forward(model):
    cash = [{"ex_date": day(90), "pay_date": day(120), "amount": 2}, {"ex_date": day(300), "amount": 3}]
    asset = (
        environment(dividend_curves={"ACME": {"rate": 0.01, "dividends": cash}})
        .market({"DIVIDEND_MODEL": model})
        .asset("ACME")
    )
    expected = 100 * math.exp(0.04) - 2 * math.exp(0.04 * 245 / 365) - 3 * math.exp(0.04 * 65 / 365)
    path = asset.dynamics(day(365))
    drops = sum(amount / path.growth(when) for when, amount in path.drops)
    assert path.start + path.escrow(TODAY) == pytest.approx(100)
    assert (path.start - drops) * path.growth(day(365)) + path.escrow(day(365)) == pytest.approx(expected)


@pytest.mark.parametrize("day_count", ["ACT/365F", "ACT/360", "30/360", "ACT/ACT"])
def test_instants_between_dates_invert_the_day_count(day_count):
    market = environment(day_count=day_count).market()
    assert market.years(market.at(0.7312)) == pytest.approx(0.7312, abs=1e-12)
    with pytest.raises(TypeError, match="expected dates"):
        market.years(0.5)
    assert market.years(date(2025, 1, 1)) == 0


@pytest.mark.parametrize(
    ("section", "entry"), [("fixings", {"2026-01-12": 80}), ("models", {"type": "CEV", "vol": 2, "beta": 0.5})]
)
def test_fixings_or_a_model_under_a_misspelt_name_are_noticed(section, entry):
    with pytest.raises(InputError, match="did you mean ACME"):
        environment(**{section: {"Acme": entry}})
    with pytest.warns(MarketDataWarning, match="did you mean ACME"):
        environment(**{section: {"ACMEE": entry}})
