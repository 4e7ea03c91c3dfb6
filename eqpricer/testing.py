"""Checks for a plug-in author to run on a pricer.

These are the names of `framework.testing`.
"""

from framework.testing import *
from framework.testing import __all__ as __all__
