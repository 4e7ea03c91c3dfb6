"""The market data and settings against which trades are priced."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any

from framework.calculation.parameter import read_parameters
from framework.dates import DayCount
from framework.environment.assembly import Entries, Instance, Kept, Section, assemble, by_instance
from framework.environment.marks import Marks
from framework.environment.merging import kept_items, merged_entries, moves_calendars
from framework.environment.scenario import Shift, refuse_if_moved, stress_of
from framework.environment.settings import SETTINGS, read_settings
from framework.environment.strangers import check_names, check_references, refuse_strangers
from framework.environment.time_zones import local_dates
from framework.errors import InputError, located
from framework.inputs.documents import read_document
from framework.inputs.fields import CurveName
from framework.inputs.readers import as_mapping, from_mapping, keyed, read_as
from framework.inputs.versions import FORMAT_VERSION, check_format_version
from framework.market.builders import SECTIONS
from framework.market.correlations import Correlations
from framework.market.fx import Pair, inverse
from framework.market.hours import is_intraday
from framework.market.market import Market
from framework.market.shifts import Stress
from framework.names import EMPTY, Catalogue, FrozenMap
from framework.notices import Gathering
from framework.plugins.registry import Registry, default_registry

_SETTINGS = (*SETTINGS, "shifts")
_TIME = ("valuation_date", "local_dates", "day_count")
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
    discounting: Mapping[str, str] = EMPTY
    local_dates: Mapping[str, date] = EMPTY
    warnings: tuple[str, ...] = ()  # those that building it gave
    sections: Mapping[str, Section]  # of the environment's own INSTANCE_TYPE
    instances: Mapping[str, Instance]
    registry: Registry
    shifts: tuple[Shift, ...] = ()
    stress: Stress = Stress()  # of `shifts`, and of any scenario on top of them
    _folder: Path
    _written_date: date
    _intraday: bool
    _other_clock: dict[str, Any]  # its dates and items with VALUE_INTRADAYS the other way, once they are needed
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
        discounting: Mapping[str, str] = EMPTY,
        shifts: Sequence[Mapping[str, Any]] = (),
        registry: Registry | None = None,
        folder: str | os.PathLike[str] = ".",
        **sections: Mapping[str, Any],
    ) -> None:
        registry = registry or default_registry()
        given = valuation_date, day_count, base_currency, correlations, parameters, pricers, marks, discounting
        state = self.__dict__
        state.update(read_settings(dict(zip(SETTINGS, given, strict=True)), registry, Path(folder)))
        state.update(registry=registry, _folder=Path(folder).absolute(), _markets={})
        with Gathering() as gathering:
            entries = by_instance(_entries(sections, registry, Path(folder)))
            self._set_dates(entries, is_intraday(self.parameters))
            self._build(entries, Path(folder))
            check_names(self.sections)
            check_references(self.sections, self.discounting)
        state["warnings"] = tuple(gathering.messages)
        with located("shifts"):
            state.update(self._with_shifts(read_as(tuple[Shift, ...], shifts)).__getstate__())

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a PricingEnvironment cannot be changed; make a new one")

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_markets": {}}

    def __repr__(self) -> str:
        counts = "".join(f", {len(items)} {name}" for name, items in self.sections.items() if items)
        return f"<PricingEnvironment {self.valuation_date}{counts}{', shifted' * bool(self.shifts)}>"

    def shifted(self, **shifts: Any) -> "PricingEnvironment":
        """The environment as a scenario moves it: `env.shifted(spot={"ACME": -0.1}, volatility=0.02)`.

        The keywords are a scenario's: `spot`, `fx` and `dividends` (relative); `volatility`, `rates`, `dividend_yield`,
        `borrow` and `correlation` (added); `days` and `sticky`. Each shift is one number for all names, or a mapping by
        name. Nothing is built again. A mark does not move with the market, so the result has none.
        """
        with located("shifted"):
            return self._with_shifts([from_mapping(Shift, shifts)])

    def replaced(self, **changes: Any) -> "PricingEnvironment":
        """The environment with other entries: `env.replaced(underlyings={"ACME": {"spot": 104.2}})`.

        The keywords are the keys of an environment file. Mappings are merged key by key, and None removes a key.
        What is not named is not built again, so a fitted surface stays at its strikes and implied yields stay as they
        are. Only a new chain, or a new surface, has what was fitted to it fitted again; a new `valuation_date`,
        `day_count` or calendar builds everything again.
        """
        with located("replaced"), Gathering() as gathering:
            if whole := [key for key, value in changes.items() if value is None]:
                raise InputError(f"{whole[0]}: None removes one entry, as in {{name: None}}, and not a whole key")
            given = keyed(Catalogue("key", dict.fromkeys([*SETTINGS, *self.sections])), changes)
            settings = {key: given.pop(key) for key in SETTINGS if key in given}
            state = read_settings(settings, self.registry, self._folder, self.__dict__)
            copy = self._changed(**state, shifts=(), stress=Stress())
            entries = _entries(given, self.registry, self._folder, self.sections["underlyings"])
            refuse_strangers(self.sections, entries, set(copy.correlations.entries) - set(self.correlations.entries))
            merged = partial(merged_entries, self.instances, entries, today=copy.valuation_date)
            intraday = is_intraday(copy.parameters)
            copy._set_dates(merged(EMPTY) if intraday else EMPTY, intraday)
            same_time = all(getattr(copy, key) == getattr(self, key) for key in _TIME)
            same_time &= not moves_calendars(entries, self.sections["underlyings"])
            kept = kept_items(self.instances, entries, copy.parameters != self.parameters) if same_time else EMPTY
            copy._build(merged(kept), self._folder, kept)
            check_names(copy.sections, entries)
            check_references(copy.sections, copy.discounting, entries["underlyings"])
            copy.__dict__["warnings"] = tuple(dict.fromkeys([*self.warnings, *gathering.messages]))
            copy = copy._with_shifts(self.shifts)
            if self.shifts:
                refuse_if_moved(copy.stress, entries, settings)
            return copy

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
            return self._market(self.settings(*overrides))
        except KeyError:
            if len(self._markets) >= _MOST_MARKETS:
                self._markets.clear()
            return self._markets.setdefault(key, self._market(self.settings(*overrides)))

    def _market(self, parameters: Mapping[str, Any]) -> Market:
        return Market(self._on_clock(parameters), parameters)

    def _on_clock(self, parameters: Mapping[str, Any]) -> "PricingEnvironment":
        """Where a call's VALUE_INTRADAYS moves today to another date, the items are built again as of that."""
        intraday = is_intraday(parameters)
        if self.valuation_time is None or intraday == self._intraday:
            return self
        if not self._other_clock:
            twin, unchanged = self._changed(), dict.fromkeys(self.sections, EMPTY)
            entries = merged_entries(self.instances, unchanged, EMPTY, self.valuation_date)
            twin._set_dates(entries, intraday)
            if any(getattr(twin, key) != getattr(self, key) for key in _TIME):
                twin._build(entries, self._folder)
            self._other_clock.update({key: getattr(twin, key) for key in (*_TIME, "instances", "_intraday")})
        return self._changed(**self._other_clock, _other_clock={})

    def _set_dates(self, entries: Mapping[str, Entries], intraday: bool) -> None:
        """Within the day, its date is the earliest on which the instant falls for an underlying."""
        state = self.__dict__
        state.update(valuation_date=self._written_date, local_dates=EMPTY, _intraday=intraday, _other_clock={})
        if intraday and self.valuation_time:
            dates = local_dates(self, self.valuation_time, entries, self._folder)
            first = state["valuation_date"] = min(dates.values(), default=self._written_date)
            state["local_dates"] = FrozenMap(dates) if max(dates.values(), default=first) > first else EMPTY

    def _on_date(self, day: date) -> "PricingEnvironment":
        if day == self.valuation_date:
            return self
        copy = object.__new__(PricingEnvironment)
        copy.__dict__.update(self.__getstate__(), valuation_date=day)
        return copy

    def _build(self, entries: Mapping[str, Entries], folder: Path, kept: Kept = EMPTY) -> None:
        if both := [pair for pair in entries["LAST"]["fx"] if inverse(pair) in entries["LAST"]["fx"]]:
            raise InputError(f"fx: give {both[0]} or {inverse(both[0])}, not both")
        self.__dict__["instances"] = FrozenMap(assemble(self, entries, folder, kept))
        self.__dict__["sections"] = self.instances[self.settings()["INSTANCE_TYPE"]].sections

    def _with_shifts(self, shifts: Iterable[Shift]) -> "PricingEnvironment":
        env = self
        for shift in shifts:
            stress = env.stress.then(stress_of(shift, env.market()))
            parameters = FrozenMap({key: each for key, each in env.parameters.items() if key != "USE_MARKS"})
            marks = Marks(note="; a shifted environment has none, since a mark does not move with the market")
            env = env._changed(shifts=(*env.shifts, shift), stress=stress, parameters=parameters, marks=marks)
        return env

    def _stressed(self, stress: Stress) -> "PricingEnvironment":
        """Under a scenario, on top of any shifts of its own."""
        return self._changed(stress=self.stress.then(stress))

    def _changed(self, **state: Any) -> "PricingEnvironment":
        """A copy with these attributes, which are taken as built and checked. For the framework's own use."""
        copy = object.__new__(PricingEnvironment)
        copy.__dict__.update(self.__getstate__(), **state)
        copy.__dict__["sections"] = copy.instances[copy.settings()["INSTANCE_TYPE"]].sections
        return copy


def _entries(given: Mapping[str, Any], registry: Registry, folder: Path, underlyings: Iterable[str] = ()) -> Entries:
    """Every section, by name. `underlyings` are those that an environment has already."""
    entries: dict[str, Mapping[str, Any]] = dict.fromkeys(_section_names(registry), EMPTY)
    shapes = {"discount_curves": Mapping[CurveName, Any], "fx": Mapping[Pair, Any]}
    for section, items in keyed(Catalogue("key", dict.fromkeys([*entries, *_SETTINGS])), given).items():
        with located(section):
            if section in _SETTINGS:
                raise InputError(f"write the keyword as {section}")
            entries[section] = read_as(shapes.get(section, Mapping[str, Any]), items)
    names = dict.fromkeys([*underlyings, *entries["underlyings"]])
    for builder in registry.builders.values():
        for section in builder.sections if builder.generator is None else ():
            with located(section):
                entries[section] = builder.entries(entries[section], names, folder)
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
