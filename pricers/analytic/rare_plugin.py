"""Offers the formulas for the rarer options on one underlying to the registry."""

from framework import Pricer, hookimpl
from pricers.analytic.contingent import Black1FAnalyticExecutive, Black1FAnalyticWriterExtendible
from pricers.analytic.extremes import (
    Black1FAnalyticExtremeSpread,
    Black1FAnalyticLookBarrier,
    Black1FAnalyticSoftBarrier,
)
from pricers.analytic.piecewise import Black1FAnalyticCallSpread, Black1FAnalyticGap, Black1FAnalyticSupershare
from pricers.analytic.strips import Black1FAnalyticRatchet, Black1FAnalyticTimeSwitch


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    return [
        *(Black1FAnalyticCallSpread, Black1FAnalyticGap, Black1FAnalyticSupershare),
        *(Black1FAnalyticExecutive, Black1FAnalyticWriterExtendible),
        *(Black1FAnalyticTimeSwitch, Black1FAnalyticRatchet),
        *(Black1FAnalyticSoftBarrier, Black1FAnalyticLookBarrier, Black1FAnalyticExtremeSpread),
    ]
