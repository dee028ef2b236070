"""Compiling the kernels ahead of a solve, so that no time limit pays for it.

A *kernel* is a function that numba compiles on its first call, or loads from a cache on disk. So
each is called once here, on a tiny instance.
"""

import functools
import threading
from collections.abc import Callable
from contextlib import closing, suppress

from heuristics.budget import Budget
from heuristics.names import HEURISTICS
from linearization.size import FORMULATIONS
from milp import improve
from milp.bounds.lateness import offer_lateness_bound
from milp.options import Options
from milp.run import Run
from wearcore.children import Children, usable_cores
from wearcore.instance import Instance
from wearcore.kernels.cache import cache_folder
from wearcore.kernels.jit import on_compile


@functools.cache
def prepare(method: str, without_wear: bool = False, with_changeovers: bool = False) -> None:
    """Import the modules that ``method`` needs, and compile or load its kernels.

    The two flags add the kernels that only shops without wear, or with changeovers, need.

    numba compiles on one core. So if there is compiling to do, a child process goes through the
    kernels from the other end, and each process finds in the cache what the other has done.
    """
    calls = _warm_up_calls(method, without_wear, with_changeovers)

    def start_child() -> None:
        """Start the child in the background, if it has a core and a cache to share."""
        if len(calls) > 1 and usable_cores() > 1 and cache_folder() is not None:
            threading.Thread(target=compile_in_child, daemon=True).start()

    def compile_in_child() -> None:
        """Wait for the child, and ignore its failure: this process makes every call anyway."""
        with suppress(Exception):
            children.call(_prepare_backwards, method, without_wear, with_changeovers)

    with closing(Children()) as children, on_compile(start_child):
        for call in calls:
            call()


def _prepare_backwards(method: str, without_wear: bool, with_changeovers: bool) -> None:
    """Compile the kernels in reverse order. The child process runs this."""
    for call in reversed(_warm_up_calls(method, without_wear, with_changeovers)):
        call()


def _warm_up_calls(
    method: str, without_wear: bool, with_changeovers: bool
) -> list[Callable[[], object]]:
    """Return functions that between them call every kernel of a method, in any order."""
    run = _tiny_run(weights=[1, 1])
    weighted_run = _tiny_run(weights=[1, 2])
    calls: list[Callable[[], object]] = [lambda: improve.offer_heuristic(run, "UR-p")]
    if method not in HEURISTICS:
        calls.append(lambda: improve.offer_search(run, Budget(steps=1)))
        # Equal and unequal weights are priced by different kernels.
        calls.append(lambda: offer_lateness_bound(run, 0))
        calls.append(lambda: offer_lateness_bound(weighted_run, 0))
    if method in FORMULATIONS:
        import milp.positions.solve  # noqa: F401  (Pyomo is slow to import.)
    elif method in ("auto", "columns"):
        from milp.columns.loading import kernel_calls

        calls += kernel_calls(without_wear, with_changeovers)
    return calls


def _tiny_run(weights: list[int]) -> Run:
    """Return a run of two late jobs on one machine, which already has a schedule."""
    run = Run(Instance([[2], [3]], 0.1, [1, 1], weights), Options())
    run.offer_schedule([[1, 0]])
    return run
