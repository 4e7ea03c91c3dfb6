"""What a release promises, as a mapping from each promised name to its arguments.

To freeze a release, install it and run `python tests/releases/surface.py > tests/releases/COMMIT/surface.json`.
"""

import argparse
import ast
import importlib.util
import inspect
import json
import textwrap
from contextlib import suppress
from typing import Literal, get_args, get_origin
from unittest import mock

import attrs

from framework import Registry
from framework.cli import main
from framework.plugins import hookspecs

ROOMS = ("dates", "inputs", "market", "numerics", "risk", "testing")
MODULES = ("framework", *(f"framework.{room}" for room in ROOMS), "marketdata", "products", "pricers")
MODULES += tuple(name for name in ("eqpricer", "products.parts") if importlib.util.find_spec(name))
# Named in the first release's manual, with the classes that their methods take or return.
NAMED_IN_THE_MANUAL = {
    "pricers.simulation.pricer": ("MonteCarlo",),
    "pricers.simulation.model": ("PathModel", "Carry", "Track", "SkewedTrack", "Control"),
    "pricers.simulation.grid": ("Grid",),
    "pricers.simulation.needs": ("Likeness",),
    "pricers.backward.contract": ("Contract", "Piece", "Exercise", "Barrier", "Alternative"),
}
OURS = ("framework", "marketdata", "products", "pricers")
SPECIAL = ("__call__", "__getitem__", "__iter__", "__len__")


def arguments(function):
    """`name`, or `name=default`, with `*` before those that are keywords only."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    marks = {
        inspect.Parameter.KEYWORD_ONLY: "*",
        inspect.Parameter.VAR_POSITIONAL: "...",
        inspect.Parameter.VAR_KEYWORD: "**",
    }
    return [marks.get(each.kind, "") + each.name + default_of(each.default) for each in parameters]


def default_of(value):
    if value is inspect.Parameter.empty:
        return ""
    return f"={value!r}" if isinstance(value, str | int | float | None) else "=..."


def attributes(kind):
    """Those that the class annotates, or that its methods set on `self`."""
    names = set(vars(kind).get("__annotations__", ()))
    with suppress(OSError, TypeError):
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind)))):
            if (
                isinstance(node, ast.Attribute)
                and isinstance(node.ctx, ast.Store)
                and ast.unparse(node.value) == "self"
            ):
                names.add(node.attr)
    return names


def describe(path, thing):
    """The entries for a function, or for a class and its members."""
    yield path, arguments(thing) if inspect.isfunction(thing) or inspect.isclass(thing) else []
    if not (inspect.isclass(thing) and thing.__module__.startswith(OURS)):
        return
    yield f"{path} must implement", sorted(getattr(thing, "__abstractmethods__", ()))
    owners = [each for each in thing.__mro__ if each.__module__.startswith(OURS)]
    for name in sorted({name for each in owners for name in (*vars(each), *attributes(each))}):
        if not name.startswith("_") or name in SPECIAL:
            member = getattr(thing, name, None)
            yield f"{path}.{name}", arguments(member) if inspect.isroutine(member) else []


def choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for member in get_args(annotation) for choice in choices(member)]


def registered():
    """What files and calls may name."""
    registry = Registry()
    for group in ("products", "pricers", "measures", "parameters", "builders"):
        for name, thing in getattr(registry, group).items():
            yield f"{group}: {name}", arguments(thing) if inspect.isclass(thing) else []
            typed = {f" {each.name}": each.type for each in attrs.fields(thing)} if inspect.isclass(thing) else {}
            for key, annotation in (typed | ({"": thing.type} if group == "parameters" else {})).items():
                yield from ((f"{group}: {name}{key} = {choice}", []) for choice in choices(annotation))
    yield from ((f"hooks: {name}", []) for name in vars(hookspecs) if name.startswith("eqpricer_"))


def flags(parser, command="eqpricer"):
    needed = []
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from flags(inner, f"{command} {name}")
            continue
        names = action.option_strings or [action.dest]
        needed += names[:1] * action.required
        yield from ((f"{command} {name}", []) for name in names)
        yield from ((f"{command} {names[0]} {choice}", []) for choice in action.choices or ())
    yield command, needed


def command_line():
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit) as parsing,
        suppress(SystemExit),
    ):
        main([])
    return flags(parsing.call_args.args[0])


def surface():
    entries = {}
    public = {name: importlib.import_module(name).__all__ for name in MODULES} | NAMED_IN_THE_MANUAL
    for module, names in public.items():
        for name in names:
            entries.update(describe(f"{module}.{name}", getattr(importlib.import_module(module), name)))
    return entries | dict(registered()) | dict(command_line())


def breaks(promised, present):
    """Each way in which a program written against `promised` could fail on `present`."""
    for path, before in promised.items():
        if path not in present:
            yield f"{path} is gone"
        elif path.endswith("must implement"):
            yield from (f"{path} {name} too" for name in present[path] if name not in before)
        else:
            yield from (f"{path}: {fault}" for fault in changed_arguments(before, present[path]))


def changed_arguments(before, now):
    def by_name(entries):
        return {each.partition("=")[0].lstrip("*."): (place, each) for place, each in enumerate(entries)}

    old, new = by_name(before), by_name(now)
    for name, (place, entry) in old.items():
        if name not in new:
            yield f"the argument {name} is gone"
        elif entry[0] not in "*." and (new[name][0] != place or new[name][1][0] == "*"):
            yield f"the argument {name} has moved"
        elif "=" in entry and entry.partition("=")[2] != new[name][1].partition("=")[2]:
            yield f"the default of {name} has changed"
    for name, (_, entry) in new.items():
        if name not in old and "=" not in entry and not entry.startswith(("**", "...")):
            yield f"the new argument {name} has no default"


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(path)}: {json.dumps(each)}" for path, each in surface().items()) + "\n}")
