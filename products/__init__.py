"""Contract terms and payoffs. Products know no market and no model."""

from products.options.barrier import BarrierOption
from products.options.deferred import ChooserOption, CompoundOption, ForwardStartOption
from products.options.digital import DigitalBarrierOption, DigitalOption
from products.options.vanilla import Certificate, ETOEquity, ETOEquityIndex, OTCEquityOption, VanillaOption, Warrant

__all__ = [
    "BarrierOption",
    "Certificate",
    "ChooserOption",
    "CompoundOption",
    "DigitalBarrierOption",
    "DigitalOption",
    "ETOEquity",
    "ETOEquityIndex",
    "ForwardStartOption",
    "OTCEquityOption",
    "VanillaOption",
    "Warrant",
]
