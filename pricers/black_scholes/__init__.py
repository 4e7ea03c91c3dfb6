"""Lognormal prices, each at one Black volatility read off its surface."""
