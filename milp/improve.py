"""Schedules that need no solver: the heuristics' and local search's."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from heuristics.construct import construct
from heuristics.names import HEURISTICS
from heuristics.search import polish, search
from milp.effort import allowed
from milp.run import Run
from milp.tuning import Start
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services

# Search beside a proof cannot know when it will end, so it starts afresh with growing budgets.
_FIRST_STEPS, _MOST_STEPS_A_PAIR = 20_000, 100
_POLISH_STEPS_A_JOB = 40


def plain_schedule(instance: Instance) -> Schedule:
    """Each job on its fastest machine, by due date: what a run has without a warm start."""
    order = np.argsort(instance.due, kind="stable")
    fastest = instance.processing.argmin(axis=1)[order]
    sequences = (order[fastest == machine].tolist() for machine in range(instance.num_machines))
    return with_sure_services(instance, Schedule(sequences))


def offer_heuristic(run: Run, name: str) -> Evaluation:
    """Raises ``InputError`` if times overflow for want of services."""
    options = run.options
    run.phase = "heuristics"
    schedule = construct(run.instance, name, options.variant, options.seed, run.control)
    return run.offer_schedule(schedule)


def offer_best_heuristic(run: Run) -> tuple[str, Evaluation] | None:
    """The best of the eight, or of as many as fit in their time. None if they need services."""
    built = {}
    for name in sorted(HEURISTICS, key=lambda name: "pzde".index(name[-1])):
        try:
            built[name] = offer_heuristic(run, name)
        except InputError:
            return None
        if run.control.stopped or run.control.work > allowed(run, "construction"):
            break
    return min(built.items(), key=lambda item: item[1].total_tardiness)


def replace_hopeless_start(run: Run) -> None:
    """Duals start at the incumbent's marginal costs. Pricing stalls if they are far too high."""
    if not run.control.stopped:
        schedule = construct(run.instance, "TR-p", control=run.control)
        schedule = with_sure_services(run.instance, schedule)
        if Start.HOPELESS * evaluate(run.instance, schedule).total_tardiness < run.upper_bound:
            run.offer_schedule(schedule)


def offer_search(
    run: Run, iterations: int | None, seconds: float = math.inf, by_clock: bool = False
) -> None:
    """Search from the best schedule. Without ``iterations``, for as long as that can help."""
    phase, run.phase = run.phase, "local search"
    steps = 500 * run.instance.num_jobs**2 if iterations is None else iterations
    deque(_search(run, steps, seconds, by_clock), maxlen=0)
    run.phase = phase


def searching(run: Run, gives_up: bool = False) -> Iterator[None]:
    """Search, a few milliseconds at a step: without end, or until that has long been in vain."""
    most = _MOST_STEPS_A_PAIR * run.instance.num_jobs**2
    steps, in_vain = min(most, _FIRST_STEPS), 0
    while in_vain < most or not gives_up:
        before = run.upper_bound
        yield from _search(run, steps)
        in_vain = in_vain + steps if run.upper_bound == before else 0
        steps = min(most, steps * 3 // 2)


def _search(
    run: Run, steps: int, seconds: float = math.inf, by_clock: bool = False
) -> Iterator[None]:
    assert run.best is not None
    for schedule in search(
        run.best, steps, _next_seed(run, "searches"), run.control, seconds, by_clock
    ):
        if schedule is not None:
            run.offer_schedule(schedule)
        yield


def offer_polished(run: Run, schedule: Schedule) -> None:
    """Offer a schedule, and what mild annealing makes of it."""
    steps, seed = _POLISH_STEPS_A_JOB * run.instance.num_jobs, _next_seed(run, "polishes")
    run.offer_schedule(polish(run.offer_schedule(schedule), steps, seed, run.control))


def _next_seed(run: Run, kind: str) -> str:
    """Each further search of one run takes another path."""
    run.count(kind)
    return f"{run.options.seed}/{run.statistics[kind] - 1}"
