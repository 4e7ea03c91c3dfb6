"""The keys of an environment that are no sections of market data: read, or merged into what they were."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from framework.calculation.parameter import read_parameters
from framework.dates import DayCount
from framework.environment.marks import Marks, read_marks
from framework.errors import located
from framework.inputs import Correlation, Currency, read_as
from framework.inputs.fields import CurveName
from framework.inputs.values import to_instant
from framework.market.correlations import Correlations
from framework.names import EMPTY, FrozenMap
from framework.plugins.registry import Registry

SETTINGS: tuple[str, ...] = (
    "valuation_date",
    "day_count",
    "base_currency",
    "correlations",
    "parameters",
    "pricers",
    "marks",
)
SETTINGS += ("discounting",)

_PLAIN: Mapping[str, Any] = {"valuation_date": date, "day_count": DayCount, "base_currency": Currency | None}


def read_settings(
    given: Mapping[str, Any], registry: Registry, folder: Path, before: Mapping[str, Any] = EMPTY
) -> dict[str, Any]:
    """The environment's attributes that these keys set. Given the attributes from `before`, None removes an entry."""
    state: dict[str, Any] = {}
    for key, value in given.items():
        with located(key):
            if key in _PLAIN:
                state[key] = read_as(_PLAIN[key], value)
            elif key == "correlations":
                state[key] = _correlations(value, before.get(key))
            elif key == "parameters":
                state[key] = FrozenMap({**before.get(key, EMPTY), **read_parameters(registry.parameters, value)})
            elif key == "pricers":
                state[key] = _pricers(value, registry, before.get(key))
            elif key == "discounting":
                state[key] = _discounting(value, registry, before.get(key, EMPTY))
    today, marks = state.get("valuation_date") or before["_written_date"], before.get("marks", Marks())
    if "valuation_date" in given:
        state["valuation_time"] = to_instant(given["valuation_date"])
        state["_written_date"] = today
        if today != before.get("_written_date", today):
            state["marks"] = marks = Marks(note=f"; its marks were of {before['_written_date']}" * bool(marks.prices))
    if "marks" in given:
        with located("marks"):
            state["marks"] = read_marks(given["marks"], folder, today, marks)
    return state


def _correlations(given: Any, before: Correlations | None) -> Correlations:
    if before is None:
        return Correlations(read_as(tuple[tuple[str, str, Correlation], ...], given))
    changes = read_as(tuple[tuple[str, str, Correlation | None], ...], given)
    changed = Correlations((first, second, 0.0) for first, second, _ in changes if first != second)
    kept = [entry for entry in before.entries if not changed.find(*entry[:2])]
    return Correlations([*kept, *(entry for entry in changes if entry[2] is not None)])


def _pricers(given: Any, registry: Registry, before: Mapping[str, tuple[str, ...]] | None) -> FrozenMap[str, Any]:
    names: Any = tuple[str, ...] if before is None else tuple[str, ...] | None
    routes = registry.read_routes({key: each or () for key, each in read_as(Mapping[str, names], given).items()})
    chosen = {**(before or {}), **{key: tuple(each.name for each in route) for key, route in routes.items()}}
    return FrozenMap({key: route for key, route in chosen.items() if route})


def _discounting(given: Any, registry: Registry, before: Mapping[str, str]) -> FrozenMap[str, str]:
    """A subtype's own entry beats that of its product."""
    names: Any = CurveName | None
    entries = sorted(read_as(Mapping[str, names], given).items(), key=lambda each: -len(registry.labels(each[0])))
    chosen = {**before, **{label: curve for key, curve in entries for label in registry.labels(key)}}
    return FrozenMap({label: curve for label, curve in chosen.items() if curve})
