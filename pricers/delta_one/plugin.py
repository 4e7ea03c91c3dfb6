"""Offers the swaps' measures and parameter to the registry."""

from functools import partial

from framework import Calculation, MeasureDefinition, Parameter, RefusalError, hookimpl


def _fair_level(measure: str, needs: str, calculation: Calculation) -> float:
    level = calculation.own(measure)
    if calculation.engine is None:  # on the day of its last payment, a swap still has a level that makes that zero
        with_cash = calculation.market.with_parameters(NPV_INCLUDE_CASH=True)
        level = calculation.revalue(with_cash, frozenset({measure})).valuation.measures.get(measure)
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
