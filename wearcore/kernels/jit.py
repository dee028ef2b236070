"""The decorators that compile hot loops with numba, and a few helpers for use inside them.

Python can call a ``@kernel``. Only other compiled code can call a ``@subroutine`` or an
``@inlined`` function. None of them can allocate memory, so callers pass in every array they need.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic

from wearcore.arrays import Ints
from wearcore.kernels.cache import KernelCache, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    # Even a fused multiply-add would make a seeded run depend on the processor.
    "fastmath": False,
    "no_cfunc_wrapper": True,
    # Without numba's runtime there is no reference counting, which would dominate small calls.
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    return _compile(function)


def subroutine(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Compile a small function that only compiled code calls, so that it is copied into callers."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


class _AlwaysCompiled(CPUDispatcher):  # type: ignore[misc]
    """numba's wrapper of a compiled function, changed to ignore ``NUMBA_DISABLE_JIT``.

    Kernels cannot run as plain Python, so that setting holds only for the user's own code.
    """

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Type a call from compiled code, treating a constant argument like any other value."""
        # numba would compile a callee again for each constant that it is called with.
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)

    def compile(self, signature: Any) -> Any:
        """Compile the function for one signature, with compilation switched on meanwhile."""
        # numba consults the setting again for each built-in function that the kernel calls.
        with global_compiler_lock:
            was_disabled = numba.config.DISABLE_JIT
            numba.config.DISABLE_JIT = False
            try:
                return super().compile(signature)
            finally:
                numba.config.DISABLE_JIT = was_disabled


def _compile(function: Function, **options: bool) -> Function:
    """Return a wrapper that compiles the function when it is first called, with extra ``options``.

    Only a kernel, which has no extra options, is cached. Its code includes all that it calls.
    """
    compiled = _AlwaysCompiled(function, locals={}, targetoptions=_OPTIONS | options)
    folder = cache_folder()
    if folder is not None and not options:
        compiled._cache = KernelCache(function, folder)
    return cast(Function, compiled)


@inlined
def as_index(value: int) -> int:
    """Return an index unchanged, in a form that tells the compiler that it is not negative.

    numba lets a negative index count from the end, and testing for one can be half the work of a
    loop. The value must be from 0 to below 2**31.
    """
    return value & 0x7FFFFFFF


@contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call ``notify`` once if a kernel has to be compiled, not just loaded, inside the block."""
    notify_once = functools.cache(notify)

    class Listener(event.Listener):  # type: ignore[misc]
        """A listener for numba's compilations."""

        def on_start(self, _: object) -> None:
            """Report that a compilation begins."""
            notify_once()

        def on_end(self, _: object) -> None:
            """Do nothing, but numba requires the method."""
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


if TYPE_CHECKING:

    def should_stop(flag: Ints) -> bool:
        """Return whether ``Control.flag`` asks the kernel to stop."""

else:

    @intrinsic
    def should_stop(_typing: Any, flag: Any) -> Any:
        """Define ``should_stop(flag)``, which says whether ``Control.flag`` asks a kernel to stop.

        Another thread sets the flag, and the compiler could hoist a plain read out of its loop.
        """

        def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            """Generate an atomic load of the first entry, and a test that it is not 0."""
            data = context.make_array(flag)(context, builder, arguments[0]).data
            value = builder.load_atomic(data, "monotonic", 8)
            return builder.icmp_signed("!=", value, value.type(0))

        return numba.boolean(flag), emit
