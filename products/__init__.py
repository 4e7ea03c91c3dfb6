"""Contract terms and payoffs. Products know no market and no model."""

from products.linear.cfd import ConvertibleArbitrageCFD, DirectionalCFD, PairTradingCFD, RiskArbitrageCFD
from products.linear.dividend_swap import DividendPeriod, DividendSwap
from products.linear.equity_swap import EquityLinkedSwap
from products.linear.shares import ADR, Equity, EquityFuture, OTCEquity
from products.linear.variance_swap import VarianceSwap, VolatilitySwap
from products.multi_asset.baskets import BasketOption, PerformanceOption, SpreadOption
from products.multi_asset.linked_fx import EquityLinkedFXOption
from products.multi_asset.two_strikes import DualStrikeOption, TwoAssetCorrelationOption, TwoAssetDigitalOption
from products.notes.accumulator import Accumulator
from products.notes.autocallable import Autocallable
from products.notes.note import Note
from products.notes.payout import RedemptionRow
from products.options.asian import AsianOption
from products.options.barrier import BarrierOption
from products.options.base import ExpiringOption, OptionType
from products.options.chooser_compound import ChooserOption, CompoundOption
from products.options.cliquet import CliquetOption
from products.options.digital import DigitalBarrierOption, DigitalOption
from products.options.executive import ExecutiveOption
from products.options.extremes import ExtremeSpreadOption, LookBarrierOption, SoftBarrierOption
from products.options.forward_start import ForwardStartOption
from products.options.lookback import LookbackOption
from products.options.perpetual import PerpetualOption
from products.options.piecewise import CallSpreadOption, GapOption, SupershareOption
from products.options.ratchet import RatchetOption
from products.options.time_switch import TimeSwitchOption
from products.options.vanilla import Certificate, ETOEquity, ETOEquityIndex, OTCEquityOption, VanillaOption, Warrant
from products.options.writer_extendible import WriterExtendibleOption
from products.paths import Paths, Window, continuous
from products.watch import Watch

__all__ = [
    "ADR",
    "Accumulator",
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
    "Note",
    "OTCEquity",
    "OTCEquityOption",
    "OptionType",
    "PairTradingCFD",
    "Paths",
    "PerformanceOption",
    "PerpetualOption",
    "RatchetOption",
    "RedemptionRow",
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
