"""The user's initial schedule, which a solve starts from and tries to stay near.

In a replan it dates from before the jobs changed. It may then lack new jobs, and name jobs that
have gone.

A *service* is maintenance that restores a machine's full performance.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from heuristics.construct import complete
from wearcore.arrays import Ints
from wearcore.control import Control
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.fixed_jobs import FixedJobs
from wearcore.instance import Instance
from wearcore.kernels.shop import make_shop
from wearcore.schedule import Schedule, ScheduleLike, as_schedule, some_of, without_gone_jobs
from wearcore.services import with_sure_services


class InitialPlan(NamedTuple):
    """The user's initial schedule, brought up to date.

    Attributes:
        evaluation: The schedule with the fixed jobs first and the new jobs inserted.
        machines: Each job's machine in the schedule as the user gave it, or -1 for a new job.
    """

    evaluation: Evaluation
    machines: Ints

    def without(self, fixed: FixedJobs) -> "InitialPlan":
        """Return the plan of the jobs that are not fixed, of which there must be some."""
        assert fixed.rest is not None
        evaluation = evaluate(fixed.rest, fixed.remove(self.evaluation.schedule))
        return InitialPlan(evaluation, self.machines[fixed.rest_jobs])


def initial_plan(
    instance: Instance, initial: ScheduleLike, fixed: FixedJobs, notify: Callable[[str], None]
) -> InitialPlan:
    """Check the user's schedule, and make it one of all the jobs that begins with the fixed."""
    checked = check_initial(instance, initial, notify)
    completed = fixed.schedule
    if fixed.rest is not None:
        completed = fixed.restore(complete_initial(fixed, checked).schedule)
    machines = np.full(instance.num_jobs, -1, np.int64)
    for machine, jobs in enumerate(checked):
        machines[list(jobs)] = machine
    return InitialPlan(evaluate(instance, completed), machines)


def check_initial(
    instance: Instance, initial: ScheduleLike, notify: Callable[[str], None]
) -> Schedule:
    """Return the user's schedule without the jobs that have gone, or raise ``InputError``.

    A schedule that goes by names may lack jobs, and ``notify`` hears which are gone or new. One
    that goes by indices must match the instance, since a change of jobs would have shifted them.
    """
    try:
        if not isinstance(initial, Mapping):
            return as_schedule(instance, initial)
        names, gone = without_gone_jobs(instance, initial)
        schedule = as_schedule(instance, names, partial=True)
    except InputError as error:
        raise InputError(f"the initial schedule is invalid: {error}") from None
    placed = {job for jobs in schedule for job in jobs}
    if gone:
        notify(f"dropped from the initial schedule, as no longer among the jobs: {some_of(gone)}")
    if new := [name for job, name in enumerate(instance.jobs) if job not in placed]:
        notify(f"added to the initial schedule: {some_of(new)}")
    return schedule


def complete_initial(fixed: FixedJobs, checked: Schedule) -> Evaluation:
    """Return a schedule of all the jobs that are not fixed, made from a checked initial one.

    Each job that it lacks is inserted where it adds least cost, as in the paper's heuristic TR.
    """
    assert fixed.rest is not None
    schedule = fixed.remove(checked)
    if sum(map(len, schedule)) < fixed.rest.num_jobs:
        schedule = complete(make_shop(fixed.rest), schedule, Control().flag)
    try:
        return evaluate(fixed.rest, schedule)
    except InputError:
        # A machine is too worn to go on without a service.
        return evaluate(fixed.rest, with_sure_services(fixed.rest, schedule))
