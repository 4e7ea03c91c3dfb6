"""Offers the trees' parameter to the registry."""

from typing import Annotated

from framework import Parameter, hookimpl
from framework.inputs import Range
from pricers.engines.trees.pricer import MOST_STEPS


@hookimpl
def eqpricer_parameters() -> list[Parameter]:
    steps = Annotated[int, Range(least=1, most=MOST_STEPS)]
    return [Parameter("NUMBER_OF_STEPS", steps, None, "The steps of a tree, in place of its own choice.")]
