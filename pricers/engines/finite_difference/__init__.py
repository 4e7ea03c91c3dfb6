"""Finite differences in one factor."""
