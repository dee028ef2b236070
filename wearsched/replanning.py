"""Relates a new plan to the one before it: running jobs stay first, and changes are reported.

A *running* job is one that a machine is in the middle of when the new plan begins. The *fixed*
schedule holds jobs that must run first, just as given. The *initial* schedule is the earlier plan,
from which the solver starts.

A *service* is maintenance that restores a machine's full performance.
"""

import dataclasses

from milp.initial import check_initial
from milp.result import Result
from wearcore.changes import changes_since
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance, needs_due_dates
from wearcore.schedule import Schedule, ScheduleLike, as_schedule
from wearcore.services import with_forced_services


def running_jobs(instance: Instance) -> dict[int, int]:
    """Return the index of each running job, by the index of its machine."""
    running = instance.notes.running
    return {
        instance.machines.index(machine): instance.jobs.index(job)
        for machine, job in running.items()
        if machine in instance.machines and job in instance.jobs
    }


def check_running_first(instance: Instance, schedule: Schedule) -> None:
    """Refuse a schedule that moves a running job, or services its machine before it ends."""
    for machine, job in running_jobs(instance).items():
        if schedule[machine][:1] != (job,) or job in schedule.services:
            name = instance.machines[machine]
            raise InputError(
                f"job {instance.jobs[job]!r} is running on machine {name!r}, so it must come first "
                "there, with no service before it; to free it, write none under 'running' in the "
                "machines' table"
            )


def with_running_first(instance: Instance, fixed: ScheduleLike | None) -> ScheduleLike | None:
    """Return the fixed schedule, with each running job before the others of its machine."""
    running = running_jobs(instance)
    if not running:
        return fixed
    try:
        given = as_schedule(instance, {} if fixed is None else fixed, partial=True)
        placed = {job for jobs in given for job in jobs}
        sequences = [list(jobs) for jobs in given]
        for machine, job in running.items():
            if job not in placed:
                sequences[machine].insert(0, job)
        schedule = Schedule(sequences, given.services)
        check_running_first(instance, schedule)
    except InputError as error:
        raise InputError(f"the fixed schedule is invalid: {error}") from None
    return schedule


def with_changes(result: Result, initial: ScheduleLike | None) -> Result:
    """Return the result with the jobs that became late or were saved, if there was a plan before.

    The earlier plan counts with the tardiness that its file states. It is timed on today's data if
    it states none, or if the objective is one that tardiness does not decide.
    """
    instance = result.instance
    tardiness_before = instance.notes.earlier_tardiness
    retimed = None
    if initial is not None and (
        tardiness_before is None or not needs_due_dates(instance.objective)
    ):
        retimed = _retimed(instance, initial)
    if tardiness_before is None and retimed is not None:
        tardiness_before = dict(zip(retimed.instance.jobs, retimed.tardiness.tolist(), strict=True))
    if tardiness_before is None:
        return result
    changes = changes_since(tardiness_before, retimed, result.evaluation)
    return dataclasses.replace(result, changes=changes)


def _retimed(instance: Instance, initial: ScheduleLike) -> Evaluation | None:
    """Time the initial schedule on today's data, with only its own jobs, or return None."""
    schedule = check_initial(instance, initial, lambda _: None)
    own_jobs = [job for jobs in schedule for job in jobs]
    new_index = {job: index for index, job in enumerate(own_jobs)}
    if not new_index:
        return None
    part = instance.subset(new_index)
    try:
        return evaluate(part, with_forced_services(part, schedule.renumbered(new_index)))
    except InputError:
        return None
