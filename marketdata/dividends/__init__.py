"""Dividend curves that are written out, projected or derived."""
