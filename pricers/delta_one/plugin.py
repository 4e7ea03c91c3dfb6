"""Offers the pricers of linear products and swaps to the registry, with their measures and parameter."""

from functools import partial

from framework import MeasureDefinition, Parameter, Pricer, RefusalError, hookimpl
from framework.calculation.calculation import Calculation
from framework.measures.values import with_cash
from pricers.delta_one.cfd import CFDConvertibleArbitrage, CFDDirectional, CFDPairTrading, CFDRiskArbitrage
from pricers.delta_one.dividend_swap import DividendSwap
from pricers.delta_one.equity_swap import EquityLinkedSwap, EquityLinkedSwapAccrual
from pricers.delta_one.shares import Equity, FutureEquity, OTCEquity
from pricers.replication.variance_swap import CarrLeeVolatilityDerivative


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    return [
        *(Equity, FutureEquity, OTCEquity),
        *(DividendSwap, EquityLinkedSwap, EquityLinkedSwapAccrual, CarrLeeVolatilityDerivative),
        *(CFDDirectional, CFDPairTrading, CFDRiskArbitrage, CFDConvertibleArbitrage),
    ]


def _fair_level(measure: str, needs: str, calculation: Calculation) -> float:
    level = calculation.own(measure)
    if calculation.engine is None:  # on the day of its last payment, a swap still has a level that makes that zero
        level = calculation.revalue(with_cash(calculation.market), frozenset({measure})).valuation.measures.get(measure)
    if level is None:
        trade = f"{calculation.product.label()} ({calculation.remainder.status}) by {calculation.pricer.name}"
        raise RefusalError(f"{measure} needs {needs}, and does not apply to this {trade}")
    return float(level)


@hookimpl
def eqpricer_measures() -> list[MeasureDefinition]:
    return [
        MeasureDefinition(
            "FAIR_STRIKE",
            partial(_fair_level, "FAIR_STRIKE", "a dividend, variance or volatility swap that is not yet settled"),
            "The strike at which a dividend, variance or volatility swap is worth 0, fees apart.",
        ),
        MeasureDefinition(
            "FAIR_SPREAD",
            partial(_fair_level, "FAIR_SPREAD", "an equity swap, marked to market, with interest still to pay"),
            "The `funding_spread` at which an equity swap is worth 0, fees apart.",
        ),
    ]


@hookimpl
def eqpricer_parameters() -> list[Parameter]:
    description = "Under EquityLinkedSwapAccrual, a period's flows leave the value at its end, not at payment."
    return [Parameter("FIXING_DATE_ACCRUAL", bool, False, description)]
