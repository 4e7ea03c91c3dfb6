"""Classes whose fields read, check and explain themselves."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import TYPE_CHECKING, Any, Generic, TypeVar, dataclass_transform

import attrs

from framework.errors import InputError, listing
from framework.inputs.meanings import MEANING, with_terms
from framework.inputs.readers import with_readers
from framework.names import unknown

T = TypeVar("T")


class AsWritten(Generic[T]):
    """Tells a type checker that a field holds a `T`, and also takes it as a file would spell it.

    With `expiry: AsWritten[date]`, the keyword may be "2027-01-15" and the attribute is a date. Likewise a tuple may be
    given as a list, and a rate as "5%". When the program runs, `AsWritten[T]` is just `T`.
    """

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: type | None = None) -> T: ...

        def __set__(self, instance: object, value: T | Iterable[Any]) -> None: ...

    else:

        def __class_getitem__(cls, annotation: Any) -> Any:
            return annotation


class KeywordError(InputError, TypeError):
    """A `terms` class was called with the wrong keywords."""


def term(meaning: str, *, default: Any = attrs.NOTHING) -> Any:
    """A field of a `terms` class, with one line for `help()`, `eqpricer list` and the JSON Schema."""
    return attrs.field(default=default, metadata={MEANING: meaning})


# Type checkers are not told that it is frozen: mypy would then read an inherited `AsWritten` field as it is written.
@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(term, attrs.field))
def terms(cls: type[T]) -> type[T]:
    """Make `cls` a frozen, keyword-only attrs class that converts each field by its annotation.

    Text becomes the number, date or choice that the field holds. A bad value raises an `InputError` that
    names the field. `Annotated[float, check]` runs `check` on the converted value.
    """
    # attrs would compile these three for each class, which doubles the time that loading the plug-ins takes.
    for name, method in (("__eq__", _equal), ("__hash__", _hash), ("__repr__", _repr)):
        if name not in vars(cls):
            setattr(cls, name, method)
    # No slots, so that sets of terms can be mixed in.
    made: Any = attrs.frozen(cls, kw_only=True, slots=False, eq=False, repr=False, field_transformer=with_readers)
    made.__init__, made.__doc__, made.__has_terms__ = _explaining(made.__init__), with_terms(made), True
    return made


def _explaining(initialise: Callable[..., None]) -> Callable[..., None]:
    @wraps(initialise)
    def explained(self: Any, /, *unnamed: Any, **given: Any) -> None:
        try:
            initialise(self, *unnamed, **given)
        except TypeError:
            if fault := _fault_in_call(type(self), unnamed, given):
                raise KeywordError(f"{type(self).__name__}: {fault}") from None
            raise

    return explained


def _fault_in_call(kind: type, unnamed: tuple[Any, ...], given: dict[str, Any]) -> str | None:
    fields = {each.alias: each for each in fields_of(kind) if each.init}
    required = [name for name, each in fields.items() if each.default is attrs.NOTHING]
    if unnamed:
        return f"give each term by its name, as in {kind.__name__}({next(iter(required or fields), 'term')}=...)"
    for name in (each for each in given if each not in fields):
        elsewhere = getattr(kind, "misplaced_terms", {}).get(name)
        return f"{name} {elsewhere}" if elsewhere else str(unknown("term", name, fields))
    missing = [name for name in required if name not in given]
    return f"missing {listing(missing, 20)}" if missing else None


def _values(instance: Any) -> tuple[Any, ...]:
    return tuple([getattr(instance, each.name) for each in instance.__attrs_attrs__])


def _equal(one: Any, other: Any) -> Any:
    return _values(one) == _values(other) if type(one) is type(other) else NotImplemented


def _hash(instance: Any) -> int:
    return hash(_values(instance))


def _repr(instance: Any) -> str:
    """Without the terms that are at their defaults."""
    pairs = zip(instance.__attrs_attrs__, _values(instance), strict=True)
    given = (f"{each.name}={value!r}" for each, value in pairs if value is not each.default)
    return f"{type(instance).__name__}({', '.join(given)})"


def has_terms(value: object) -> bool:
    """Whether it is an object of a `terms` class."""
    return hasattr(value, "__has_terms__")


def fields_of(cls: Any) -> tuple[Any, ...]:
    """The fields of a `terms` class, which type checkers do not know for an attrs class."""
    return attrs.fields(cls)


def replaced(original: T, **values: Any) -> T:
    """A copy of a `terms` object with other values, which are checked as any are."""
    return attrs.evolve(original, **values)  # type: ignore[misc]


def with_values(original: T, **values: Any) -> T:
    """A copy with other values, which are not checked and may be arrays."""
    copy = object.__new__(type(original))
    copy.__dict__.update({field.name: getattr(original, field.name) for field in fields_of(type(original))}, **values)
    return copy
