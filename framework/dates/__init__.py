"""Day counts, calendars, tenors and schedules."""

from framework.dates.calendars import Calendar
from framework.dates.daycounts import Clock, DayCount, When, days_between, year_fraction
from framework.dates.tenors import Tenor, schedule

__all__ = ["Calendar", "Clock", "DayCount", "Tenor", "When", "days_between", "schedule", "year_fraction"]
