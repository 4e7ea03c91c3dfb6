"""The market data and settings against which trades are priced."""

import os
import warnings
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

from framework.calculation.parameter import read_parameters
from framework.dates import DayCount
from framework.environment.assembly import Instance, Section, assemble
from framework.environment.marks import Marks, read_marks
from framework.errors import InputError, MarketDataWarning, located
from framework.inputs import Correlation, Currency
from framework.inputs.documents import read_document
from framework.inputs.term_classes import as_mapping, keyed, read_as
from framework.inputs.values import to_instant
from framework.inputs.versions import FORMAT_VERSION, check_format_version
from framework.market.builders import SECTIONS
from framework.market.correlations import Correlations
from framework.market.fx import Pair, as_pair, inverse
from framework.market.market import Market
from framework.market.shifts import Stress
from framework.names import EMPTY, Catalogue, FrozenMap, fold, nearest
from framework.plugins.registry import Registry, default_registry

_SETTINGS = ("valuation_date", "day_count", "base_currency", "correlations", "parameters", "pricers", "marks")
_MOST_MARKETS = 256


class PricingEnvironment:
    """Market data as of one date, with pricing parameters and choices of pricer. It never changes once made.

    The keywords are the keys of an environment file. An entry of a section may be a mapping as in the file,
    a builder such as `marketdata.Curve(rate=0.05)`, or a finished item such as your own `RateCurve`.
    `folder` is where relative file names start.
    """

    valuation_date: date
    valuation_time: datetime | None
    day_count: DayCount
    base_currency: str | None
    correlations: Correlations
    parameters: Mapping[str, Any]
    pricers: Mapping[str, tuple[str, ...]]
    marks: Marks
    sections: Mapping[str, Section]  # of the environment's own INSTANCE_TYPE
    instances: Mapping[str, Instance]
    registry: Registry
    stress: Stress = Stress()
    _markets: dict[Any, Market]

    def __init__(
        self,
        valuation_date: date | str,
        *,
        day_count: str = "ACT/365F",
        base_currency: str | None = None,
        correlations: Sequence[Sequence[Any]] = (),
        parameters: Mapping[str, Any] = EMPTY,
        pricers: Mapping[str, str | Sequence[str]] = EMPTY,
        marks: Mapping[str, Any] = EMPTY,
        registry: Registry | None = None,
        folder: str | os.PathLike[str] = ".",
        **sections: Mapping[str, Any],
    ) -> None:
        registry = registry or default_registry()
        state = self.__dict__
        state.update(registry=registry, valuation_time=to_instant(valuation_date), _markets={})
        for name, annotation, value in (
            ("valuation_date", date, valuation_date),
            ("day_count", DayCount, day_count),
            ("base_currency", Currency | None, base_currency),
        ):
            with located(name):
                state[name] = read_as(annotation, value)
        with located("correlations"):
            state["correlations"] = Correlations(read_as(tuple[tuple[str, str, Correlation], ...], correlations))
        with located("parameters"):
            state["parameters"] = FrozenMap(read_parameters(registry.parameters, parameters))
        with located("pricers"):
            routes = registry.read_routes(read_as(Mapping[str, tuple[str, ...]], pricers))
            state["pricers"] = FrozenMap({key: tuple(each.name for each in route) for key, route in routes.items()})

        with located("marks"):
            state["marks"] = read_marks(marks, Path(folder), self.valuation_date)
        state["instances"] = FrozenMap(assemble(self, _entries(sections, registry, Path(folder)), Path(folder)))
        state["sections"] = self.instances[self.settings()["INSTANCE_TYPE"]].sections
        self._check_names()

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a PricingEnvironment cannot be changed; make a new one")

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_markets": {}}

    def __repr__(self) -> str:
        counts = "".join(f", {len(items)} {name}" for name, items in self.sections.items() if items)
        return f"<PricingEnvironment {self.valuation_date}{counts}>"

    def settings(self, *overrides: Mapping[str, Any]) -> Mapping[str, Any]:
        """Every parameter's value: its default, then the environment's, then each of `overrides` in turn."""
        values = {name: parameter.default for name, parameter in self.registry.parameters.items()}
        values.update(self.parameters)
        for given in overrides:
            values.update(read_parameters(self.registry.parameters, given))
        return FrozenMap(values)

    def market(self, *overrides: Mapping[str, Any]) -> Market:
        """The view that pricers get, under these parameters: `env.market().asset("ACME").forward(expiry)`."""
        # The type is part of the key because True equals 1, and a parameter may take only one of them.
        try:
            key = tuple((name, type(value), value) for given in overrides if given for name, value in given.items())
            return self._markets[key]
        except (TypeError, AttributeError):  # a value that does not hash, or no mapping at all
            return Market(self, self.settings(*overrides))
        except KeyError:
            if len(self._markets) >= _MOST_MARKETS:
                self._markets.clear()
            return self._markets.setdefault(key, Market(self, self.settings(*overrides)))

    def _changed(self, **state: Any) -> "PricingEnvironment":
        """A copy with these attributes, which are taken as built and checked. For the framework's own use."""
        copy = object.__new__(PricingEnvironment)
        copy.__dict__.update(self.__getstate__(), **state)
        copy.__dict__["sections"] = copy.instances[copy.settings()["INSTANCE_TYPE"]].sections
        return copy

    def _check_names(self) -> None:
        """No dividends, borrow, fixings or model is a valid market, so a misspelt name there would go unnoticed."""
        underlyings = self.sections["underlyings"]
        currencies = {each.currency for each in underlyings.present().values()} | set(self.sections["discount_curves"])
        fixed = {*self.sections["forecast_curves"], *filter(as_pair, self.sections.get("fixings", ()))}
        quoted = {*self.sections["fx"], *map(inverse, self.sections["fx"])}
        checked = {"dividend_curves": set(), "borrow_curves": currencies, "fixings": fixed, "models": quoted}
        for section, others in checked.items():
            for name in self.sections.get(section, ()):
                if name not in underlyings and name not in others:
                    match = nearest(name, [*underlyings, *others])
                    if match and match not in self.sections[section] and fold(match) == fold(name):
                        raise InputError(f"{section}: {name} is no underlying; did you mean {match}?")
                    if section == "fixings" and (not match or match in self.sections[section]):
                        continue  # a rate index needs no curve once it has fixed
                    hint = f"; did you mean {match}?" if match else ""
                    message = f"{section}: {name} is no underlying, so its entry is not used{hint}"
                    warnings.warn(message, MarketDataWarning, stacklevel=4)


def _entries(given: Mapping[str, Any], registry: Registry, folder: Path) -> dict[str, Mapping[str, Any]]:
    entries: dict[str, Mapping[str, Any]] = dict.fromkeys(_section_names(registry), EMPTY)
    shapes = {"discount_curves": Mapping[Currency, Any], "fx": Mapping[Pair, Any]}
    for section, items in keyed(Catalogue("key", dict.fromkeys([*entries, *_SETTINGS])), given).items():
        with located(section):
            if section in _SETTINGS:
                raise InputError(f"write the keyword as {section}")
            entries[section] = read_as(shapes.get(section, Mapping[str, Any]), items)
    for builder in registry.builders.values():
        for section in builder.sections if builder.generator is None else ():
            with located(section):
                entries[section] = builder.entries(entries[section], entries["underlyings"], folder)
    if both := [pair for pair in entries["fx"] if inverse(pair) in entries["fx"]]:
        raise InputError(f"fx: give {both[0]} or {inverse(both[0])}, not both")
    return entries


def _section_names(registry: Registry) -> list[str]:
    return list(dict.fromkeys([*SECTIONS, *(name for each in registry.builders.values() for name in each.sections)]))


def load_environment(
    source: str | os.PathLike[str] | Mapping[str, Any], *, registry: Registry | None = None
) -> PricingEnvironment:
    """Read an environment from a YAML or JSON file, or from a mapping of the same shape."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    registry = registry or default_registry()
    with located(str(path or "environment")):
        names = Catalogue("key", dict.fromkeys(["format_version", *_SETTINGS, *_section_names(registry)]))
        document = read_document(path) if path else source
        given = keyed(names, as_mapping({} if document is None else document))
        check_format_version(given.pop("format_version", FORMAT_VERSION))
        if "valuation_date" not in given:
            raise InputError("missing valuation_date")
        return PricingEnvironment(**given, registry=registry, folder=path.parent if path else ".")
