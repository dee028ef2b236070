"""Adjusting a schedule's services: adding those that are forced or sure to help, dropping others.

A *service* takes a fixed time just before a job, and restores the machine's performance level to 1.
It is *forced* if the job would otherwise start below the machine's least performance. Waits for
tools are ignored here.
"""

import math

from wearcore.evaluation import ROUNDING, Evaluation, Step, before_any_job, is_too_worn, run_job
from wearcore.instance import Instance
from wearcore.schedule import Schedule

# A gain of less than this share of the total tardiness is a rounding error.
_NEGLIGIBLE_GAIN = 1e-13
# Even for jobs that cost nothing, a machine is not left to run below this level.
LOWEST_USEFUL_LEVEL = 0.01


def with_forced_services(instance: Instance, schedule: Schedule) -> Schedule:
    """Return the schedule with a service added before each job that would start too worn."""
    services = set(schedule.services)
    for machine in instance.min_performance.nonzero()[0].tolist():
        step = before_any_job(instance, machine)
        for job in schedule[machine]:
            if is_too_worn(step.level_after, instance.min_performance[machine]):
                services.add(job)
            step = run_job(instance, machine, step, job, job in services)
    return Schedule(schedule, services) if services else schedule


def with_sure_services(instance: Instance, schedule: Schedule) -> Schedule:
    """Return the schedule with its forced services, and with each service that cannot hurt.

    A service cannot hurt if the very next job finishes sooner for it, since the machine is then
    both earlier and less worn.
    """
    if not instance.has_services:
        return schedule
    services = set(with_forced_services(instance, schedule).services)
    for machine, jobs in enumerate(schedule):
        step = before_any_job(instance, machine)
        for job in jobs:
            after_service = run_job(instance, machine, step, job, serviced=True)
            step = run_job(instance, machine, step, job, serviced=job in services)
            if after_service.finish < step.finish:
                step = after_service
                services.add(job)
    return Schedule(schedule, services)


def without_useless_services(known: Evaluation) -> Schedule:
    """Return an evaluated schedule without the services that do not lower its total tardiness.

    A service stays if it is forced, or if it keeps its machine above ``LOWEST_USEFUL_LEVEL``.
    """
    instance = known.instance
    services = set(known.schedule.services)
    least_gain = _NEGLIGIBLE_GAIN * known.total_tardiness / (len(services) or 1)
    count_before = math.inf
    # Dropping one service can make another useless, so the passes go on until none is dropped.
    while 0 < len(services) < count_before:
        count_before = len(services)
        for machine, jobs in enumerate(known.schedule):
            step = before_any_job(instance, machine)
            for position, job in enumerate(jobs):
                if job in services and not _is_worth_keeping(
                    instance, machine, step, jobs[position:], services, least_gain
                ):
                    services.remove(job)
                step = run_job(instance, machine, step, job, job in services)
    return Schedule(known.schedule, services)


def _is_worth_keeping(
    instance: Instance,
    machine: int,
    previous: Step,
    jobs: tuple[int, ...],
    services: set[int],
    least_gain: float,
) -> bool:
    """Return whether the service before the first of ``jobs`` is needed or saves enough tardiness.

    ``jobs`` are all that the machine runs after the step ``previous``. They are run side by side
    with that service kept and with it dropped, until it is clear whether it saves ``least_gain``.
    """
    kept = dropped = previous
    gain = 0.0
    for job in jobs:
        serviced = job in services
        kept = run_job(instance, machine, kept, job, serviced)
        dropped = run_job(instance, machine, dropped, job, serviced and job != jobs[0])
        if is_too_worn(dropped.level, instance.min_performance.item(machine)):
            return True
        if dropped.level < LOWEST_USEFUL_LEVEL and dropped.finish > kept.finish:
            return True
        gain += _job_cost(instance, job, dropped.finish) - _job_cost(instance, job, kept.finish)
        # A run that is ahead in every way stays ahead, so the gain can only go on the same way.
        if gain > least_gain and _is_ahead(kept, dropped):
            return True
        if gain <= least_gain and _is_ahead(dropped, kept):
            return False
    return gain > least_gain


def _job_cost(instance: Instance, job: int, finish: float) -> float:
    """Return a job's weighted tardiness at that finish, as the evaluator would count it."""
    lateness: float = finish - instance.due.item(job)
    return lateness * instance.weights.item(job) if lateness > ROUNDING * finish else 0.0


def _is_ahead(step: Step, other: Step) -> bool:
    """Return whether ``step`` leaves the machine no later and no more worn than ``other`` does."""
    return step.finish <= other.finish and step.level_after >= other.level_after
