"""Methods that know no model: Monte Carlo, finite differences, trees, quadrature and roots."""
