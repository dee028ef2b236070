"""Compiled kernels on disk. Whatever goes wrong here costs a compilation, and nothing more.

numba's own cache does not serve. It runs stale copies of a kernel's callees from other files,
raises on a damaged file or a failed write, and has paths too long for Windows.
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
_FOLDERS_KEPT = 4  # a few installations may share one base
_write_failures: list[str] = []


class KernelCache(NullCache):  # type: ignore[misc]
    """A file for each signature of one function: a checksum, and then the compiled code."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function = function
        self._folder = folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            stored = self._file(signature, context.codegen()).read_bytes()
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
            draft = self._folder / f"draft-{os.getpid()}"
            draft.write_bytes(_digest(code).encode() + code)
            draft.replace(self._file(signature, compiled.codegen))
        except OSError as error:
            _write_failures.append(f"cannot write in {self._folder}: {error.strerror}")

    def _file(self, signature: Any, codegen: Any) -> Path:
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
    """A writable folder, named after all source that a kernel could call or take its types from."""
    name = _digest(
        b"".join(
            path.read_bytes()
            for package in _KERNEL_PACKAGES
            for path in sorted((_ROOT / package).rglob("*.py"))
        )
    )
    beside_source = _ROOT / "wearcore" / "__pycache__"
    for base in filter(None, (numba.config.CACHE_DIR, beside_source, _user_cache())):
        folder = Path(base, "wearsched-kernels", name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # This also dates the folder. On Windows, tempfile retries a refusal almost for ever.
            probe = folder / f"probe-{os.getpid()}"
            probe.touch()
            probe.unlink(missing_ok=True)
        except OSError:
            continue
        _remove_old_folders(folder)
        return folder
    return None


def _user_cache() -> Path | None:
    """Return the user's folder for caches. A service or a container may have none."""
    folders = [Path(os.environ.get("XDG_CACHE_HOME", ""))]
    with contextlib.suppress(RuntimeError):
        folders.append(Path.home() / ".cache")
    # A relative one would be made anew wherever the program is run.
    return next(filter(Path.is_absolute, folders), None)


def _remove_old_folders(current: Path) -> None:
    with contextlib.suppress(OSError):
        others = [
            path
            for path in current.parent.iterdir()
            if path != current and re.fullmatch(f"[0-9a-f]{{{_DIGEST_LENGTH}}}", path.name)
        ]
        others.sort(key=lambda path: path.stat().st_mtime, reverse=True)
        for path in others[_FOLDERS_KEPT - 1 :]:
            shutil.rmtree(path, ignore_errors=True)


def why_not_kept() -> str | None:
    """Why the next run must compile again, as far as is known by now."""
    if cache_folder() is None:
        return "no cache folder is writable"
    return next(iter(_write_failures), None)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:_DIGEST_LENGTH]
