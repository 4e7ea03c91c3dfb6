"""One trade in one market: its pricer, its valuation, and what a measure is computed from."""
