"""Day counts, calendars, tenors and schedules."""

from framework.dates.calendars import Calendar
from framework.dates.daycounts import DayCount, When, year_fraction
from framework.dates.tenors import Tenor, schedule

__all__ = ["Calendar", "DayCount", "Tenor", "When", "schedule", "year_fraction"]
