"""Formulas for American options under constant rates and volatility."""
