"""Compiling the hot loops with numba."""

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
    """Compile a function. It releases the GIL and cannot allocate: callers pass its arrays in."""
    return _compile(function)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Compile a small function into the kernels that call it."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


class _AlwaysCompiled(CPUDispatcher):  # type: ignore[misc]
    """Kernels cannot run as plain Python, so ``NUMBA_DISABLE_JIT`` holds only for other code."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # numba would compile a callee again for each constant that it is called with.
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)

    def compile(self, signature: Any) -> Any:
        # numba consults the setting again for each built-in function that the kernel calls.
        with global_compiler_lock:
            usual, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
            try:
                return super().compile(signature)
            finally:
                numba.config.DISABLE_JIT = usual


def _compile(function: Function, **options: bool) -> Function:
    compiled = _AlwaysCompiled(function, locals={}, targetoptions=_OPTIONS | options)
    folder = cache_folder()
    if folder is not None and not options:
        compiled._cache = KernelCache(function, folder)
    return cast(Function, compiled)


@inlined
def as_index(value: int) -> int:
    """Return a number that is not negative, in a form from which the compiler can tell so.

    numba lets a negative index count from the end. That test can be half the work of a loop.
    """
    return value & 0x7FFFFFFF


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
