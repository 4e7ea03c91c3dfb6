"""Offers the rarer options on one underlying to the registry."""

from framework import Product, hookimpl
from products.options.contingent import ExecutiveOption, WriterExtendibleOption
from products.options.extremes import ExtremeSpreadOption, LookBarrierOption, SoftBarrierOption
from products.options.piecewise import CallSpreadOption, GapOption, SupershareOption
from products.options.strips import RatchetOption, TimeSwitchOption


@hookimpl
def eqpricer_products() -> list[type[Product]]:
    return [
        *(CallSpreadOption, GapOption, SupershareOption),
        *(ExecutiveOption, WriterExtendibleOption),
        *(TimeSwitchOption, RatchetOption),
        *(SoftBarrierOption, LookBarrierOption, ExtremeSpreadOption),
    ]
