"""Offers the vanilla options to the registry."""

from framework import Product, hookimpl
from products.options.vanilla import Certificate, ETOEquity, ETOEquityIndex, OTCEquityOption, VanillaOption, Warrant


@hookimpl
def eqpricer_products() -> list[type[Product]]:
    return [VanillaOption, ETOEquity, ETOEquityIndex, OTCEquityOption, Warrant, Certificate]
