"""Contract terms and payoffs. Products know no market and no model."""

from products.options.vanilla import Certificate, ETOEquity, ETOEquityIndex, OTCEquityOption, VanillaOption, Warrant

__all__ = ["Certificate", "ETOEquity", "ETOEquityIndex", "OTCEquityOption", "VanillaOption", "Warrant"]
