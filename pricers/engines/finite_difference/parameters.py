"""Offers the PDE's parameters to the registry."""

from typing import Annotated, Literal

from framework import Parameter, hookimpl
from framework.inputs import Range


@hookimpl
def eqpricer_parameters() -> list[Parameter]:
    levels = Annotated[int, Range(least=0, most=9)]
    schemes = Literal["Rannacher", "TR-BDF2", "CrankNicolson", "EulerImplicit", "EulerExplicit", "LawsonMorris"]
    return [
        Parameter(
            "ACCURACY_LEVEL",
            levels,
            6,
            "The size of the PDE's grid. Two levels double it. Also a model's simulated steps.",
        ),
        Parameter("FD_SCHEME", schemes, "Rannacher", "How the PDE steps in time."),
    ]
