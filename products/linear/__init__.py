"""Shares, futures, forwards, swaps and contracts for difference."""
