"""The version of the file formats. A file that states none is version 1."""

from framework.errors import InputError, located
from framework.inputs.values import to_integer

FORMAT_VERSION = 1


def check_format_version(stated: object) -> None:
    with located("format_version"):
        if not 1 <= (version := to_integer(stated)) <= FORMAT_VERSION:
            raise InputError(f"this release reads up to version {FORMAT_VERSION}, not {version}; upgrade eqpricer")
