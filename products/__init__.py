"""Contract terms and payoffs. Products know no market and no model."""

from products.linear.cfd import ConvertibleArbitrageCFD, DirectionalCFD, PairTradingCFD, RiskArbitrageCFD
from products.linear.dividend_swap import DividendPeriod, DividendSwap
from products.linear.equity_swap import EquityLinkedSwap
from products.linear.shares import ADR, Equity, EquityFuture, OTCEquity
from products.linear.variance_swap import VarianceSwap, VolatilitySwap
from products.multi_asset.autocallable import Autocallable
from products.multi_asset.baskets import BasketOption, PerformanceOption, SpreadOption
from products.multi_asset.linked_fx import EquityLinkedFXOption
from products.multi_asset.two_strikes import DualStrikeOption, TwoAssetCorrelationOption, TwoAssetDigitalOption
from products.options.asian import AsianOption
from products.options.barrier import BarrierOption
from products.options.base import ExpiringOption, OptionType
from products.options.chooser_compound import ChooserOption, CompoundOption, ForwardStartOption
from products.options.cliquet import CliquetOption
from products.options.digital import DigitalBarrierOption, DigitalOption
from products.options.extremes import ExtremeSpreadOption, LookBarrierOption, SoftBarrierOption
from products.options.lookback import LookbackOption
from products.options.perpetual import PerpetualOption
from products.options.piecewise import CallSpreadOption, GapOption, SupershareOption
from products.options.ratchet import RatchetOption, TimeSwitchOption
from products.options.vanilla import Certificate, ETOEquity, ETOEquityIndex, OTCEquityOption, VanillaOption, Warrant
from products.options.watch import Watch
from products.options.writer_extendible import ExecutiveOption, WriterExtendibleOption
from products.paths import Paths, Window, continuous

__all__ = [
    "ADR",
    "AsianOption",
    "Autocallable",
    "BarrierOption",
    "BasketOption",
    "CallSpreadOption",
    "Certificate",
    "ChooserOption",
    "CliquetOption",
    "CompoundOption",
    "ConvertibleArbitrageCFD",
    "DigitalBarrierOption",
    "DigitalOption",
    "DirectionalCFD",
    "DividendPeriod",
    "DividendSwap",
    "DualStrikeOption",
    "ETOEquity",
    "ETOEquityIndex",
    "Equity",
    "EquityFuture",
    "EquityLinkedFXOption",
    "EquityLinkedSwap",
    "ExecutiveOption",
    "ExpiringOption",
    "ExtremeSpreadOption",
    "ForwardStartOption",
    "GapOption",
    "LookBarrierOption",
    "LookbackOption",
    "OTCEquity",
    "OTCEquityOption",
    "OptionType",
    "PairTradingCFD",
    "Paths",
    "PerformanceOption",
    "PerpetualOption",
    "RatchetOption",
    "RiskArbitrageCFD",
    "SoftBarrierOption",
    "SpreadOption",
    "SupershareOption",
    "TimeSwitchOption",
    "TwoAssetCorrelationOption",
    "TwoAssetDigitalOption",
    "VanillaOption",
    "VarianceSwap",
    "VolatilitySwap",
    "Warrant",
    "Watch",
    "Window",
    "WriterExtendibleOption",
    "continuous",
]
