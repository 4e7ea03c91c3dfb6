"""Checks for a plug-in author to run on a pricer. Each raises an `AssertionError` that says what is wrong.

    def test_my_pricer():
        check_pricer("MyPricer", trade, env)

Give a live trade that the pricer accepts, away from any barrier.
"""

from framework.testing.checks import check_batch, check_edges, check_expiry, check_greeks, check_pickling, check_pricer
from framework.testing.term_check import check_terms

__all__ = [
    "check_batch",
    "check_edges",
    "check_expiry",
    "check_greeks",
    "check_pickling",
    "check_pricer",
    "check_terms",
]
