"""Local volatility (Dupire, 1994) from any surface: by finite differences, on a tree, and by simulation."""
