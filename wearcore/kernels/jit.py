"""Compiling the hot loops with numba, and caching the result where that is possible."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic

from wearcore.arrays import Ints

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_KERNEL_PACKAGES = ("wearcore", "heuristics", "milp")


def kernel(function: Function) -> Function:
    """Compile a function. It releases the GIL and cannot allocate: callers pass its arrays in."""
    return _compile(function)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Compile a small function into the kernels that call it."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    # Without numba's runtime there is no reference counting, which would dominate small calls.
    compiled = numba.njit(
        nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False, **options
    )(function)
    folder = _cache_folder()
    if folder is not None and not options:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


@functools.cache
def _cache_folder() -> Path | None:
    """A writable folder named after the kernels' sources.

    numba notices a change only in a kernel's own file, and would run stale copies of its callees.
    """
    digest = hashlib.sha256()
    for package in _KERNEL_PACKAGES:
        for path in sorted((_ROOT / package).rglob("*.py")):
            if b"wearcore.kernels.jit" in (source := path.read_bytes()):
                digest.update(source)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    beside_source = _ROOT / "wearcore" / "__pycache__"
    for base in filter(None, (numba.config.CACHE_DIR, beside_source, user_cache)):
        folder = Path(base, "wearsched-kernels", digest.hexdigest()[:16])
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


@contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call ``notify`` once if a kernel has to be compiled, not just loaded, inside the block."""
    notify_once = functools.cache(notify)

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            notify_once()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


if TYPE_CHECKING:

    def is_raised(flag: Ints) -> bool: ...

else:

    @intrinsic
    def is_raised(_typing: Any, flag: Any) -> Any:
        """Read ``Control.flag`` in a kernel. A plain read could be hoisted out of its loop."""

        def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            data = context.make_array(flag)(context, builder, arguments[0]).data
            value = builder.load_atomic(data, "monotonic", 8)
            return builder.icmp_signed("!=", value, value.type(0))

        return numba.boolean(flag), emit
