"""Curves, dividends, borrow, surfaces and fixings, and the builders that make them.

Each builder takes the keys of its entry in an environment file, for environments made in Python.
"""

from marketdata.chains.chain import OptionChainFile
from marketdata.chains.implied_discount import ImpliedDiscount
from marketdata.chains.implied_dividend import ImpliedDividend
from marketdata.chains.surface import OptionChain
from marketdata.curves import BorrowCurve, Curve, DividendCurve
from marketdata.fixings import Fixings
from marketdata.surfaces import Volatilities

__all__ = [
    "BorrowCurve",
    "Curve",
    "DividendCurve",
    "Fixings",
    "ImpliedDiscount",
    "ImpliedDividend",
    "OptionChain",
    "OptionChainFile",
    "Volatilities",
]
