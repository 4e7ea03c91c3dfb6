"""Binomial and trinomial trees in one factor."""
