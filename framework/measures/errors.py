"""GREEK_ERRORS."""

from collections.abc import Mapping

from framework.calculation.calculation import Calculation
from framework.calculation.measure import MeasureDefinition
from framework.numerics import Sampled
from framework.plugins.hookspecs import hookimpl

_NO_GREEKS = frozenset({"GREEK_ERRORS", "PRICE", "NPV", "NPV_BASE", "CASH", "DETAILED_DATA", "MODEL", "PAYOFF"})


def _errors(calculation: Calculation) -> dict[str, float]:
    """When they are wanted, a simulation's prices are `Sampled`, and so is whatever a measure makes of them."""
    errors: dict[str, float] = {}
    for measure in (each for each in calculation.asked if each not in _NO_GREEKS):
        value = calculation.reported(measure)
        entries = (
            {f"{measure}.{key}": each for key, each in value.items()}
            if isinstance(value, Mapping)
            else {measure: value}
        )
        errors |= {key: each.error for key, each in entries.items() if isinstance(each, Sampled)}
    return errors


@hookimpl
def eqpricer_measures() -> list[MeasureDefinition]:
    description = "The standard error of each simulated Greek that is asked for, as `DELTA` or `DELTA.ACME`."
    return [MeasureDefinition("GREEK_ERRORS", _errors, description)]
