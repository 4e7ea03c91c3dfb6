"""Formulas for European options on one asset."""
