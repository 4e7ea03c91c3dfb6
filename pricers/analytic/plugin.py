"""Offers the one-asset formulas to the registry."""

from framework import Parameter, Pricer, hookimpl
from pricers.analytic.asian import Black1FAnalyticAsian, Black1FLevyAsian
from pricers.analytic.barrier import Black1FAnalyticBarrier
from pricers.analytic.contingent import Black1FAnalyticExecutive, Black1FAnalyticWriterExtendible
from pricers.analytic.decisions import Black1FSemiAnalyticChooser, Black1FSemiAnalyticCompound
from pricers.analytic.digital import Black1FAnalyticDigital
from pricers.analytic.extremes import (
    Black1FAnalyticExtremeSpread,
    Black1FAnalyticLookBarrier,
    Black1FAnalyticSoftBarrier,
)
from pricers.analytic.lookback import Black1FAnalyticLookback
from pricers.analytic.piecewise import Black1FAnalyticCallSpread, Black1FAnalyticGap, Black1FAnalyticSupershare
from pricers.analytic.strips import Black1FAnalyticRatchet, Black1FAnalyticTimeSwitch
from pricers.analytic.vanilla import Black1FAnalyticDiscreteVanilla, Black1FAnalyticVanilla


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    return [
        Black1FAnalyticAsian,
        Black1FAnalyticBarrier,
        Black1FAnalyticCallSpread,
        Black1FAnalyticDigital,
        Black1FAnalyticDiscreteVanilla,
        Black1FAnalyticExecutive,
        Black1FAnalyticExtremeSpread,
        Black1FAnalyticGap,
        Black1FAnalyticLookBarrier,
        Black1FAnalyticLookback,
        Black1FAnalyticRatchet,
        Black1FAnalyticSoftBarrier,
        Black1FAnalyticSupershare,
        Black1FAnalyticTimeSwitch,
        Black1FAnalyticVanilla,
        Black1FAnalyticWriterExtendible,
        Black1FLevyAsian,
        Black1FSemiAnalyticChooser,
        Black1FSemiAnalyticCompound,
    ]


@hookimpl
def eqpricer_parameters() -> list[Parameter]:
    description = "Give a European digital the value of a tight call spread on the surface."
    return [Parameter("SMILE_ADJUSTMENT", bool, False, description)]
