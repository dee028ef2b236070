"""Local search on another core, in a child process.

A thread does not serve: both it and the proof often need the GIL, and together they are slower.
"""

from collections.abc import Iterator
from contextlib import suppress

from milp import improve
from milp.options import Options
from milp.run import Run
from wearcore.children import ChildDied, Children
from wearcore.instance import Instance
from wearcore.schedule import Schedule

_WORK_A_STEP = 0.04
# In the child: its own run, and the search that goes on from one step to the next.
_searches: list[tuple[Run, Iterator[None]]] = []


def searching_in_child(run: Run, children: Children) -> Iterator[None]:
    """Each step trades the best schedule with the child. They end if that does."""
    with suppress(ChildDied):
        children.call(_begin, run.instance, run.options.seed)
        while run.best is not None and not run.control.stopped:
            if (better := children.call(_step, run.best.schedule)) is not None:
                run.offer_schedule(better)
            yield


def _begin(instance: Instance, seed: int) -> None:
    run = Run(instance, Options(time_limit=float("inf"), seed=seed + 1))
    _searches[:] = [(run, improve.searching(run))]


def _step(known: Schedule) -> Schedule | None:
    if not _searches:
        raise ChildDied("this child replaces one that died")
    run, steps = _searches[0]
    given, until = run.offer_schedule(known), run.control.work + _WORK_A_STEP
    while run.control.work < until and not run.control.stopped:
        next(steps)
    assert run.best is not None
    return run.best.schedule if run.upper_bound < given.total_tardiness else None
