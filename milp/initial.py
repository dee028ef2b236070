"""The user's initial schedule, which may be from before the jobs changed."""

from collections.abc import Callable, Mapping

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


def check_initial(
    instance: Instance, initial: ScheduleLike, notify: Callable[[str], None]
) -> Schedule:
    """A schedule by names may lack jobs, and name some that have gone. Indices would have moved."""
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
    """A start for the jobs that are not fixed. New jobs go where TR would put them."""
    assert fixed.rest is not None
    schedule = fixed.remove(checked)
    if sum(map(len, schedule)) < fixed.rest.num_jobs:
        schedule = complete(make_shop(fixed.rest), schedule, Control().flag)
    try:
        return evaluate(fixed.rest, schedule)
    except InputError:
        return evaluate(fixed.rest, with_sure_services(fixed.rest, schedule))


def usual_machines(instance: Instance, checked: Schedule) -> Ints:
    """Each job's machine in the initial schedule, or -1 for a new job."""
    usual = np.full(instance.num_jobs, -1, np.int64)
    for machine, jobs in enumerate(checked):
        usual[list(jobs)] = machine
    return usual
