import math

import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from framework import RefusalError
from pricers.cev import schroder as formulas
from tests.pricers.stochastic_volatility.support import CURVES, cev, modelled, ql_european
from tests.quantlib import flat_curve, process
from tests.support import day, environment, npv, option, price

CEV = "CEVAnalytic"
GREEKS = ["NPV", "DELTA", "GAMMA", "VEGA", "THETA", "RHO"]


@given(
    beta=st.floats(-2, 0.95) | st.floats(1.05, 1.2),
    strike=st.floats(40, 200),
    days=st.integers(5, 1500),
    option_type=st.sampled_from(["Call", "Put"]),
)
def test_without_carry_it_agrees_with_quantlib(beta, strike, days, option_type):
    process()
    model = cev(beta)
    expected = ql_european(ql.AnalyticCEVEngine(100, model["vol"], beta, flat_curve(0.03)), option_type, strike, days)
    trade = option(option_type=option_type, strike=strike, expiry=day(days))
    assert npv(trade, modelled(model, rate=0.03, dividend=0.03), CEV) == pytest.approx(expected, abs=1e-8)


def test_curves_and_an_escrow_change_the_clock_and_the_forward():
    env, model = modelled(cev(0.3), **CURVES), cev(0.3)
    market = env.market()
    asset = market.asset("ACME")
    clock = quad(lambda t: asset.growth(market.at(t)) ** -1.4, 0, 1, points=[90 / 365])[0]
    growth = asset.growth(day(365))
    process()
    engine = ql.AnalyticCEVEngine(asset.net_spot(day(365)), model["vol"] * math.sqrt(clock), 0.3, flat_curve(0.06))
    assert npv(option(), env, CEV) == pytest.approx(growth * ql_european(engine, "Call", 100 / growth, 365), abs=1e-8)


@pytest.mark.parametrize("beta", [1, 1 - 1e-9, 1 + 1e-9])
@pytest.mark.parametrize("terms", [{}, {"subtype": "Digital", "payout": "Asset", "option_type": "Put"}])
def test_beta_one_is_black(beta, terms):
    ours = price(option(**terms), modelled(cev(beta), **CURVES), [*GREEKS, "VOLATILITY"], CEV)
    assert dict(ours) == pytest.approx(dict(price(option(**terms), environment(vol=0.3, **CURVES), ours)), rel=2e-4)


@pytest.mark.parametrize(("beta", "variance"), [(0.9998, 2.5), (0.99, 1e-3), (0.0, 1e-7), (1.001, 0.1)])
@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_the_expansion_meets_the_series(beta, variance, sign):
    strike = math.exp(1.3 * math.sqrt(variance))
    below, above = (formulas.cev_option(sign, strike, variance * (1 + side), beta) for side in (-1e-11, 1e-11))
    assert [each.item() for each in below] == pytest.approx([each.item() for each in above], abs=1e-9)


@pytest.mark.parametrize("beta", [-1, 0.5, 1.2])
def test_a_digital_put_is_a_tight_spread_and_pays_after_absorption(beta):
    env, terms = modelled(cev(beta, 0.4)), {"option_type": "Put", "expiry": day(730)}
    below, above = (npv(option(strike=strike, **terms), env, CEV) for strike in (59.999, 60.001))
    digital = npv(option(subtype="Digital", payout=1, strike=60, **terms), env, CEV)
    assert digital == pytest.approx((above - below) / 0.002, abs=1e-7)


@pytest.mark.parametrize("beta", [-1, 0.5, 1, 1.2])
def test_limits(beta):
    env = modelled(cev(beta))
    assert npv(option(strike=0), env, CEV) == pytest.approx(100 * math.exp(-0.02))
    assert npv(option(strike=1e9), env, CEV) == pytest.approx(0, abs=1e-12)
    still = npv(option(), modelled(cev(beta, 0)), CEV)
    assert still == pytest.approx(100 * (math.exp(-0.02) - math.exp(-0.05)))


def test_vega_is_to_the_volatility_at_spot():
    down, up = (npv(option(), modelled(cev(0.4, level)), CEV) for level in (0.299, 0.301))
    assert price(option(), modelled(cev(0.4)), ["VEGA"], CEV)["VEGA"] == pytest.approx((up - down) / 0.002, rel=1e-5)


def test_a_beta_that_loses_the_forward_is_refused():
    with pytest.raises(RefusalError, match="no martingale"):
        npv(option(expiry=day(3650)), modelled(cev(2.5)), CEV)
