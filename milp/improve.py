"""Schedules that need no solver: the heuristics' and local search's."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from heuristics.budget import STEPS_PER_ITERATION, Budget
from heuristics.construct import construct, dispatch
from heuristics.names import HEURISTICS
from heuristics.parameters import Parameters
from heuristics.search import Cooling, Search
from milp.effort import allowed
from milp.options import Options
from milp.run import Run
from milp.tuning import Start
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services

_POLISH_STEPS_PER_JOB = 400


def plain_schedule(instance: Instance) -> Schedule:
    """Each job on its fastest machine, by due date: what a run has without a warm start."""
    order = np.argsort(instance.due, kind="stable")
    fastest = instance.processing.argmin(axis=1)[order]
    sequences = (order[fastest == machine].tolist() for machine in range(instance.num_machines))
    return with_sure_services(instance, Schedule(sequences))


def offer_heuristic(run: Run, name: str, stated: Instance | None = None) -> Evaluation:
    """Offer a heuristic's schedule, built for the ``stated`` due dates if those are not the run's.

    Raises ``InputError`` if times overflow for want of services.
    """
    options = run.options
    run.phase = "heuristics"
    schedule = construct(stated or run.instance, name, options.variant, options.seed, run.control)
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
    return min(built.items(), key=lambda item: item[1].value)


def offer_longest_first(run: Run) -> None:
    """Offer the classic start for a makespan: each job in turn, longest first, ends soonest."""
    order = np.argsort(-run.instance.processing.min(axis=1), kind="stable")
    run.offer_schedule(run.space.completed(dispatch(run.space.shop, order)).schedule)


def replace_hopeless_start(run: Run) -> None:
    """Duals start at the incumbent's marginal costs. Pricing stalls if they are far too high."""
    if not run.control.stopped:
        schedule = construct(run.instance, "TR-p", control=run.control)
        schedule = with_sure_services(run.instance, schedule)
        if Start.HOPELESS * evaluate(run.instance, schedule).value < run.upper_bound:
            run.offer_schedule(schedule)


def asked_budget(options: Options) -> Budget | None:
    """Return the user's budget of iterations for local search, if there is one."""
    iterations = options.iterations
    return None if iterations is None else Budget(STEPS_PER_ITERATION * iterations)


def new_search(run: Run, start: Evaluation | None = None) -> Search:
    """Return a search from ``start``, or from the best schedule. Each takes another path."""
    assert run.best is not None
    run.count("searches")
    key = f"search/{run.options.seed}/{run.statistics['searches']}"
    return Search(start or run.best, key, run.control, run.space)


def sharing_schedules(
    run: Run,
    search: Search,
    steps: Iterator[None],
    counts_work: Callable[[], bool] = lambda: True,
) -> Iterator[None]:
    """Take a search's steps. After each, it and the run learn of each other's best schedule."""
    # The last turn passes on what the search found as it ended.
    work = search.work
    shared = None
    for _ in itertools.chain(steps, [None]):
        if counts_work():
            run.control.add_work(search.work - work)
        work = search.work
        if run.best is not None and run.best is not shared:
            shared = run.best
            search.offer(shared)
        if search.best_cost < run.upper_bound:
            shared = run.offer_schedule(search.best.schedule)
        yield


def offer_search(run: Run, budget: Budget) -> None:
    """Search from the best schedule, until the budget is used up."""
    phase, run.phase = run.phase, "local search"
    search = new_search(run)
    deque(sharing_schedules(run, search, search.run(budget)), maxlen=0)
    run.phase = phase


def offer_polished(run: Run, schedule: Schedule) -> None:
    """Offer a schedule, and what annealing makes of it without changing its character."""
    search = new_search(run, run.offer_schedule(schedule))
    budget = Budget(steps=_POLISH_STEPS_PER_JOB * run.instance.num_jobs)
    steps = search.cool(schedule, Cooling(Parameters.warm, Parameters.cold), budget)
    deque(sharing_schedules(run, search, steps), maxlen=0)
