"""How a pricing parameter is defined and read."""

from collections.abc import Mapping
from typing import Any

from attrs import frozen

from framework.errors import InputError, located
from framework.inputs.readers import as_mapping, read_as
from framework.names import Catalogue


@frozen
class Parameter:
    """A setting that a pricer reads as `market.parameters[name]`. `type` is an annotation, as on a `terms` field."""

    name: str
    type: Any
    default: Any
    description: str


def read_parameters(known: Catalogue[Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
    """`given` under proper names, converted and checked. None asks for the default."""
    values: dict[str, Any] = {}
    for written, value in as_mapping(given).items():
        parameter = known.find(written)
        if parameter.name in values:
            raise InputError(f"parameter {parameter.name} is given twice")
        with located(f"parameter {parameter.name}"):
            values[parameter.name] = parameter.default if value is None else read_as(parameter.type, value)
    return values
