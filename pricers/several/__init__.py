"""Pricers for several assets, and the formulas for payment in another currency."""
