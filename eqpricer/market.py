"""The shapes of market data, and the view of it that pricers get.

These are the names of `framework.market`.
"""

from framework.market import *
from framework.market import __all__ as __all__
