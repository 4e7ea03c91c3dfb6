"""Offers the one-asset formulas to the registry."""

from framework import Parameter, Pricer, hookimpl
from pricers.black_scholes.american.perpetual import Black1FAnalyticPerpetual
from pricers.black_scholes.american.pricers import (
    Black1FAmericanIntegral,
    Black1FBaroneAdesiWhaley,
    Black1FBjerksundStensland,
)
from pricers.black_scholes.american.roll_geske_whaley import Black1FRollGeskeWhaley
from pricers.black_scholes.analytic.asian import Black1FAnalyticAsian, Black1FLevyAsian
from pricers.black_scholes.analytic.barrier import Black1FAnalyticBarrier
from pricers.black_scholes.analytic.black_scholes_merton import Black1FAnalyticDiscreteVanilla, Black1FAnalyticVanilla
from pricers.black_scholes.analytic.call_spread_gap_supershare import (
    Black1FAnalyticCallSpread,
    Black1FAnalyticGap,
    Black1FAnalyticSupershare,
)
from pricers.black_scholes.analytic.chooser_compound import Black1FSemiAnalyticChooser, Black1FSemiAnalyticCompound
from pricers.black_scholes.analytic.digital import Black1FAnalyticDigital
from pricers.black_scholes.analytic.hart_ross_bermin import (
    Black1FAnalyticExtremeSpread,
    Black1FAnalyticLookBarrier,
    Black1FAnalyticSoftBarrier,
)
from pricers.black_scholes.analytic.lookback import Black1FAnalyticLookback
from pricers.black_scholes.analytic.ratchet import Black1FAnalyticRatchet, Black1FAnalyticTimeSwitch
from pricers.black_scholes.analytic.writer_extendible import Black1FAnalyticExecutive, Black1FAnalyticWriterExtendible
from pricers.black_scholes.multi_asset.ju import BlackNFJuAnalyticVanilla
from pricers.black_scholes.multi_asset.lattice_pricer import Black2FLattice
from pricers.black_scholes.multi_asset.monte_carlo import BlackNFMonteCarlo
from pricers.black_scholes.multi_asset.two_assets import Black2FAnalytic
from pricers.black_scholes.quanto_compo import (
    Black1FAnalyticCompo,
    Black1FAnalyticQuanto,
    Black2FAnalyticEquityLinkedFX,
)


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
        Black1FAmericanIntegral,
        Black1FBaroneAdesiWhaley,
        Black1FBjerksundStensland,
        Black1FRollGeskeWhaley,
        Black1FAnalyticPerpetual,
        Black1FAnalyticQuanto,
        Black1FAnalyticCompo,
        Black2FAnalytic,
        Black2FAnalyticEquityLinkedFX,
        BlackNFJuAnalyticVanilla,
        Black2FLattice,
        BlackNFMonteCarlo,
    ]


@hookimpl
def eqpricer_parameters() -> list[Parameter]:
    description = "Give a European digital the value of a tight call spread on the surface."
    return [Parameter("SMILE_ADJUSTMENT", bool, False, description)]
