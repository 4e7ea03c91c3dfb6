"""Offers the formulas for Asians and lookbacks to the registry."""

from framework import Pricer, hookimpl
from pricers.analytic.asian import Black1FAnalyticAsian, Black1FLevyAsian
from pricers.analytic.lookback import Black1FAnalyticLookback


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    return [Black1FAnalyticAsian, Black1FLevyAsian, Black1FAnalyticLookback]
