"""Writing a file so that, even after a crash, it is either complete or untouched."""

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
    """Write ``data`` to a scratch file beside ``path``, and then move that into its place.

    A symbolic link stays, and the file that it points to is replaced. A pipe or a device is written
    directly. Raises ``InputError`` if the file cannot be written.
    """
    with _as_input_error(path):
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
    """Raise ``InputError`` if ``path`` cannot be written, or is the same file as one of ``inputs``.

    Commands call this before a long computation, so that its result is not lost to a bad path.
    """
    with _as_input_error(path):
        if _is_stream(Path(path)):
            return
        if Path(path).exists() and any(_is_same_file(source, path) for source in inputs):
            raise InputError(f"{path} is an input, and would be replaced: choose another name")
        with _scratch_beside(path):
            pass


def _is_same_file(source: PathLike, path: PathLike) -> bool:
    """Return whether an input, which may be "-" for standard input, is the file at ``path``."""
    try:
        status = os.fstat(0) if source == "-" else Path(source).stat()
    except OSError:
        return False
    return os.path.samestat(status, Path(path).stat())


def _is_open_elsewhere(file: Path) -> bool:
    """Return whether another program has locked the file, as Excel does on Windows.

    Such a file counts as writable until one tries to open it for writing.
    """
    try:
        file.open("r+b").close()
    except PermissionError:
        return os.access(file, os.R_OK)
    return False


def _is_stream(path: Path) -> bool:
    """Return whether the path is a pipe or a device such as a terminal, and not a file."""
    return path.is_fifo() or path.is_char_device()


@contextmanager
def _scratch_beside(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """Give a new empty file, and the real file that ``path`` names, which is in the same folder.

    The new file is deleted afterwards, unless it has been moved. Raises ``InputError``, with the
    cause, if the real file could not be replaced.
    """
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    if target.exists() and _is_open_elsewhere(target):
        raise InputError(f"cannot write {path}: if another program has it open, close it there")
    scratch = target.with_name(f".wearsched-{secrets.token_hex(8)}.tmp")
    scratch.touch(exist_ok=False)
    try:
        yield scratch, target
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _as_input_error(path: PathLike) -> Iterator[None]:
    """Turn an ``OSError`` in the block into an ``InputError`` that names ``path``."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
