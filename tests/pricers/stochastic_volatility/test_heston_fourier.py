import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, reject
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from framework import InputError, RefusalError, price_book
from pricers.stochastic_volatility.lewis import _exponent
from tests.pricers.stochastic_volatility.support import (
    BATES,
    CURVES,
    HESTON,
    MERTON,
    cev,
    modelled,
    ql_european,
    ql_process,
)
from tests.support import day, environment, npv, option, price

FOURIER = "SVJFourier"
GREEKS = ["NPV", "DELTA", "GAMMA", "VEGA", "THETA", "RHO"]


def test_lewis_s_published_value():
    env = modelled(HESTON | {"kappa": 4, "theta": 0.25, "xi": 1, "rho": -0.5}, rate=0.01)
    assert npv(option(), env, FOURIER) == pytest.approx(16.070154917029, abs=1e-10)


@given(
    v0=st.floats(0.001, 0.5),
    kappa=st.floats(0.05, 10),
    xi=st.floats(0.05, 3),
    rho=st.floats(-0.99, 0.9),
    days=st.sampled_from([1, 20, 365, 10950]),
    deviations=st.floats(-6, 4),
)
def test_heston_agrees_with_quantlib(v0, kappa, xi, rho, days, deviations):
    model = HESTON | {"v0": v0, "kappa": kappa, "xi": xi, "rho": rho}
    strike = 100 * math.exp(0.2 * deviations * math.sqrt(days / 365))
    method = ql.AnalyticHestonEngine.OptimalCV, ql.FourierIntegration.expSinh(1e-12)
    try:
        expected = ql_european(ql.AnalyticHestonEngine(ql.HestonModel(ql_process(model)), *method), "Put", strike, days)
    except RuntimeError:  # its integrand sometimes overflows
        reject()
    ours = npv(option(option_type="Put", strike=strike, expiry=day(days)), modelled(model), FOURIER)
    assert ours == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("jump_vol", [0.2, 1e-9])
@pytest.mark.parametrize("strike", [60, 100, 150])
def test_bates_agrees_with_quantlib(strike, jump_vol):
    model = BATES | {"jump_vol": jump_vol}
    engine = ql.BatesEngine(ql.BatesModel(ql_process(model)), 1e-12, 100_000)
    expected = ql_european(engine, "Call", strike, 365)
    for written in (jump_vol, round(jump_vol, 6)):  # jumps of one size are summed, not transformed
        assert npv(option(strike=strike), modelled(model | {"jump_vol": written}), FOURIER) == pytest.approx(
            expected, abs=1e-8
        )


@pytest.mark.parametrize("u", [0.3, 7.0])
def test_the_logarithm_keeps_its_branch_where_correlation_outruns_reversion(u):
    v0, kappa, theta, xi, rho, z = 0.04, 0.1, 0.09, 2.0, 0.95, complex(0.5, u)

    def riccati(_, y):
        return [(z * z - z) / 2 - (kappa - rho * xi * z) * y[0] + xi**2 * y[0] ** 2 / 2, kappa * theta * y[0]]

    slope, constant = solve_ivp(riccati, (0, 30), [0j, 0j], rtol=1e-10, atol=1e-12).y[:, -1]
    found, _ = _exponent(np.array([v0, kappa, theta, xi, rho, 0, 0, 0]), 30.0, u, np.empty(0, complex))
    assert found == pytest.approx(v0 * slope + constant, abs=1e-7)


@pytest.mark.parametrize("xi", [0, 1e-10])
@pytest.mark.parametrize("terms", [{}, {"subtype": "Digital", "payout": 10}, {"subtype": "Digital", "payout": "Asset"}])
@pytest.mark.parametrize("option_type", ["Call", "Put"])
def test_without_vol_of_vol_every_greek_is_black_s(xi, terms, option_type):
    trade = option(option_type=option_type, strike=95, settlement_days=3, **terms)
    ours = price(
        trade, modelled(HESTON | {"xi": xi}, **CURVES), [*GREEKS, "VOLATILITY"], FOURIER, NUMERIC_RHO_SHIFT=1e-4
    )
    assert dict(ours) == pytest.approx(dict(price(trade, environment(vol=0.2, **CURVES), ours)), rel=1e-5)


def test_merton_s_series_is_the_limit_of_bates_s_integral():
    trade = option(subtype="Digital", payout=10, strike=90)
    series, integral = (price(trade, modelled(each), GREEKS, FOURIER) for each in (MERTON, BATES | {"xi": 1e-9}))
    assert dict(series) == pytest.approx(dict(integral), rel=1e-5)


@pytest.mark.parametrize("terms", [{}, {"subtype": "Digital", "payout": 10}, {"subtype": "Digital", "payout": "Asset"}])
def test_delta_and_gamma_are_the_slopes_of_the_price(terms):
    trade = option(option_type="Put", **terms)
    down, here, up = (npv(trade, modelled(BATES, spot=spot, **CURVES), FOURIER) for spot in (99.99, 100, 100.01))
    found = price(trade, modelled(BATES, **CURVES), ["DELTA", "GAMMA"], FOURIER)
    assert found["DELTA"] == pytest.approx((up - down) / 0.02, rel=1e-5)
    assert found["GAMMA"] == pytest.approx((up - 2 * here + down) / 1e-4, rel=1e-4)


def test_a_digital_is_a_tight_call_spread():
    env = modelled(BATES)
    below, above = (npv(option(strike=strike), env, FOURIER) for strike in (104.999, 105.001))
    digital = npv(option(subtype="Digital", payout=1, strike=105), env, FOURIER)
    assert digital == pytest.approx((below - above) / 0.002, abs=1e-8)


@pytest.mark.parametrize("model", [HESTON, BATES, MERTON, HESTON | {"rho": -1, "v0": 0}, MERTON | {"vol": 0}])
def test_the_forward_is_kept_and_far_strikes_are_worthless(model):
    env = modelled(model)
    assert npv(option(strike=0), env, FOURIER) == pytest.approx(100 * math.exp(-0.02), abs=1e-10)
    assert npv(option(strike=0, subtype="Digital", payout=1), env, FOURIER) == pytest.approx(math.exp(-0.05))
    assert 0 <= npv(option(strike=1e6), env, FOURIER) < 1e-10


@pytest.mark.parametrize("model", [BATES, MERTON])
def test_a_batch_gives_what_single_trades_give(model):
    env = modelled(model, **CURVES)
    trades = [option(strike=70 + row, expiry=day(30 + 90 * (row % 7))) for row in range(64)]
    book = price_book(trades, env, GREEKS, pricer=FOURIER)
    for row in (0, 17, 63):
        single = price(trades[row], env, GREEKS, FOURIER)
        assert {name: book[name][row] for name in GREEKS} == pytest.approx(dict(single), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("terms", "env", "parameters", "reason"),
    [
        ({}, environment(), {}, "model for ACME"),
        ({}, modelled(cev(0.5)), {}, "that of ACME is CEV"),
        ({"exercise": "American"}, modelled(HESTON), {}, "American exercise"),
        ({}, modelled(HESTON), {"VOLATILITY": 0.2}, "VOLATILITY overrides"),
        ({}, modelled(HESTON, **CURVES), {"DIVIDEND_MODEL": "Spot"}, "cash dividend"),
        ({"currency": "EUR", "fx_mode": "Quanto"}, modelled(HESTON), {}, "forward needs a volatility of ACME"),
        ({"currency": "EUR", "fx_mode": "Compo"}, modelled(HESTON, fx={"EURUSD": 1.1}), {}, "exchange rate"),
    ],
)
def test_refusals(terms, env, parameters, reason):
    with pytest.raises(RefusalError, match=reason):
        npv(option(**terms), env, FOURIER, **parameters)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"type": "Heston", "v0": 0.04}, "missing kappa, theta, xi, rho"),
        (HESTON | {"rho": -1.5}, "rho: must be at least -1"),
        (HESTON | {"jump_vol": 0.1}, "jump_vol"),
        (HESTON | {"calibrate": True}, "every parameter is given"),
        ({"type": "Bates", "calibrate": True}, "volatilities or option_chains"),
    ],
)
def test_bad_entries(model, message):
    with pytest.raises(InputError, match=f"models.ACME: .*{message}"):
        modelled(model)
