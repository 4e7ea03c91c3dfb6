"""Offers the pricing parameters that the framework itself reads."""

from typing import Annotated, Literal

from framework.calculation.parameter import Parameter
from framework.inputs import Range, Rate, Volatility
from framework.plugins.hookspecs import hookimpl


@hookimpl
def eqpricer_parameters() -> list[Parameter]:
    sides = Literal["MID", "BID", "ASK", "LAST", "OPEN", "CLOSE", "HIGH", "LOW"]
    dividend_models = Literal["Escrowed", "Continuous", "Spot"]
    rate_shift = Annotated[float, Range(least=1e-7, most=0.1)]
    rise = Annotated[float, Range(above=0, percent_from=2)]
    spot_days = Annotated[int, Range(least=0, most=30)]
    return [
        Parameter("QuoteUsage", sides, "MID", "The side of a quote that serves as spot."),
        Parameter("INSTANCE_TYPE", Literal["LAST", "OPEN", "CLOSE"], "LAST", "Which of an item's `instances` is used."),
        Parameter("USE_MARKS", bool, False, "Take PRICE, NPV and NPV_BASE from the environment's `marks`."),
        Parameter("INCLUDE_FEES", bool, False, "Count the trade's fees in NPV and CASH."),
        Parameter("NPV_INCLUDE_CASH", bool, False, "Count flows due on the valuation date in NPV."),
        Parameter("VALUE_INTRADAYS", bool, False, "On its expiry date, give an option the time left to the close."),
        Parameter("EXACT_TIME", bool, False, "As VALUE_INTRADAYS, with the exact time to an expiry on any date."),
        Parameter("ACCRUE_YIELD", bool, False, "Let a yield stand for the past dividends of a period that lists none."),
        Parameter("SPOT_DAYS", spot_days, 0, "Give values and Greeks as of so many business days after today."),
        Parameter("BORROW_SPREAD", Rate, None, "Replaces any borrow curve with this spread."),
        Parameter("DIVIDEND_YIELD", Rate, None, "Replaces the yield and all cash dividends to come with this yield."),
        Parameter("VOLATILITY", Volatility, None, "Replaces each underlying's surface with this flat volatility."),
        Parameter("DIVIDEND_MODEL", dividend_models, "Escrowed", "How cash dividends act on the price's path."),
        Parameter("NEAREST_CORRELATION", bool, False, "Replace an invalid correlation matrix with the nearest valid."),
        Parameter("NUMERIC_RHO_SHIFT", rate_shift, 0.01, "The central shift behind a bumped rho."),
        Parameter("NUMERIC_RHO2_SHIFT", rise, 0.10, "The rise in unannounced cash dividends behind RHO2."),
    ]
