"""Keeping compiled kernels on disk. Whatever goes wrong here costs a compilation, and nothing more.

A kernel is a function that numba compiles, once for each *signature* of argument types. numba's own
cache does not serve. It runs stale copies of a kernel's callees from other files, raises on a
damaged file or a failed write, and has paths too long for Windows.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import re
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

_ROOT = Path(__file__).parents[2]
_KERNEL_PACKAGES = ("wearcore", "heuristics", "milp")
_DIGEST_LENGTH = 16
# A few installations may share one base folder, so not only the newest is kept.
_FOLDERS_KEPT = 4
# The cause of each failure to save a kernel in this process.
_write_failures: list[str] = []


class KernelCache(NullCache):  # type: ignore[misc]
    """The cache of one function, with the methods that numba calls.

    It has a file for each signature, which holds a checksum and then the compiled code.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function = function
        self._folder = folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled code for a signature, or None if it is missing or damaged."""
        context.refresh()
        try:
            stored = self._file_for(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, code = stored[:_DIGEST_LENGTH], stored[_DIGEST_LENGTH:]
        if checksum != _digest(code).encode():
            return None
        try:
            return CompileResult._rebuild(context, *pickle.loads(code))
        except Exception:  # These are numba's private names, and can fail in any way.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the compiled code for a signature. A failure is noted, and not raised."""
        if compiled.library.has_dynamic_globals:  # Addresses that only this process can use.
            return
        try:
            code = serialize.dumps(compiled._reduce())
        except Exception as error:
            _write_failures.append(f"numba {numba.__version__} cannot store it: {error}")
            return
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            # Another process may be writing the same kernel, and may be ended while it does.
            scratch = self._folder / f"draft-{os.getpid()}"
            scratch.write_bytes(_digest(code).encode() + code)
            scratch.replace(self._file_for(signature, compiled.codegen))
        except OSError as error:
            _write_failures.append(f"cannot write in {self._folder}: {error.strerror}")

    def _file_for(self, signature: Any, codegen: Any) -> Path:
        """Return the file for a signature, named by a hash of all that its code depends on.

        That includes the processor, and the versions of numba and Python.
        """
        function = self._function
        identity = (
            function.__module__,
            function.__qualname__,
            function.__code__.co_firstlineno,
            _digest(Path(inspect.getfile(function)).read_bytes()),
            serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()]),
            str(signature),
            codegen.magic_tuple(),
            numba.__version__,
            sys.implementation.cache_tag,
        )
        return self._folder / _digest(repr(identity).encode())


@functools.cache
def cache_folder() -> Path | None:
    """Return a writable folder for compiled kernels, or None if there is none.

    It is named by a hash of all the source that a kernel could call or take its types from, so any
    edit there starts a new folder. The folders that were used least recently are deleted.
    """
    name = _digest(
        b"".join(
            path.read_bytes()
            for package in _KERNEL_PACKAGES
            for path in sorted((_ROOT / package).rglob("*.py"))
        )
    )
    beside_source = _ROOT / "wearcore" / "__pycache__"
    for base in filter(None, (numba.config.CACHE_DIR, beside_source, _user_cache_folder())):
        folder = Path(base, "wearsched-kernels", name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Writing a file tests the folder, and marks it as recently used. tempfile does not
            # serve, since on Windows it retries a refusal almost for ever.
            probe = folder / f"probe-{os.getpid()}"
            probe.touch()
            probe.unlink(missing_ok=True)
        except OSError:
            continue
        _remove_old_folders(folder)
        return folder
    return None


def _user_cache_folder() -> Path | None:
    """Return the user's folder for caches. A service or a container may have none."""
    folders = [Path(os.environ.get("XDG_CACHE_HOME", ""))]
    with contextlib.suppress(RuntimeError):
        folders.append(Path.home() / ".cache")
    # A relative one would be made anew wherever the program is run.
    return next(filter(Path.is_absolute, folders), None)


def _remove_old_folders(current: Path) -> None:
    """Delete the cache folders beside ``current``, except the few that were used last."""
    with contextlib.suppress(OSError):
        others = [
            path
            for path in current.parent.iterdir()
            if path != current and re.fullmatch(f"[0-9a-f]{{{_DIGEST_LENGTH}}}", path.name)
        ]
        others.sort(key=lambda path: path.stat().st_mtime, reverse=True)
        for path in others[_FOLDERS_KEPT - 1 :]:
            shutil.rmtree(path, ignore_errors=True)


def why_not_saved() -> str | None:
    """Return why compiled kernels could not be saved, or None if nothing has failed so far."""
    if cache_folder() is None:
        return "no cache folder is writable"
    return next(iter(_write_failures), None)


def _digest(data: bytes) -> str:
    """Return a short hash of the data, in hexadecimal digits."""
    return hashlib.sha256(data).hexdigest()[:_DIGEST_LENGTH]
