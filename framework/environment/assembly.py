"""Building every section of an environment, once for each instance of the market that it holds."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

from framework.errors import MissingMarketDataError, located
from framework.inputs.readers import read_as
from framework.market.builders import BuildContext, Setting
from framework.market.shifts import Key
from framework.names import EMPTY, FrozenMap, fold

InstanceType: TypeAlias = Literal["LAST", "OPEN", "CLOSE"]
Entries: TypeAlias = Mapping[str, Mapping[str, Any]]

KINDS: tuple[str, ...] = get_args(InstanceType)


class Absent(NamedTuple):
    """Stands for an item that has no instance of the type asked for. Leaving it out could pass for no dividends."""

    reason: str


class Section(FrozenMap[str, Any]):
    def __getitem__(self, name: str) -> Any:
        item = self._items[name]
        if type(item) is Absent:
            raise MissingMarketDataError(item.reason)
        return item

    def holds(self, name: str) -> bool:
        return type(self._items[name]) is not Absent

    def present(self) -> dict[str, Any]:
        return {name: item for name, item in self._items.items() if type(item) is not Absent}


class Record(NamedTuple):
    """How an item came about."""

    entry: Any  # as it was given, once read
    recipe: Any  # the plain builder or item from which it can be made again
    sources: frozenset[Key]  # itself, and all that it was built from
    asked: frozenset[Key]  # what the recipe read, or found absent
    outdated: bool = False  # whether any of that has since been replaced


class Instance(NamedTuple):
    sections: Mapping[str, Section]
    records: Mapping[Key, Record] = EMPTY


# Items that need no building, by instance.
Kept: TypeAlias = Mapping[str, Mapping[Key, tuple[Any, Record]]]


class _Assembly(BuildContext):
    def keep(self, key: Key, item: Any, record: Record) -> None:
        self._items[key], self._given[key], self.recipes[key] = item, record.entry, record.recipe
        self._sources[key], self._asked[key] = set(record.sources), set(record.asked)

    def record(self, key: Key) -> Record:
        entry = self._given.get(key, self._entries[key[0]][key[1]])
        return Record(entry, self.recipes.get(key), frozenset(self._sources[key]), frozenset(self._asked[key]))


def by_instance(entries: Entries) -> dict[str, Entries]:
    """An entry that lacks an instance has an error in its place."""
    chosen = {kind: {section: dict(items) for section, items in entries.items()} for kind in KINDS}
    for section, items in entries.items():
        for name, entry in items.items():
            with located(f"{section}.{name}"):
                variants = instances_in(entry)
            for kind in KINDS if variants is not None else ():
                chosen[kind][section][name] = (variants or {}).get(kind, lacking(kind))
    return dict(chosen)


def lacking(kind: str) -> MissingMarketDataError:
    return MissingMarketDataError(f"the environment lacks the {kind} instance (see INSTANCE_TYPE)")


def assemble(env: Setting, entries: Mapping[str, Entries], folder: Path, kept: Kept = EMPTY) -> dict[str, Instance]:
    """An item that is the same in every instance, and is built from none that differs, is built once and shared."""
    first = entries[KINDS[0]]
    keys = [(section, name) for section, items in first.items() for name in items]
    variants = {(a, b) for a, b in keys if any(each[a][b] is not first[a][b] for each in entries.values())}
    for unbuilt in kept.values():
        variants |= {key for key, (item, _) in unbuilt.items() if item is not kept[KINDS[0]].get(key, [None])[0]}
    instances: dict[str, Instance] = {}
    earlier: _Assembly | None = None
    for kind, chosen in entries.items():
        if earlier and not variants:
            instances[kind] = instances[KINDS[0]]
            continue
        context, unbuilt = _Assembly(env, chosen, folder), kept.get(kind, EMPTY)
        if earlier:
            context.take_over(earlier, variants)
        for key, (item, record) in unbuilt.items():
            context.keep(key, item, record)
        sections = {each: Section({name: _item(context, each, name) for name in chosen[each]}) for each in chosen}
        records = {key: unbuilt[key][1] if key in unbuilt else context.record(key) for key in keys}
        instances[kind], earlier = Instance(FrozenMap(sections), records), context
    return instances


def _item(context: BuildContext, section: str, name: str) -> Any:
    try:
        return context.item(section, name)
    except MissingMarketDataError as error:
        if not context.lacks_an_instance(section, name):
            raise
        return Absent(str(error))


def instances_in(entry: Any) -> dict[str, Any] | None:
    """An entry's `instances`, each with the keys that stand beside them."""
    if not isinstance(entry, Mapping):
        return None
    key = next((key for key in entry if isinstance(key, str) and fold(key) == "instances"), None)
    if key is None:
        return None
    shared = {other: value for other, value in entry.items() if other != key}
    given = read_as(Mapping[InstanceType, Any], entry[key])
    return {kind: {**shared, **each} if isinstance(each, Mapping) else each for kind, each in given.items()}
