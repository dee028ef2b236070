"""Choosing among schedules of equal value.

First come less tardiness and fewer changeovers, then due-date order within a family, then an
earlier end of the machines' work, and last earlier finishes of the jobs. This is a descent, and
proves nothing.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from heuristics.construct import dispatch
from heuristics.space import Space
from heuristics.ties import Ties
from heuristics.walker import Walker
from wearcore.arrays import Ints
from wearcore.control import Control
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule
from wearcore.services import CRAWL, with_forced_services, without_idle_services

# The descent ends after this many steps in vain for each job, or after this much work.
_PATIENCE = 60
_LEAST_PATIENCE = 2_000
_MOST_WORK = 0.2
_MOST_STEPS_PER_CALL = 2_000
_ROUNDING = 1e-14


def tidy(space: Space, known: Evaluation, control: Control) -> Evaluation:
    """Return a schedule of no greater value that a planner would rather have.

    The given schedule alone decides the outcome, unless ``control`` stops the descent.
    """
    instance = known.instance
    start = _spread_out(space, known)
    # Where tardiness is the objective, moves already add none.
    weight = instance.weights / (instance.weights.mean() or 1) * (instance.objective != "tardiness")
    horizon = float(start.finish.max()) or 1.0
    ties = Ties(_family_numbers(instance), instance.due.copy(), horizon, weight)
    return break_ties(space, start, ties, control)


def break_ties(
    space: Space, start: Evaluation, ties: Ties, control: Control, usual: Ints | None = None
) -> Evaluation:
    """Make moves that add no cost and win by ``ties``. No job leaves its ``usual`` machine."""
    instance = start.instance
    shop = space.shop_within(start.value * (1 + _ROUNDING / 2))
    walker = Walker(space, start.schedule, "ties", control, shop=shop, usual=usual, ties=ties)
    patience = max(_LEAST_PATIENCE, _PATIENCE * instance.num_jobs)
    move_penalty = 0.0 if usual is None else 2 * start.value + 1
    moves = steps_in_vain = 0
    while steps_in_vain < patience and walker.work < _MOST_WORK and not control.stopped:
        made = walker.take_steps(_MOST_STEPS_PER_CALL, move_penalty=move_penalty)
        moves += made
        steps_in_vain = 0 if made else steps_in_vain + _MOST_STEPS_PER_CALL
    if moves == 0:
        return start
    found = evaluate(instance, with_forced_services(instance, walker.schedule))
    return found if found.value <= start.value * (1 + _ROUNDING) else start


def with_useful_services(space: Space, known: Evaluation, control: Control) -> Evaluation:
    """Return the schedule without the services that lower neither its value nor its tardiness."""
    if not known.schedule.services:
        return known
    if known.instance.objective == "tardiness" and not space.is_coupled:
        return evaluate(known.instance, without_idle_services(known))

    def faults(each: Evaluation) -> tuple[float, float, int]:
        return each.value, each.total_tardiness, int((each.performance < CRAWL).sum())

    return drop_idle_services(space, known, faults, control)


def drop_idle_services(
    space: Space, known: Evaluation, cost: Callable[[Evaluation], Any], control: Control
) -> Evaluation:
    """Try the schedule without each service in turn, and drop those that lower no ``cost``."""
    instance = known.instance
    fixed_jobs = {job for jobs in space.fixed for job in jobs}
    least = cost(known)
    for job in sorted(known.schedule.services - fixed_jobs):
        if control.stopped:
            break
        fewer = Schedule(known.schedule, known.schedule.services - {job})
        if with_forced_services(instance, fewer) != fewer:
            continue
        with suppress(InputError):  # Times may overflow without it.
            trial = evaluate(instance, fewer)
            if (trial_cost := cost(trial)) <= least:
                known = trial
                least = trial_cost
    return known


def _spread_out(space: Space, known: Evaluation) -> Evaluation:
    """Return the jobs dealt out by due date, if that ends sooner and is no worse otherwise.

    With much slack, this gets at once to where a descent would take very many moves.
    """
    instance = known.instance
    if 2 * known.num_late >= instance.num_jobs or any(space.fixed):
        return known
    order = np.lexsort((instance.release, instance.due))
    spread = space.completed(dispatch(space.shop, order))
    is_better = (
        spread.value <= known.value
        and spread.total_tardiness <= known.total_tardiness
        and np.count_nonzero(spread.changeover) <= np.count_nonzero(known.changeover)
        and spread.finish.max() < known.finish.max()
    )
    return spread if is_better else known


def _family_numbers(instance: Instance) -> Ints:
    """Return a number for each job's family. A job without one has a number of its own."""
    names = instance.family or [None] * instance.num_jobs
    first_job: dict[str, int] = {}
    numbers = [
        job if name is None else first_job.setdefault(name, job) for job, name in enumerate(names)
    ]
    return np.array(numbers, np.int64)
