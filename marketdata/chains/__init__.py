"""Option chains, and the curves and surfaces that they imply."""
