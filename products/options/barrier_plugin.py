"""Offers digitals, barriers, forward starts, choosers and compounds to the registry."""

from framework import Product, hookimpl
from products.options.barrier import BarrierOption
from products.options.deferred import ChooserOption, CompoundOption, ForwardStartOption
from products.options.digital import DigitalBarrierOption, DigitalOption


@hookimpl
def eqpricer_products() -> list[type[Product]]:
    return [DigitalOption, BarrierOption, DigitalBarrierOption, ForwardStartOption, ChooserOption, CompoundOption]
