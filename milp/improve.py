"""Schedules that need no solver: the heuristics' and local search's."""

import math

import numpy as np

from heuristics.construct import construct
from heuristics.names import HEURISTICS
from heuristics.search import polish, search
from milp.run import Run
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services

_CONSTRUCTION_SHARE = 0.25
_HOPELESS = 3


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
        if (
            run.control.stopped
            or run.control.elapsed > _CONSTRUCTION_SHARE * run.options.time_limit
        ):
            break
    return min(built.items(), key=lambda item: item[1].total_tardiness)


def replace_hopeless_start(run: Run) -> None:
    """Duals start at the incumbent's marginal costs. Pricing stalls if they are far too high."""
    if not run.control.stopped:
        schedule = construct(run.instance, "TR-p", control=run.control)
        schedule = with_sure_services(run.instance, schedule)
        if _HOPELESS * evaluate(run.instance, schedule).total_tardiness < run.upper_bound:
            run.offer_schedule(schedule)


def offer_search(run: Run, iterations: int | None, seconds: float = math.inf) -> None:
    """Search from the best schedule. Without ``iterations``, for as long as that can help."""
    assert run.best is not None
    if iterations is None:
        iterations = 500 * run.instance.num_jobs**2
    phase, run.phase = run.phase, "local search"
    # Each further search of one run takes another path.
    seed = f"{run.options.seed}/{run.statistics.get('searches', 0)}"
    run.count("searches")
    for schedule in search(run.best, iterations, seed, run.control, seconds):
        run.offer_schedule(schedule)
    run.phase = phase


def offer_polished(run: Run, schedule: Schedule, iterations: int) -> None:
    """Offer a schedule, and what mild annealing makes of it."""
    seed = f"{run.options.seed}/{run.statistics.get('polishes', 0)}"
    run.count("polishes")
    run.offer_schedule(polish(run.offer_schedule(schedule), iterations, seed, run.control))
