"""Formulas and approximations for early exercise."""
