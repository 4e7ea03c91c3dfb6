"""The one layer through which books, environments, chains and fixings are read."""

from framework.inputs.fields import (
    Correlation,
    Currency,
    Dates,
    NonNegative,
    Pillar,
    Positive,
    Range,
    Rate,
    Volatility,
)
from framework.inputs.terms import replaced, terms

__all__ = [
    "Correlation",
    "Currency",
    "Dates",
    "NonNegative",
    "Pillar",
    "Positive",
    "Range",
    "Rate",
    "Volatility",
    "replaced",
    "terms",
]
