"""Offers the formulas for digitals, barriers, choosers and compounds to the registry."""

from framework import Parameter, Pricer, hookimpl
from pricers.analytic.barrier import Black1FAnalyticBarrier
from pricers.analytic.decisions import Black1FSemiAnalyticChooser, Black1FSemiAnalyticCompound
from pricers.analytic.digital import Black1FAnalyticDigital


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    return [Black1FAnalyticDigital, Black1FAnalyticBarrier, Black1FSemiAnalyticChooser, Black1FSemiAnalyticCompound]


@hookimpl
def eqpricer_parameters() -> list[Parameter]:
    description = "Give a European digital the value of a tight call spread on the surface."
    return [Parameter("SMILE_ADJUSTMENT", bool, False, description)]
