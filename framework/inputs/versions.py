"""The version of the file formats. A file that states none is version 1."""

from collections.abc import Mapping
from typing import Any

from framework.errors import InputError, located
from framework.inputs.readers import keyed
from framework.inputs.values import to_integer
from framework.names import Catalogue, fold

FORMAT_VERSION = 1


def check_format_version(stated: object) -> None:
    with located("format_version"):
        if not 1 <= (version := to_integer(stated)) <= FORMAT_VERSION:
            raise InputError(f"this release reads up to version {FORMAT_VERSION}, not {version}; upgrade eqpricer")


def listed_under(key: str, document: Any) -> list[Any]:
    """A file's list, which is bare or stands under `key` beside a `format_version`."""
    if isinstance(document, Mapping) and any(fold(str(each)) == key for each in document):
        parts = keyed(Catalogue("key", {key: None, "format_version": None}), document)
        check_format_version(parts.get("format_version", FORMAT_VERSION))
        document = parts.get(key, [])
    if not isinstance(document, list):
        raise InputError("the file is empty" if document is None else f"expected a list of {key}, each after a dash")
    return document
