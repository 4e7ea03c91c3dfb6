"""Every pricer, and the bases for a new model.

These are the names of `pricers`.
"""

from pricers import *
from pricers import __all__ as __all__
