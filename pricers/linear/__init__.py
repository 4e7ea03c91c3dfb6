"""Pricers that need no model: shares, futures, forwards, swaps and contracts for difference."""
