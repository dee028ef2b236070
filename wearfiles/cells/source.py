"""Getting the bytes of a file or of standard input, within the size limit."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

from wearcore.atomic import PathLike
from wearcore.errors import InputError, SizeError
from wearcore.limits import MAX_FILE_BYTES

SIZE_LIMIT = f"the limit of {MAX_FILE_BYTES // 2**20} MB"

# The first bytes of files that users may pass by mistake, with what to say about each.
_UNREADABLE_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or has a password: save it as plain .xlsx or CSV",
    b"%PDF-": "a PDF: save the table as .xlsx or CSV",
    b"\x89PNG": "a picture: save the table as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
}


@dataclass(frozen=True)
class Source:
    """A file's whole content, with the ``name`` by which messages call it."""

    name: str
    data: bytes

    @property
    def is_workbook(self) -> bool:
        """Whether the content is a zip archive, as an xlsx workbook is."""
        return self.data.startswith(b"PK\x03\x04")


def load(path: PathLike) -> Source:
    """Return the content of the file at ``path``, or of standard input if that is "-".

    Raises ``InputError`` if it cannot be opened, is too large, or is of a kind such as PDF.
    """
    given = os.fspath(path)
    name = "standard input" if given == "-" else given
    try:
        data = _read_standard_input() if given == "-" else _read_file(Path(given))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', '') or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise SizeError(f"{name} is larger than {SIZE_LIMIT}")
    for signature, kind in _UNREADABLE_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{name} is {kind}")
    return Source(name, data)


def _read_file(path: Path) -> bytes:
    """Return a file's bytes, reading only just far enough to tell if it is past the limit."""
    with path.open("rb") as file:
        return file.read(MAX_FILE_BYTES + 1)


def _read_standard_input() -> bytes:
    """Return the bytes of standard input, reading only just past the limit."""
    if sys.stdin is None:
        raise OSError("it is closed")
    # A notebook, or a caller, may have put a stream of text in its place.
    data = getattr(sys.stdin, "buffer", sys.stdin).read(MAX_FILE_BYTES + 1)
    return data.encode() if isinstance(data, str) else data
