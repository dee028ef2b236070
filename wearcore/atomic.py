"""Writing a file so that it is either complete or untouched."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from wearcore.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def write_atomically(path: PathLike, data: bytes) -> None:
    """Write ``data`` beside ``path``, then move it into place. A link is written through."""
    with _explaining(path):
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
            return
        with _scratch_beside(path) as (scratch, target):
            with scratch.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)


def check_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Raise ``InputError`` if ``path`` cannot be written, or is one of ``inputs``."""
    with _explaining(path):
        if _is_stream(Path(path)):
            return
        if Path(path).exists() and any(_same_file(source, path) for source in inputs):
            raise InputError(f"{path} is an input, and would be replaced: choose another name")
        with _scratch_beside(path):
            pass


def _same_file(source: PathLike, path: PathLike) -> bool:
    try:
        status = os.fstat(0) if source == "-" else Path(source).stat()
    except OSError:
        return False
    return os.path.samestat(status, Path(path).stat())


def _is_held(file: Path) -> bool:
    """Windows calls a file that Excel has open writable, until one tries."""
    try:
        file.open("r+b").close()
    except PermissionError:
        return os.access(file, os.R_OK)
    return False


def _is_stream(path: Path) -> bool:
    return path.is_fifo() or path.is_char_device()


@contextmanager
def _scratch_beside(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """An empty file in the folder of ``path``, and the real file that ``path`` names."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    if target.exists() and _is_held(target):
        raise InputError(f"cannot write {path}: if another program has it open, close it there")
    scratch = target.with_name(f".wearsched-{secrets.token_hex(8)}.tmp")
    scratch.touch(exist_ok=False)
    try:
        yield scratch, target
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _explaining(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
