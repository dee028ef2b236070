"""Getting the bytes of a file or of standard input, within the size limit."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

from wearcore.atomic import PathLike
from wearcore.errors import InputError, SizeError
from wearcore.limits import MAX_FILE_BYTES

SIZE_LIMIT = f"the limit of {MAX_FILE_BYTES // 2**20} MB"

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or has a password: save it as plain .xlsx or CSV",
    b"%PDF-": "a PDF: save the table as .xlsx or CSV",
    b"\x89PNG": "a picture: save the table as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
}


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith(b"PK\x03\x04")


def load(path: PathLike) -> Source:
    """Read ``path``, or standard input for ``-``."""
    given = os.fspath(path)
    name = "standard input" if given == "-" else given
    try:
        data = _standard_input() if given == "-" else _file(Path(given))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', '') or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise SizeError(f"{name} is larger than {SIZE_LIMIT}")
    for signature, kind in _FOREIGN.items():
        if data.startswith(signature):
            raise InputError(f"{name} is {kind}")
    return Source(name, data)


def _file(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(MAX_FILE_BYTES + 1)


def _standard_input() -> bytes:
    if sys.stdin is None:
        raise OSError("it is closed")
    # A notebook, or a caller, may have put a stream of text in its place.
    data = getattr(sys.stdin, "buffer", sys.stdin).read(MAX_FILE_BYTES + 1)
    return data.encode() if isinstance(data, str) else data
