"""Offers the formulas for vanilla options to the registry."""

from framework import Pricer, hookimpl
from pricers.analytic.vanilla import Black1FAnalyticDiscreteVanilla, Black1FAnalyticVanilla


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    return [Black1FAnalyticVanilla, Black1FAnalyticDiscreteVanilla]
