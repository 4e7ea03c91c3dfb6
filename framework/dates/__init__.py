"""Day counts, calendars, tenors and schedules."""

from framework.dates.calendars import Calendar
from framework.dates.daycounts import Clock, DayCount, SurfaceDayCount, When, days_between, year_fraction
from framework.dates.schedules import schedule
from framework.dates.tenors import Tenor

__all__ = [
    "Calendar",
    "Clock",
    "DayCount",
    "SurfaceDayCount",
    "Tenor",
    "When",
    "days_between",
    "schedule",
    "year_fraction",
]
