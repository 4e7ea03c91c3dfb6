"""Shares, futures, forwards, swaps and CFDs, whose values need no volatility."""
