from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from framework import InputError
from framework.dates import Calendar, Tenor, schedule, year_fraction
from tests.quantlib import ql_date

DATES = st.dates(date(2012, 1, 1), date(2040, 1, 1))
MONTH_ENDS = st.builds(lambda d, back: d.replace(day=1) - timedelta(back), DATES, st.integers(0, 2))
DAY_COUNTS = {
    "ACT/365F": ql.Actual365Fixed(),
    "ACT/360": ql.Actual360(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}


@pytest.mark.parametrize("name", DAY_COUNTS)
@given(DATES | MONTH_ENDS, DATES | MONTH_ENDS)
def test_day_counts_match_quantlib(name, one, other):
    start, end = sorted((one, other))
    expected = DAY_COUNTS[name].yearFraction(ql_date(start), ql_date(end))
    assert year_fraction(start, end, name) == pytest.approx(expected, abs=1e-13)
    assert year_fraction(start, np.array([end], "datetime64[D]"), name)[0] == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize(("name", "theirs"), [("NYSE", ql.UnitedStates(ql.UnitedStates.NYSE)), ("TARGET", ql.TARGET())])
@given(DATES, st.integers(1, 300))
def test_calendars_match_quantlib(name, theirs, start, days):
    assert ql_date(Calendar(name).advance(start, days)) == theirs.advance(ql_date(start), days, ql.Days)
    assert ql_date(Calendar(name).roll(start)) == theirs.adjust(ql_date(start), ql.ModifiedFollowing)


@given(DATES | MONTH_ENDS, st.sampled_from(["10D", "2W", "1M", "18M", "5Y"]))
def test_tenors_match_quantlib(start, tenor):
    assert ql_date(Tenor.parse(tenor).after(start)) == ql_date(start) + ql.Period(tenor)


def test_a_schedule_steps_from_its_start_and_keeps_both_ends():
    assert schedule(date(2026, 1, 31), date(2026, 5, 30), Tenor.parse("1M")) == (
        date(2026, 1, 31),
        date(2026, 2, 27),
        date(2026, 3, 31),
        date(2026, 4, 30),
        date(2026, 5, 30),
    )
    daily = schedule(date(2026, 1, 15), date(2026, 1, 21), Tenor.parse("1D"), Calendar("NYSE"))
    assert [each.day for each in daily] == [15, 16, 20, 21]


def test_an_unknown_calendar_is_refused():
    with pytest.raises(InputError, match="did you mean NYSE"):
        Calendar("NYSEE")
