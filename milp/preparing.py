"""Compiling the kernels ahead of a solve, so that no time limit pays for it."""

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
    """Import, and compile or load, what ``method`` needs.

    numba compiles on one core. So a child goes through the kernels from the other end, and each
    finds in the cache what the other has done.
    """
    parts = _parts(method, without_wear, with_changeovers)

    def enlist() -> None:
        if len(parts) > 1 and usable_cores() > 1 and cache_folder() is not None:
            threading.Thread(target=compile_in_child, daemon=True).start()

    def compile_in_child() -> None:
        with suppress(Exception):  # Whatever it leaves undone is done here.
            children.call(_prepare_backwards, method, without_wear, with_changeovers)

    with closing(Children()) as children, on_compile(enlist):
        for part in parts:
            part()


def _prepare_backwards(method: str, without_wear: bool, with_changeovers: bool) -> None:
    for part in reversed(_parts(method, without_wear, with_changeovers)):
        part()


def _parts(method: str, without_wear: bool, with_changeovers: bool) -> list[Callable[[], object]]:
    """Each calls some kernels once."""
    run, weighted = (Run(Instance([[2], [3]], 0.1, [1, 1], [1, w]), Options()) for w in (1, 2))
    for each in run, weighted:
        each.offer_schedule([[1, 0]])
    parts: list[Callable[[], object]] = [lambda: improve.offer_heuristic(run, "UR-p")]
    if method not in HEURISTICS:
        parts += [lambda: improve.offer_search(run, Budget(steps=1))]
        # Equal and unequal weights are priced by different kernels.
        parts += [functools.partial(offer_lateness_bound, each, 0) for each in (run, weighted)]
    if method in FORMULATIONS:
        import milp.positions.solve  # noqa: F401
    elif method in ("auto", "columns"):
        from milp.columns.loading import kernel_calls

        parts += kernel_calls(without_wear, with_changeovers)
    return parts
