"""The last touches to a schedule: choosing among those of equal value, and dropping services.

A schedule's *value* is that of the instance's objective. Among equal values, first come less
tardiness and fewer changeovers, then due-date order within a family, then an earlier end of the
machines' work, and last earlier finishes of the jobs. The choice is made by a descent, which is a
local search that only takes improving moves, so it proves nothing. A ``Space`` describes the
schedules that it may visit.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from heuristics.construct import dispatch
from heuristics.space import Space
from heuristics.ties import TieBreak
from heuristics.walker import Walker
from wearcore.arrays import Ints
from wearcore.control import Control
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule
from wearcore.services import LOWEST_USEFUL_LEVEL, with_forced_services, without_useless_services

# The descent ends after so many steps in vain, or after about so many seconds of work.
_PATIENCE_PER_JOB = 60
_LEAST_PATIENCE = 2_000
_MOST_WORK = 0.2
_STEPS_PER_CALL = 2_000
# Values that differ by at most this share count as equal.
_SAME_VALUE = 1e-14


def tidy(space: Space, known: Evaluation, control: Control) -> Evaluation:
    """Return a schedule of no greater value that a planner would rather have.

    The given schedule alone decides the outcome, unless ``control`` stops the descent.
    """
    instance = known.instance
    start = _spread_out(space, known)
    if instance.objective == "tardiness":
        # Moves then add no tardiness in any case.
        weight = np.zeros(instance.num_jobs)
    else:
        weight = instance.weights / (instance.weights.mean() or 1)
    tie_break = TieBreak(
        group=_family_numbers(instance),
        rank=instance.due.copy(),
        horizon=float(start.finish.max()) or 1.0,
        weight=weight,
    )
    return break_ties(space, start, tie_break, control)


def break_ties(
    space: Space, start: Evaluation, tie_break: TieBreak, control: Control, home: Ints | None = None
) -> Evaluation:
    """Return the schedule after a descent by moves that add no cost and win by ``tie_break``.

    If ``home`` gives each job's present machine, no job leaves it.
    """
    instance = start.instance
    shop = space.shop_within(start.value * (1 + _SAME_VALUE / 2))
    walker = Walker(
        space, start.schedule, "ties", control, shop=shop, home=home, tie_break=tie_break
    )
    patience = max(_LEAST_PATIENCE, _PATIENCE_PER_JOB * instance.num_jobs)
    # No saving can make up for this penalty.
    move_penalty = 0.0 if home is None else 2 * start.value + 1
    moves = 0
    steps_in_vain = 0
    while steps_in_vain < patience and walker.work < _MOST_WORK and not control.stopped:
        made = walker.take_steps(_STEPS_PER_CALL, move_penalty=move_penalty)
        moves += made
        steps_in_vain = 0 if made else steps_in_vain + _STEPS_PER_CALL
    if moves == 0:
        return start
    found = evaluate(instance, with_forced_services(instance, walker.schedule))
    return found if found.value <= start.value * (1 + _SAME_VALUE) else start


def with_useful_services(space: Space, known: Evaluation, control: Control) -> Evaluation:
    """Return the schedule without the services that lower neither its value nor its tardiness.

    A service also stays if it is forced, or if it keeps a job from running at a crawl.
    """
    if not known.schedule.services:
        return known
    if known.instance.objective == "tardiness" and not space.is_coupled:
        return evaluate(known.instance, without_useless_services(known))
    return drop_idle_services(space, known, _faults, control)


def _faults(known: Evaluation) -> tuple[float, float, int]:
    """Return a schedule's value, its tardiness, and how many of its jobs run at a crawl."""
    return known.value, known.total_tardiness, int((known.performance < LOWEST_USEFUL_LEVEL).sum())


def drop_idle_services(
    space: Space, known: Evaluation, cost: Callable[[Evaluation], Any], control: Control
) -> Evaluation:
    """Return the schedule after dropping, in turn, each service without which it costs no more.

    ``cost`` may return anything that can be compared. Forced services stay, as do fixed jobs'.
    """
    instance = known.instance
    fixed_jobs = {job for jobs in space.fixed for job in jobs}
    least = cost(known)
    for job in sorted(known.schedule.services - fixed_jobs):
        if control.stopped:
            break
        without = Schedule(known.schedule, known.schedule.services - {job})
        if with_forced_services(instance, without) != without:
            continue
        with suppress(InputError):  # Times may overflow without it.
            trial = evaluate(instance, without)
            trial_cost = cost(trial)
            if trial_cost <= least:
                known = trial
                least = trial_cost
    return known


def _spread_out(space: Space, known: Evaluation) -> Evaluation:
    """Return a schedule that spreads the jobs over the machines if that is better, or ``known``.

    It takes the jobs by due date, and puts each last on the machine that ends it soonest. It is
    better if it ends sooner, with no greater value, tardiness or number of changeovers.

    With much slack, this gets at once to where a descent would take very many moves. It is not
    tried if half of the jobs or more are late, which shows little slack, or if any are fixed.
    """
    instance = known.instance
    has_fixed_jobs = any(space.fixed)
    if 2 * known.num_late >= instance.num_jobs or has_fixed_jobs:
        return known
    order = np.lexsort((instance.release, instance.due))  # by due date, and then by release
    spread = space.evaluate_with_services(dispatch(space.shop, order))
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
