"""Mathematics on plain numbers and arrays that several packages share.

These are the names of `framework.numerics`.
"""

from framework.numerics import *
from framework.numerics import __all__ as __all__
