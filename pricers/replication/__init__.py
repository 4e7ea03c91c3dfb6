"""Values that follow from the surface's vanillas, with no model of the path."""
