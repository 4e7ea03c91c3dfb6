"""Offers the parameter of the Black pricers to the registry."""

from framework import Parameter, hookimpl


@hookimpl
def eqpricer_parameters() -> list[Parameter]:
    description = "Give a European digital the value of a tight call spread on the surface."
    return [Parameter("SMILE_ADJUSTMENT", bool, False, description)]
