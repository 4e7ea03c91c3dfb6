"""The one layer through which books, environments, chains and fixings are read.

These are the names of `framework.inputs`.
"""

from framework.inputs import *
from framework.inputs import __all__ as __all__
