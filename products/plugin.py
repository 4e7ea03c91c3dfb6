"""Offers the products to the registry."""

import products
from framework import Product, hookimpl


@hookimpl
def eqpricer_products() -> list[type[Product]]:
    """Every product that the package exports, but for the base class that it exports for plug-ins."""
    exported = (getattr(products, name) for name in products.__all__ if name != "ExpiringOption")
    return [each for each in exported if isinstance(each, type) and issubclass(each, Product)]
