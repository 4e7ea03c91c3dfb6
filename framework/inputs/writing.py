"""`terms` objects back to YAML that reads as they were."""

from collections.abc import Mapping
from datetime import date, time
from decimal import Decimal
from typing import Any

import attrs
import yaml

from framework.dates import Calendar, Tenor
from framework.errors import InputError
from framework.inputs.meanings import key_of
from framework.inputs.values import Percentage


def written(value: Any) -> Any:
    """The value in mappings, lists and scalars. Fields at their defaults are left out."""
    if isinstance(value, Percentage):
        return f"{(Decimal(repr(float(value))) * 100).normalize():f}%"
    if isinstance(value, Tenor | Calendar | time):
        return str(value)
    if isinstance(value, float):
        return float(value)
    if isinstance(value, str | int | date | None):
        return str(value) if isinstance(value, str) else value
    if attrs.has(type(value)):
        given = ((field, getattr(value, field.name)) for field in attrs.fields(type(value)))
        return {key_of(field): written(each) for field, each in given if each != field.default}
    if isinstance(value, Mapping):
        return {written(key): written(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [written(each) for each in value]
    raise InputError(f"a {type(value).__name__} cannot be written to a file")


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def as_yaml(document: Any, in_lines: bool = False) -> str:
    """Innermost mappings and lists share a line, unless `in_lines`."""
    flow = False if in_lines else None
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, default_flow_style=flow, allow_unicode=True, width=110)
