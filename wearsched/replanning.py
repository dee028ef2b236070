"""What a replan owes to the plan before it: running jobs stay first, and changes are told."""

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
    """Return the job that each machine is running as the plan begins, where it is running one."""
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

    That plan counts as it was written. One that says nothing of lateness is timed on today's data.
    """
    instance = result.instance
    earlier = instance.notes.earlier_tardiness
    retimed = None
    if initial is not None and (earlier is None or not needs_due_dates(instance.objective)):
        retimed = _retimed(instance, initial)
    if earlier is None and retimed is not None:
        earlier = dict(zip(retimed.instance.jobs, retimed.tardiness.tolist(), strict=True))
    if earlier is None:
        return result
    return dataclasses.replace(result, changes=changes_since(earlier, retimed, result.evaluation))


def _retimed(instance: Instance, initial: ScheduleLike) -> Evaluation | None:
    """Return the timing of the initial schedule's own jobs, or None if they cannot be timed."""
    schedule = check_initial(instance, initial, lambda _: None)
    places = {job: place for place, job in enumerate(job for jobs in schedule for job in jobs)}
    if not places:
        return None
    part = instance.subset(places)
    try:
        return evaluate(part, with_forced_services(part, schedule.renumbered(places)))
    except InputError:
        return None
