from datetime import date, timedelta

import pytest
from pytest import approx

from framework import InputError, MissingMarketDataError
from tests.pricers.delta_one.support import START, close, days, euro, index_rate, seen_from, weekdays
from tests.support import npv, price

TODAY = date(2026, 2, 17)  # 33 days on, with dividends of 1.2 gone ex


def cfd(**terms):
    shared = {"product": "CFD", "underlying": "ACME", "start_date": START, "open_price": 98}
    return shared | {"funding_rate": 0.04, "funding_spread": 0.025, "retrocession": 0.85} | terms


def long_leg(opened):
    return close(TODAY) - opened + 0.85 * 1.2 - opened * 0.065 * 33 / 360


def short_leg(opened):
    return opened - close(TODAY) - 1.2 + opened * 0.015 * 33 / 360


@pytest.fixture(scope="module")
def env():
    return seen_from(TODAY, discount_curves=None, forecast_curves=None, volatilities=None)


def test_the_spread_and_withheld_dividends_count_against_either_direction(env):
    long = price(cfd(quantity=10, multiplier=5), env, ["NPV", "DELTA", "THETA", "VEGA", "CASH", "CASHFLOWS"])
    assert (long["NPV"], long["DELTA"], long["THETA"]) == approx((50 * long_leg(98), 50, -50 * 98 * 0.065 * 365 / 360))
    assert (long["VEGA"], long["CASH"], long.pricer) == (0, 0, "CFDDirectional")
    assert [flow.kind for flow in long["CASHFLOWS"]] == ["Gain", "Dividend", "Interest"]
    assert npv(cfd(direction="Short"), env) == approx(short_leg(98))


@pytest.mark.parametrize(
    ("terms", "pricer"),
    [
        (cfd(subtype="PairTrading", short_underlying="BETA", short_open_price=103, ratio=0.8), "CFDPairTrading"),
        (
            cfd(subtype="RiskArbitrage", acquirer="BETA", acquirer_open_price=103, exchange_ratio=0.8),
            "CFDRiskArbitrage",
        ),
        (
            cfd(subtype="ConvertibleArbitrage", convertible="ACME", convertible_open_price=98, underlying="BETA")
            | {"open_price": 103, "conversion_ratio": 2, "hedge_ratio": 0.4},
            "CFDConvertibleArbitrage",
        ),
    ],
)
def test_two_legs_add_up_at_spot_fx(terms, pricer, env):
    result = price(terms, env, ["NPV", "DELTA", "GAMMA", "FX_DELTA", "DETAILED_DATA"])
    legs = {"ACME": long_leg(98), "BETA": 0.8 * short_leg(103) * euro(TODAY)}
    assert (result.pricer, result.currency, result["NPV"]) == (pricer, "USD", approx(sum(legs.values())))
    assert {name: leg["NPV"] for name, leg in result["DETAILED_DATA"]["legs"].items()} == approx(legs)
    assert result["DELTA"] == approx({"ACME": 1, "BETA": -0.8 * euro(TODAY)})
    assert result["GAMMA"] == {"ACME": 0, "BETA": 0}
    assert result["FX_DELTA"] == approx({"EURUSD": 0.8 * short_leg(103)})


@pytest.mark.parametrize("today", [START, date(2026, 1, 24), date(2026, 1, 26)])
@pytest.mark.parametrize("reset", [False, True])
def test_each_night_is_charged_at_the_last_fixing(today, reset):
    charged = 0
    for night in days(START, today - timedelta(1)):
        last = weekdays(START, night)[-1]
        charged += (close(last) if reset else 98) * (index_rate(last) + 0.025) / 360
    terms = cfd(funding_rate=None, funding_index="USD-SOFR", funding_calendar="Weekdays", notional_reset=reset)
    result = price(terms, seen_from(today), ["NPV", "THETA", "THETA_1D"])
    last = weekdays(START, today)[-1]
    tonight = (close(last) if reset else 98) * (index_rate(last) + 0.025) / 360
    assert list(result.values()) == approx([close(today) - 98 - charged, -365 * tonight, -tonight])


def test_bad_terms_and_missing_fixings_are_refused(env):
    assert npv(cfd(subtype="RiskArbitrage"), env) == approx(long_leg(98))  # a cash offer
    with pytest.raises(InputError, match="give all of acquirer"):
        npv(cfd(subtype="RiskArbitrage", acquirer="BETA"), env)
    with pytest.raises(InputError, match="both legs are in ACME"):
        npv(cfd(subtype="PairTrading", short_underlying="ACME", short_open_price=99), env)
    with pytest.raises(MissingMarketDataError, match="ACME on 2026-01-15, 2026-01-16.*USD-SOFR on 2026-01-15"):
        npv(cfd(funding_rate=None, funding_index="USD-SOFR", notional_reset=True), seen_from(TODAY, fixings=None))
