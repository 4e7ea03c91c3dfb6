"""What a registry offers, as tables for `eqpricer list` and the reference pages."""

import inspect
from collections.abc import Callable
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import attrs

from framework.inputs import Range
from framework.plugins.registry import Registry

Listing = tuple[list[str], list[list[str]]]


def summary(thing: object) -> str:
    """The first paragraph of a docstring, on one line."""
    return " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())


def accepted(annotation: Any) -> str:
    """What a field or parameter takes, in words."""
    origin, members = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return ", ".join(members)
    if origin in (Union, UnionType):
        return " or ".join(accepted(member) for member in members if member is not NoneType)
    if origin is Annotated:
        words = [accepted(members[0])]
        for bounds in (each for each in members[1:] if isinstance(each, Range)):
            limits = (("from", bounds.least), ("above", bounds.above), ("up to", bounds.most))
            words += [f"{word} {limit:,.10g}" for word, limit in limits if limit is not None]
        return " ".join(words)
    names = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}
    return names.get(annotation, getattr(annotation, "__name__", str(annotation)))


def _keys(kind: type) -> str:
    """Required keys first; the others in brackets."""
    fields = attrs.fields(kind) if attrs.has(kind) else ()
    required = ", ".join(field.name for field in fields if field.default is attrs.NOTHING)
    optional = ", ".join(field.name for field in fields if field.default is not attrs.NOTHING)
    return f"{required} [{optional}]".strip() if optional else required


def _products(registry: Registry) -> Listing:
    rows = [
        [label, summary(kind), _keys(kind), ", ".join(pricer.name for pricer in registry.route(kind))]
        for label, kind in sorted(registry.products.items())
    ]
    return ["product", "description", "terms [optional]", "route"], rows


def _pricers(registry: Registry) -> Listing:
    rows = []
    for name, pricer in sorted(registry.pricers.items()):
        kinds = [kind for kind in registry.products.values() if pricer.handles(kind) and not kind.priced_as]
        rows.append([name, summary(pricer), ", ".join(sorted({kind.short_name() for kind in kinds}))])
    return ["pricer", "method", "products"], rows


def _measures(registry: Registry) -> Listing:
    return ["measure", "meaning"], [[name, each.description] for name, each in registry.measures.items()]


def _parameters(registry: Registry) -> Listing:
    rows = [
        [name, accepted(each.type), _default(each.default), each.description]
        for name, each in registry.parameters.items()
    ]
    return ["parameter", "values", "default", "meaning"], rows


def _default(value: object) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _builders(registry: Registry) -> Listing:
    rows = [
        [", ".join(kind.sections), kind.generator or "", summary(kind), _keys(kind)]
        for _, kind in sorted(registry.builders.items())
    ]
    return ["section", "generator or type", "description", "keys [optional]"], rows


LISTINGS: dict[str, Callable[[Registry], Listing]] = {
    "products": _products,
    "pricers": _pricers,
    "measures": _measures,
    "parameters": _parameters,
    "builders": _builders,
}
