"""From a trade and a market to a result."""
