"""Every first derivative of a simulated price from one sweep: the payoff is traced once, then run forward and back."""
