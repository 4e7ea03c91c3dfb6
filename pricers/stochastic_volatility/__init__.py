"""Heston's model, with jumps (Bates, and Merton as its limit), and a log-OU volatility."""
