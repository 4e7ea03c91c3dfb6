"""On the Black volatilities of CEV prices, the local volatility is known, and CEV's own pricers are the reference."""

from functools import cache

import numpy as np
import pytest

from tests.support import day, environment, npv, option, price

pytestmark = pytest.mark.filterwarnings("ignore::framework.MarketDataWarning")

PDE, PATHS = "LocalVolFiniteDifference", "LocalVolMonteCarlo"
STRIKES = [10, 20, 30, *range(40, 141, 5), 150, 165, 185]  # whose flat wing below 10 has arbitrage


def cev(spot=100.0):
    """A local volatility of 0.22 x (S / 100) ** -1.5, wherever spot is."""
    return environment(spot, models={"ACME": {"type": "CEV", "vol": 0.22 * 100**1.5, "beta": -0.5}})


@cache
def surface():
    def volatility(strike, days):
        terms = option(strike=strike, expiry=day(days), option_type="Put" if strike < 100 else "Call")
        return price(terms, cev(), ["VOLATILITY"], "CEVAnalytic")["VOLATILITY"]

    grid = {day(days): {strike: volatility(strike, days) for strike in STRIKES} for days in (91, 182, 274, 365, 548)}
    assert grid[day(91)][100] == pytest.approx(0.22, abs=1e-3)
    return environment(volatilities={"ACME": {"grid": grid}}, parameters={"SMILE_MODEL": "LocalVol"})


@pytest.mark.parametrize("level", [4, 9])
def test_a_forward_start_has_the_forward_skew_at_any_number_of_steps(level):
    terms = option(subtype="ForwardStart", strike=None, strike_date=day(274), strike_ratio=1.15, expiry=day(548))
    expected = npv(terms, cev(), "CEVMonteCarlo", NUMBER_OF_PATHS=2**17)
    assert npv(terms, surface(), NUMBER_OF_PATHS=2**16, ACCURACY_LEVEL=level) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize(
    "terms",
    [
        {"subtype": "Digital", "strike": 97.5, "payout": 100},
        {"subtype": "Digital", "strike": 82.5, "payout": "Asset", "option_type": "Put"},
    ],
)
def test_digitals_are_replicated(terms):
    found = price(option(**terms), surface())
    assert found.pricer == "StaticReplication"
    assert found["NPV"] == pytest.approx(npv(option(**terms), cev(), "CEVAnalytic"), rel=2e-3)


@pytest.mark.parametrize("pricer", [PDE, PATHS])
def test_sticky_local_volatility_gives_the_greeks_of_the_process(pricer):
    terms, greeks = option(strike=92.5, option_type="Put"), ["DELTA", "GAMMA", "THETA"]
    down, middle, up = (npv(terms, cev(spot), "CEVAnalytic") for spot in (99.5, 100.0, 100.5))
    theta = npv(terms | {"expiry": day(364)}, cev(), "CEVAnalytic") - npv(
        terms | {"expiry": day(366)}, cev(), "CEVAnalytic"
    )
    found = price(terms, surface(), greeks, pricer, STICKY="LocalVol", NUMBER_OF_PATHS=2**16)
    assert found["DELTA"] == pytest.approx(up - down, rel=0.01)
    assert [found["GAMMA"], found["THETA"]] == pytest.approx([4 * (up - 2 * middle + down), 182.5 * theta], rel=0.06)


def test_the_simulations_vega_matrix_is_the_pdes():
    terms = option(subtype="Barrier", upper_barrier=127.5, knock="Out", monitoring_dates=[day(182), day(365)])
    parameters = {"BUCKET_TENORS": ["6M", "1Y"], "BUCKET_STRIKES": [0.9, 1.1, 1.4], "NUMBER_OF_PATHS": 2**17}
    expected, found = (
        price(terms, surface(), ["VEGA_MATRIX"], each, **parameters)["VEGA_MATRIX"] for each in (PDE, PATHS)
    )
    assert found == pytest.approx(expected, abs=0.03 * max(map(abs, expected.values())))


@pytest.mark.parametrize("pricer", [PDE, PATHS])
@pytest.mark.parametrize("strike", [70, 100, 125])
def test_under_spot_dividends_vanillas_have_the_default_routes_prices(pricer, strike):
    cash = {"ACME": {"dividends": [{"ex_date": day(days), "amount": 3} for days in (20, 200, 380, 548)]}}
    env, terms = surface().replaced(dividend_curves=cash), option(strike=strike, expiry=day(548))
    quoted = price(terms, env, ["NPV", "VEGA"], DIVIDEND_MODEL="Spot")
    found = npv(terms, env, pricer, DIVIDEND_MODEL="Spot", NUMBER_OF_PATHS=2**16)
    assert found == pytest.approx(quoted["NPV"], abs=5e-4 * quoted["VEGA"])
    assert abs(npv(terms, env) - quoted["NPV"]) > 5e-3 * quoted["VEGA"]


def test_large_drops_are_said_to_be_approximate():
    cash = {"ACME": {"dividends": [{"ex_date": day(days), "amount": 3} for days in range(10, 1825, 91)]}}
    env = surface().replaced(dividend_curves=cash)
    notes = price(option(expiry=day(1825)), env, ["MODEL"], PDE, DIVIDEND_MODEL="Spot")["MODEL"]["approximations"]
    assert any("DIVIDEND_MODEL Spot" in note for note in notes)


def test_on_a_flat_wing_no_tangent_meets_a_jump():
    env, greeks = environment(volatilities={"ACME": {"grid": {"1Y": {90: 0.26, 110: 0.23}}}}), ["DELTA", "VEGA", "RHO"]
    for days in np.random.default_rng(0).integers(30, 700, 2).tolist():
        terms = option(strike=101, expiry=day(days))
        found = price(terms, env, [*greeks, "VEGA_MATRIX"], PATHS, NUMBER_OF_PATHS=2**17)
        assert [found[each] for each in greeks] == pytest.approx(list(price(terms, env, greeks).values()), rel=0.02)
        assert sum(map(abs, found["VEGA_MATRIX"].values())) < 1.1 * found["VEGA"]


def test_a_rough_local_variance_keeps_the_forward_without_a_control():
    env = environment(volatilities={"ACME": {"grid": {"1Y": {80: 0.3, 100: 0.2, 120: 0.3}}}})
    call = option(strike=1)
    found = price(call, env, ["NPV", "STD_ERROR"], PATHS, CONTROL_VARIATE=False, NUMBER_OF_PATHS=2**19)
    assert found["NPV"] == pytest.approx(npv(call, env), abs=4 * found["STD_ERROR"] + 0.02)


def test_a_chance_of_ruin_is_reported():
    def notes(days):
        return price(option(expiry=day(days)), surface(), ["MODEL"], PATHS, NUMBER_OF_PATHS=64)["MODEL"][
            "approximations"
        ]

    assert [any("next to nothing" in note for note in notes(days)) for days in (100, 1000)] == [False, True]


@pytest.mark.parametrize(("spot", "model"), [(101, "Escrowed"), (105.4, "Spot"), (91.3, "Spot")])
def test_a_tail_of_the_tables_does_not_reach_the_tangents(spot, model):
    cash = {"ACME": {"dividends": [{"ex_date": day(days), "amount": 1.5} for days in (60, 240)]}}
    env = surface().replaced(underlyings={"ACME": {"spot": spot}}, dividend_curves=cash)
    for days in (100, 297):
        terms = option(subtype="ForwardStart", strike=None, option_type="Put", strike_date=day(days))
        swept, bumped = (
            price(terms, env, ["VEGA", "RHO"], DIVIDEND_MODEL=model, GREEK_METHOD=method, NUMBER_OF_PATHS=2**14)
            for method in ("Adjoint", "Bump")
        )
        assert dict(swept) == pytest.approx(dict(bumped), rel=0.04)


def test_a_note_whose_levels_lie_in_a_gap_has_the_vega_of_rebuilt_markets():
    """The flat wing under 80 is bridged, which leaves no prices between about 72 and 80."""
    env = environment(
        volatilities={"ACME": {"grid": {"1Y": {80: 0.28, 90: 0.245, 100: 0.215, 110: 0.195, 120: 0.185}}}}
    )
    note = option(subtype="Autocallable", underlying=None, underlyings=["ACME"], option_type=None, strike=None)
    note |= {"initial_levels": [100], "observation_dates": [day(days) for days in (90, 180, 270, 365)], "notional": 100}
    note |= {"autocall_level": 1.04, "coupon": 0.02, "coupon_level": 0.8, "protection_level": 0.7}
    down, up = (npv(note, env.shifted(volatility=move), PATHS) for move in (-0.02, 0.02))
    assert price(note, env, ["VEGA"], PATHS)["VEGA.ACME"] == pytest.approx((up - down) / 0.04, rel=0.06)


def test_a_digitals_softened_greeks_are_its_replications():
    terms, greeks = option(subtype="Digital", payout=100, strike=82.5, option_type="Put"), ["DELTA", "VEGA"]
    assert dict(price(terms, surface(), greeks, PATHS)) == pytest.approx(
        dict(price(terms, surface(), greeks)), rel=0.01
    )
