"""The ways in which a market can be moved."""

from enum import StrEnum


class Factor(StrEnum):
    """What a shift moves. Each is applied to one name; the comment says which, and in what unit."""

    SPOT = "spot"  # underlying; relative
    FX = "fx"  # quoted pair; relative
    VOLATILITY = "volatility"  # underlying or pair; added to every quote
    RATE = "rate"  # currency; added to its continuous zero rates, for discounting and growth alike
    DISCOUNT = "discount"  # currency; as RATE, for discounting alone
    GROWTH = "growth"  # underlying; added to its growth rate
    DIVIDEND_YIELD = "dividend yield"  # underlying; added
    CASH_DIVIDENDS = "cash dividends"  # underlying; relative, on those to come that are not announced
    CORRELATION = "correlation"  # "A/B" as the environment writes the pair; added
