"""Building every section of an environment, once for each instance of the market that it holds."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

from framework.errors import MissingMarketDataError, located
from framework.inputs.term_classes import read_as
from framework.market.builders import BuildContext, Setting
from framework.names import FrozenMap, fold

InstanceType: TypeAlias = Literal["LAST", "OPEN", "CLOSE"]
Entries: TypeAlias = Mapping[str, Mapping[str, Any]]


class Absent(NamedTuple):
    """Stands for an item that has no instance of the type asked for. Leaving it out could pass for no dividends."""

    reason: str


class Section(FrozenMap[str, Any]):
    def __getitem__(self, name: str) -> Any:
        item = self._items[name]
        if type(item) is Absent:
            raise MissingMarketDataError(item.reason)
        return item

    def present(self) -> dict[str, Any]:
        return {name: item for name, item in self._items.items() if type(item) is not Absent}


class Instance(NamedTuple):
    """`recipes` hold, by section and name, the plain builder or item from which each item can be made again."""

    sections: Mapping[str, Section]
    recipes: Mapping[tuple[str, str], Any]


def assemble(env: Setting, entries: Entries, folder: Path) -> dict[str, Instance]:
    """An item that has no instances, and is built from none that has, is built once and shared."""
    variants: dict[tuple[str, str], dict[str, Any]] = {}
    for section, items in entries.items():
        for name, entry in items.items():
            with located(f"{section}.{name}"):
                if (found := _instances(entry)) is not None:
                    variants[section, name] = found

    instances: dict[str, Instance] = {}
    earlier: BuildContext | None = None
    for kind in get_args(InstanceType):
        if earlier and not variants:
            instances[kind] = instances["LAST"]
            continue
        chosen = {section: dict(items) for section, items in entries.items()}
        for (section, name), by_kind in variants.items():
            absent = MissingMarketDataError(f"the environment lacks the {kind} instance (see INSTANCE_TYPE)")
            chosen[section][name] = by_kind.get(kind, absent)
        context = BuildContext(env, chosen, folder)
        if earlier:
            context.take_over(earlier, set(variants))
        sections = {key: Section({name: _item(context, key, name) for name in chosen[key]}) for key in chosen}
        instances[kind], earlier = Instance(FrozenMap(sections), context.recipes), context
    return instances


def _item(context: BuildContext, section: str, name: str) -> Any:
    try:
        return context.item(section, name)
    except MissingMarketDataError as error:
        if not context.lacks_an_instance(section, name):
            raise
        return Absent(str(error))


def _instances(entry: Any) -> dict[str, Any] | None:
    """An entry's `instances`, each with the keys that stand beside them."""
    if not isinstance(entry, Mapping):
        return None
    key = next((key for key in entry if isinstance(key, str) and fold(key) == "instances"), None)
    if key is None:
        return None
    shared = {other: value for other, value in entry.items() if other != key}
    given = read_as(Mapping[InstanceType, Any], entry[key])
    return {kind: {**shared, **each} if isinstance(each, Mapping) else each for kind, each in given.items()}
