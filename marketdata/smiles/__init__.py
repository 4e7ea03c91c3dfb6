"""An arbitrage-free volatility surface, and its fit to bids and asks."""
