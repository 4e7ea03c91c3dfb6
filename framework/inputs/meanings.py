"""What a field means and takes, in words."""

import inspect
from collections.abc import Iterator, Mapping
from datetime import date, time
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

import attrs

from framework.dates import Calendar, Tenor
from framework.inputs.fields import Range

MEANING = "meaning"  # the key in a field's metadata

_HEADING = "\n\nTerms:"
_lines: dict[tuple[Any, ...], tuple[Any, str]] = {}  # each holds its annotation, so that no id is used again
_KINDS: dict[Any, tuple[str, str]] = {
    float: ("a number", "numbers"),
    int: ("a whole number", "whole numbers"),
    bool: ("true or false", "truth values"),
    str: ("text", "names"),
    date: ("a date", "dates"),
    time: ("a time of day", "times of day"),
    Tenor: ("a tenor", "tenors"),
    Calendar: ("a calendar", "calendars"),
}


class Term(NamedTuple):
    """`default` is "required" for a term that has none, and empty for one that may simply be absent."""

    name: str
    meaning: str
    values: str
    default: str


def summary(thing: object) -> str:
    """The first paragraph of a docstring, on one line."""
    return " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())


def terms_of(kind: type) -> list[Term]:
    return [
        Term(key_of(each), meaning_of(each), accepted(each.type), default_text(each.default))
        for each in _in_order(kind)
    ]


def _in_order(kind: type) -> list[Any]:
    """Required terms first."""
    return sorted(attrs.fields(kind) if attrs.has(kind) else (), key=lambda each: each.default is not attrs.NOTHING)


def key_of(field: Any) -> str:
    """As a file spells it. In Python, one that is a keyword ends in an underscore."""
    return str(field.name).removesuffix("_")


def meaning_of(field: Any) -> str:
    return str(field.metadata.get(MEANING, ""))


def inner_classes(kind: type) -> Iterator[type]:
    """The `terms` classes that the fields of `kind` hold, such as a swap's periods."""

    def within(annotation: Any) -> Iterator[type]:
        if isinstance(annotation, type) and attrs.has(annotation) and annotation not in (*_KINDS, kind):
            yield annotation
        for member in get_args(annotation):
            yield from within(member)

    for field in attrs.fields(kind) if attrs.has(kind) else ():
        yield from within(field.type)


def accepted(annotation: Any, plural: bool = False) -> str:
    """What a field or parameter takes."""
    origin, members = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return ", ".join(map(str, members))
    if origin in (Union, UnionType):
        return " or ".join(accepted(member, plural) for member in members if member is not NoneType)
    if origin is Annotated:
        words = [accepted(members[0], plural)]
        for bounds in (each for each in members[1:] if isinstance(each, Range)):
            limits = (("from", bounds.least), ("above", bounds.above), ("up to", bounds.most))
            words += [f"{word} {limit:,.10g}" for word, limit in limits if limit is not None]
        return " ".join(words)
    if origin is tuple and members:
        return f"a list of {accepted(members[0], True)}" + ", or a schedule" * (members[0] is date)
    if origin in (Mapping, dict) and members:
        return (
            f"{'mappings' if plural else 'a mapping'} from {accepted(members[0], True)} to {accepted(members[1], True)}"
        )
    if annotation is Any:
        return "values" if plural else "any value"
    return _KINDS[annotation][plural] if annotation in _KINDS else getattr(annotation, "__name__", str(annotation))


def default_text(value: object) -> str:
    if value is attrs.NOTHING:
        return "required"
    if value is None or isinstance(value, attrs.Factory) or (isinstance(value, tuple | Mapping) and not value):  # type: ignore[arg-type]
        return ""
    if isinstance(value, tuple):
        return ", ".join(map(default_text, value))
    return str(value).lower() if isinstance(value, bool) else f"{value:g}" if isinstance(value, float) else str(value)


def with_terms(kind: type) -> str:
    """A class's docstring, or else its parent's, with its terms below, for `help()`."""
    own = next((each.__doc__ for each in kind.__mro__[:-1] if each.__doc__), "").partition(_HEADING)[0]
    lines = [_help_line(each.name, meaning_of(each), each.type, default_text(each.default)) for each in _in_order(kind)]
    return inspect.cleandoc(own) + (_HEADING + "".join(lines) if lines else "")


def _help_line(name: str, meaning: str, annotation: Any, default: str) -> str:
    """Kept, since every class is described as it is defined, and most terms are inherited."""
    key = name, meaning, default, id(annotation)
    if key not in _lines:
        note = default if default == "required" else f"default {default}" if default else "optional"
        _lines[key] = (
            annotation,
            f"\n    {name} ({accepted(annotation)}; {note})" + f"\n        {meaning}" * bool(meaning),
        )
    return _lines[key][1]
