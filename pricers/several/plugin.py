"""Offers the pricers of several assets and currencies to the registry."""

from framework import Pricer, hookimpl
from pricers.several.currencies import Black1FAnalyticCompo, Black1FAnalyticQuanto, Black2FAnalyticEquityLinkedFX
from pricers.several.early_exercise import Black2FLattice
from pricers.several.ju import BlackNFJuAnalyticVanilla
from pricers.several.simulation import BlackNFMonteCarlo
from pricers.several.two_assets import Black2FAnalytic


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    return [
        Black1FAnalyticQuanto,
        Black1FAnalyticCompo,
        Black2FAnalytic,
        Black2FAnalyticEquityLinkedFX,
        BlackNFJuAnalyticVanilla,
        Black2FLattice,
        BlackNFMonteCarlo,
    ]
