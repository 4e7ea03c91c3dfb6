"""Offers Asians and lookbacks to the registry."""

from framework import Product, hookimpl
from products.options.asian import AsianOption
from products.options.lookback import LookbackOption


@hookimpl
def eqpricer_products() -> list[type[Product]]:
    return [AsianOption, LookbackOption]
