"""Power options for eqpricer. The entry point names this module, and its hooks offer the rest."""

from typing import Literal

from eqpricer import Calculation, MeasureDefinition, Parameter, Pricer, Product, RefusalError, hookimpl
from eqpricer.market import Builder
from eqpricer_power.curve import NelsonSiegel
from eqpricer_power.pricer import Black1FAnalyticPower
from eqpricer_power.product import PowerOption


def _exercise_probability(calculation: Calculation) -> float:
    probability = calculation.own("EXERCISE_PROBABILITY")
    if probability is None:
        raise RefusalError(f"{calculation.pricer.name} gives no EXERCISE_PROBABILITY for this trade")
    return float(probability)


@hookimpl
def eqpricer_products() -> list[type[Product]]:
    return [PowerOption]


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    return [Black1FAnalyticPower]


@hookimpl
def eqpricer_routes() -> dict[str, list[str]]:
    return {PowerOption.label(): ["Black1FAnalyticPower", "Black1FMonteCarlo"]}


@hookimpl
def eqpricer_measures() -> list[MeasureDefinition]:
    return [MeasureDefinition("EXERCISE_PROBABILITY", _exercise_probability, "The chance of ending in the money.")]


@hookimpl
def eqpricer_parameters() -> list[Parameter]:
    description = "Where the formula for a power option reads the smile."
    return [Parameter("POWER_VOLATILITY_AT", Literal["Strike", "Forward"], "Strike", description)]


@hookimpl
def eqpricer_builders() -> list[type[Builder]]:
    return [NelsonSiegel]
