"""Day counts, calendars, tenors and schedules.

These are the names of `framework.dates`.
"""

from framework.dates import *
from framework.dates import __all__ as __all__
