"""Offers cliquets to the registry."""

from framework import Product, hookimpl
from products.options.cliquet import CliquetOption


@hookimpl
def eqpricer_products() -> list[type[Product]]:
    return [CliquetOption]
