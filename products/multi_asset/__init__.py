"""Options on several assets, or on an asset and an exchange rate."""
