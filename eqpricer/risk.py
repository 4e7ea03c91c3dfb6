"""The risk of a book, for any product and pricer, by changing the environment and repricing.

These are the names of `framework.risk`.
"""

from framework.risk import *
from framework.risk import __all__ as __all__
