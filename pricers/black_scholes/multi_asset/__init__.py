"""Options on several correlated assets, or on an asset and an exchange rate."""
