"""Files as text, whichever way they were saved."""

import codecs
from pathlib import Path

from framework.errors import InputError

MEGABYTE = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most_megabytes: int) -> bytes:
    too_large = InputError(f"the file is larger than the limit of {most_megabytes} MB")
    try:
        if path.stat().st_size > most_megabytes * MEGABYTE:
            raise too_large
        with path.open("rb") as file:
            data = file.read(most_megabytes * MEGABYTE + 1)  # a pipe reports no size
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > most_megabytes * MEGABYTE:
        raise too_large
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends. Bytes that are neither marked nor UTF-8 are read as Windows-1252."""
    try:
        text = data.decode(encoding) if encoding else _detect(data)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        raise InputError(f"cannot decode the file ({error}); save it as UTF-8, or name its `encoding`") from None
    if "\0" in text:
        raise InputError("this is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:4096]
    if head.count(0) > len(head) // 4:  # UTF-16 without its mark: every other byte of ASCII text is zero
        return data.decode("utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        lenient = data.decode("utf-8", "replace")
        broken = lenient.count("\ufffd")
        if len(lenient) - len(lenient.encode("ascii", "ignore")) > 2 * broken:  # mostly good UTF-8, so no code page
            line = data.count(b"\n", 0, error.start) + 1
            raise UnicodeError(f"line {line} has a byte that is not UTF-8, as the rest is") from None
        text = data.decode("cp1252")
    # Western words have an accent here and there. A run of them is another alphabet, which cannot be told apart.
    run = 0
    for position, character in enumerate(text):
        run = run + 1 if character > "\x7f" else 0
        if run == 4:
            line = text.count("\n", 0, position) + 1
            raise UnicodeError(f"line {line} is in a code page other than Windows-1252")
    return text
