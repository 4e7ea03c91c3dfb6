"""Offers the options on several assets to the registry."""

from framework import Product, hookimpl
from products.several.autocallable import Autocallable
from products.several.baskets import BasketOption, PerformanceOption, SpreadOption
from products.several.linked_fx import EquityLinkedFXOption
from products.several.two_strikes import DualStrikeOption, TwoAssetCorrelationOption, TwoAssetDigitalOption


@hookimpl
def eqpricer_products() -> list[type[Product]]:
    return [
        BasketOption,
        PerformanceOption,
        SpreadOption,
        Autocallable,
        TwoAssetCorrelationOption,
        TwoAssetDigitalOption,
        DualStrikeOption,
        EquityLinkedFXOption,
    ]
