import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from framework.dates import Calendar
from tests.quantlib import ql_date
from tests.support import TODAY, day, environment, option, price

PILLARS = {day(91): 0.02, day(365): 0.035, day(732): 0.03, day(1826): 0.045}
BETWEEN = [day(days) for days in range(92, 1826, 53)]


def curve(**entry):
    return environment(discount_curves={"USD": entry}).market().discounting("USD")


def test_log_linear_and_linear_match_quantlib():
    dates, count = [ql_date(each) for each in (TODAY, *PILLARS)], ql.Actual365Fixed()
    discounts = [1.0, *(math.exp(-rate * (when - TODAY).days / 365) for when, rate in PILLARS.items())]
    theirs = {
        "LogLinear": ql.DiscountCurve(dates, discounts, count),
        "Linear": ql.ZeroCurve(dates, [0.02, *PILLARS.values()], count),
    }
    for name, reference in theirs.items():
        expected = [reference.discount(ql_date(each)) for each in BETWEEN]
        assert curve(pillars=PILLARS, interpolation=name).discount(BETWEEN) == pytest.approx(expected, abs=1e-14)


def test_the_spline_matches_quantlib():
    spline = ql.CubicNaturalSpline([(each - TODAY).days / 365 for each in PILLARS], list(PILLARS.values()))
    expected = [spline(years) * years for years in ((each - TODAY).days / 365 for each in BETWEEN)]
    assert curve(pillars=PILLARS, interpolation="Spline").integral(BETWEEN) == pytest.approx(expected, abs=1e-14)


def test_daily_compounding_has_one_simple_overnight_rate_between_pillars():
    days = Calendar("NYSE").business_days(day(91), day(365))
    discounts = curve(pillars=PILLARS, interpolation="DailyCompoundingForward", calendar="NYSE").discount(days)
    overnight = (discounts[:-1] / discounts[1:] - 1) * 365 / np.diff([each.toordinal() for each in days])
    assert np.ptp(overnight) < 1e-12


@pytest.mark.parametrize("interpolation", ["LogLinear", "Linear", "Spline", "DailyCompoundingForward"])
def test_pillars_are_met_and_the_zero_rate_is_flat_outside_them(interpolation):
    built = curve(pillars=PILLARS, interpolation=interpolation)
    for when, rate in (PILLARS | {day(10): 0.02, day(5000): 0.045}).items():
        expected = pytest.approx(rate * (when - TODAY).days / 365, rel=1e-12)
        assert built.integral(when) == expected and built.integral([when])[0] == expected


@pytest.mark.parametrize(
    ("compounding", "growth"), [("Simple", 1.12), ("Annual", 1.06**2), ("SemiAnnual", 1.03**4), ("Quarterly", 1.015**8)]
)
def test_compounding(compounding, growth):
    for entry in ({"rate": "6%"}, {"pillars": {"1Y": 0.01, "2Y": 0.06}}):
        assert curve(**entry, compounding=compounding).discount(date(2028, 1, 15)) == pytest.approx(1 / growth)


def test_a_grid_is_linear_in_volatility_by_strike_and_in_variance_by_time():
    grid = {day(365): {90: 0.3, 110: 0.2}, day(730): {80: 0.32, 100: 0.24}}
    asset = environment(volatilities={"ACME": {"grid": grid}}).market().asset("ACME")
    assert asset.variance(day(438), 95.0) == pytest.approx(0.8 * 0.275**2 + 0.2 * 2 * 0.26**2)
    assert asset.volatility([day(9), day(9999)], np.array([500, 1])) == pytest.approx([0.2, 0.32])


def test_vega_shifts_the_quotes_and_not_the_interpolated_volatility():
    def value(shift, measure):
        env = environment(volatilities={"ACME": {"pillars": {"3M": 0.6 + shift, "2Y": 0.25 + shift}}})
        return price(option(), env, [measure])[measure]

    assert value(0, "VEGA") == pytest.approx((value(1e-5, "NPV") - value(-1e-5, "NPV")) / 2e-5, rel=1e-7)
