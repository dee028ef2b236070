"""Offering a run the schedules that need no solver: those of heuristics and of local search.

The heuristics are the paper's eight. Each builds a schedule by the scheme TR or UR, and takes the
jobs in the order of one of four rules. Local search is simulated annealing. A run keeps the best of
all the schedules that it is *offered*.

A *service* is maintenance that restores a machine's full performance.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from heuristics.budget import STEPS_PER_ITERATION, Budget
from heuristics.construct import construct, dispatch
from heuristics.names import HEURISTICS
from heuristics.parameters import Parameters
from heuristics.search import Cooling, Search
from milp import tuning
from milp.effort import work_allowed
from milp.options import Options
from milp.run import Run
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services

_POLISH_STEPS_PER_JOB = 400
# A heuristic's name ends in the letter of its rule for ordering jobs. They are tried in this order.
_RULE_ORDER = "pzde"


def plain_schedule(instance: Instance) -> Schedule:
    """Return the schedule that has each job on its fastest machine, in order of due date.

    A run begins with this if it has no warm start.
    """
    order = np.argsort(instance.due, kind="stable")
    fastest = instance.processing.argmin(axis=1)[order]
    sequences = (order[fastest == machine].tolist() for machine in range(instance.num_machines))
    return with_sure_services(instance, Schedule(sequences))


def offer_heuristic(run: Run, name: str, stated: Instance | None = None) -> Evaluation:
    """Offer the named heuristic's schedule, and return its evaluation.

    It is built for the ``stated`` instance if one is given, whose due dates may not be the run's.

    Raises:
        InputError: Times overflow for want of services.
    """
    options = run.options
    run.phase = "heuristics"
    schedule = construct(stated or run.instance, name, options.variant, options.seed, run.control)
    return run.offer_schedule(schedule)


def offer_best_heuristic(run: Run) -> tuple[str, Evaluation] | None:
    """Offer the schedules of as many of the heuristics as fit in their share of the work.

    Return the name and the schedule of the best, or None if one fails for want of services.
    """
    built = {}
    for name in sorted(HEURISTICS, key=lambda name: _RULE_ORDER.index(name[-1])):
        try:
            built[name] = offer_heuristic(run, name)
        except InputError:
            return None
        if run.control.stopped or run.control.work > work_allowed(run, "construction"):
            break
    return min(built.items(), key=lambda item: item[1].value)


def offer_longest_first(run: Run) -> None:
    """Offer the classic start for a makespan: each job, longest first, goes where it ends first."""
    order = np.argsort(-run.instance.processing.min(axis=1), kind="stable")
    run.offer_schedule(run.space.evaluate_with_services(dispatch(run.space.shop, order)).schedule)


def replace_hopeless_start(run: Run) -> None:
    """Offer a heuristic's schedule if the run's best is several times worse.

    Column generation takes its first duals from the best schedule's marginal costs, and pricing
    stalls if those are far too high.
    """
    if not run.control.stopped:
        schedule = construct(run.instance, "TR-p", control=run.control)
        schedule = with_sure_services(run.instance, schedule)
        if (
            tuning.FirstSchedule.HOPELESS_FACTOR * evaluate(run.instance, schedule).value
            < run.upper_bound
        ):
            run.offer_schedule(schedule)


def requested_budget(options: Options) -> Budget | None:
    """Return the user's budget of iterations for local search, if there is one."""
    iterations = options.iterations
    return None if iterations is None else Budget(STEPS_PER_ITERATION * iterations)


def new_search(run: Run, start: Evaluation | None = None) -> Search:
    """Return a local search from ``start``, or from the run's best schedule.

    Each search of a run draws other random numbers, which the seed decides.
    """
    assert run.best is not None
    run.count("searches")
    random_key = f"search/{run.options.seed}/{run.statistics['searches']}"
    return Search(start or run.best, random_key, run.control, run.space)


def shared_steps(
    run: Run,
    search: Search,
    steps: Iterator[None],
    counts_work: Callable[[], bool] = lambda: True,
) -> Iterator[None]:
    """Take a search's ``steps`` one by one, and yield after each.

    Between steps, the search and the run learn of each other's best schedule. The search's work is
    added to the run's whenever ``counts_work`` returns True.
    """
    counted_work = search.work
    last_shared = None
    # The extra turn passes on what the search found as it ended.
    for _ in itertools.chain(steps, [None]):
        if counts_work():
            run.control.add_work(search.work - counted_work)
        counted_work = search.work
        if run.best is not None and run.best is not last_shared:
            last_shared = run.best
            search.offer(last_shared)
        if search.best_cost < run.upper_bound:
            last_shared = run.offer_schedule(search.best.schedule)
        yield


def offer_search(run: Run, budget: Budget) -> None:
    """Run local search from the run's best schedule for the budget, and offer what it finds."""
    phase_before = run.phase
    run.phase = "local search"
    search = new_search(run)
    for _ in shared_steps(run, search, search.run(budget)):
        pass
    run.phase = phase_before


def offer_polished(run: Run, schedule: Schedule) -> None:
    """Offer a schedule, and what a short annealing at low temperature makes of it."""
    search = new_search(run, run.offer_schedule(schedule))
    budget = Budget(steps=_POLISH_STEPS_PER_JOB * run.instance.num_jobs)
    steps = search.cool(schedule, Cooling(Parameters.warm, Parameters.cold), budget)
    for _ in shared_steps(run, search, steps):
        pass
