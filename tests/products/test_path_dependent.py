import numpy as np
import pytest

from framework import InputError, MissingMarketDataError
from tests.support import TODAY, day, environment, npv, option, price

PAST = [day(-60), day(-30)]
ENV = environment(fixings={"ACME": dict(zip(PAST, (90, 120), strict=True))})
FLOATING = {"strike_type": "Floating", "strike": None}
CONTINUOUS = {"monitoring": "Continuous", "start_date": day(-60)}


def asian(**terms):
    return option(subtype="Asian", **terms)


def lookback(**terms):
    return option(subtype="Lookback", **terms)


@pytest.mark.parametrize(
    ("terms", "amount"),
    [
        (asian(averaging_dates=PAST), 5),
        (asian(averaging_dates=PAST, average="Geometric"), np.sqrt(90 * 120) - 100),
        (asian(averaging_dates=[*PAST, TODAY]), 10 / 3),
        (lookback(monitoring_dates=PAST), 20),
        (lookback(monitoring_dates=[day(-90), *PAST], running_max=110), 20),
        (lookback(start_date=day(-60), window_end=day(-5), option_type="Put"), 10),
        (lookback(window_end=day(-5), running_max=107), 7),
    ],
)
def test_a_fixed_strike_with_nothing_left_to_see_is_a_known_payment(terms, amount):
    assert npv(terms, ENV) == pytest.approx(amount * np.exp(-0.05))


@pytest.mark.parametrize(
    ("terms", "strike"), [(asian(averaging_dates=PAST), 105), (lookback(monitoring_dates=PAST, strike_ratio=1.1), 99)]
)
def test_a_floating_strike_that_is_known_leaves_a_vanilla(terms, strike):
    assert npv(terms | FLOATING, ENV) == pytest.approx(npv(option(strike=strike), ENV))


@pytest.mark.parametrize(
    ("terms", "amount"),
    [
        (asian(averaging_dates=[*PAST, TODAY], option_type="Put", **FLOATING), 10 / 3),
        (asian(running_average=104, **CONTINUOUS), 4),
        (lookback(start_date=day(-60), **FLOATING), 10),
        (lookback(running_max=97, strike=95), 5),
    ],
)
def test_on_the_day_of_expiry_it_is_the_payoff(terms, amount):
    result = price(terms | {"expiry": TODAY}, ENV, ["NPV", "DELTA", "GAMMA", "THETA", "THETA_1D"])
    assert (result["NPV"], result.status) == (pytest.approx(amount), "expires today")


def test_after_expiry_it_waits_for_settlement():
    terms = asian(averaging_dates=PAST, expiry=day(-30))
    assert npv(terms | {"settlement_date": day(365)}, ENV) == pytest.approx(5 * np.exp(-0.05))
    assert price(terms, environment()).status == "expired"


def test_a_bump_leaves_the_running_extreme_where_it_is():
    new = price(lookback(**FLOATING), ENV, ["NPV", "DELTA", "GAMMA"])
    near = price(lookback(running_min=99.9, **FLOATING), ENV, ["GAMMA"])
    assert new["DELTA"] == pytest.approx(new["NPV"] / 100, rel=1e-6)
    assert new["GAMMA"] == pytest.approx(near["GAMMA"], rel=0.01)


def test_a_day_of_continuous_averaging_passes_at_spot():
    terms = asian(average="Geometric", monitoring="Continuous", start_date=TODAY)
    tomorrow = npv(terms | {"running_average": 100}, environment(valuation_date=day(1)))
    result = price(terms, ENV, ["NPV", "THETA", "THETA_1D"])
    assert result["THETA_1D"] == pytest.approx(tomorrow - result["NPV"], abs=1e-10)
    assert result["THETA"] == pytest.approx(365 * result["THETA_1D"], rel=0.01)


@pytest.mark.parametrize(
    "terms", [asian(averaging_dates=[day(-9), day(9)]), lookback(monitoring_dates=[day(-9), day(9)])]
)
def test_a_missing_fixing_is_named(terms):
    with pytest.raises(MissingMarketDataError, match=f"ACME.*{day(-9)}"):
        npv(terms, ENV)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (asian(), "either averaging_dates or monitoring"),
        (asian(monitoring="Continuous"), "needs start_date"),
        (asian(**CONTINUOUS), "running_average: it is needed"),
        (asian(monitoring="Continuous", start_date=day(5), running_average=99), "does not begin until"),
        (asian(averaging_dates=[day(9)], running_average=99), "dates take fixings"),
        (asian(averaging_dates=[day(400)]), "after expiry"),
        (asian(averaging_dates=[day(9)], strike_type="Floating"), "takes no strike"),
        (lookback(strike=None), "needs a strike"),
        (lookback(strike_ratio=1.1), "strike_ratio needs"),
        (lookback(running_min=110, running_max=105), "above running_max"),
        (lookback(window_start=day(50), window_end=day(40)), "after window_end"),
        (lookback(window_start=day(50), running_max=104), "does not begin until"),
        (lookback(window_end=day(-5)), "running_max: it is needed"),
        (lookback(window_end=day(5), monitoring_dates=[day(9)]), "none of monitoring_dates"),
    ],
)
def test_terms_that_contradict_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        npv(terms, ENV)
