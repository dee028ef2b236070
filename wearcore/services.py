"""Adding the services that are forced or cannot hurt, and dropping those that gain nothing."""

import math

from wearcore.evaluation import ROUNDING, Evaluation, Step, before_any_job, is_too_worn, run_job
from wearcore.instance import Instance
from wearcore.schedule import Schedule

# Of a total: a gain below this is a rounding error.
_NO_GAIN = 1e-13
# Even for jobs that cost nothing, a machine is not left to run below this level.
CRAWL = 0.01
_FINISH, _LEVEL, _LEVEL_AFTER = 1, 2, 3  # of a Step


def with_forced_services(instance: Instance, schedule: Schedule) -> Schedule:
    """Also service wherever a job would start below its machine's least performance."""
    services = set(schedule.services)
    for machine in instance.min_performance.nonzero()[0].tolist():
        step = before_any_job(instance, machine)
        for job in schedule[machine]:
            if is_too_worn(step[_LEVEL_AFTER], instance.min_performance[machine]):
                services.add(job)
            step = run_job(instance, machine, step, job, job in services)
    return Schedule(schedule, services) if services else schedule


def with_sure_services(instance: Instance, schedule: Schedule) -> Schedule:
    """Also service where that is forced, and then wherever the next job finishes sooner for it."""
    if not instance.has_services:
        return schedule
    services = set(with_forced_services(instance, schedule).services)
    for machine, jobs in enumerate(schedule):
        step = before_any_job(instance, machine)
        for job in jobs:
            fresh = run_job(instance, machine, step, job, True)
            step = run_job(instance, machine, step, job, job in services)
            if fresh[_FINISH] < step[_FINISH]:
                step = fresh
                services.add(job)
    return Schedule(schedule, services)


def without_idle_services(known: Evaluation) -> Schedule:
    """Drop services, until dropping any other would raise the total tardiness."""
    instance, services, count = known.instance, set(known.schedule.services), math.inf
    trial = _Trial(instance, services, _NO_GAIN * known.total_tardiness / (len(services) or 1))
    while len(services) < count:
        count = len(services)
        for machine, jobs in enumerate(known.schedule if services else ()):
            step = before_any_job(instance, machine)
            for position, job in enumerate(jobs):
                if job in services and not trial.gains(machine, step, jobs[position:]):
                    services.remove(job)
                step = run_job(instance, machine, step, job, job in services)
    return Schedule(known.schedule, services)


class _Trial:
    def __init__(self, instance: Instance, services: set[int], least_gain: float) -> None:
        self._instance, self._services, self._least_gain = instance, services, least_gain

    def gains(self, machine: int, previous: Step, jobs: tuple[int, ...]) -> bool:
        """Whether the service before the first of ``jobs`` is worth having."""
        kept, dropped, gain = previous, previous, 0.0
        for job in jobs:
            serviced = job in self._services
            kept = run_job(self._instance, machine, kept, job, serviced)
            dropped = run_job(self._instance, machine, dropped, job, serviced and job != jobs[0])
            if is_too_worn(dropped[_LEVEL], self._instance.min_performance.item(machine)):
                return True
            if dropped[_LEVEL] < CRAWL and dropped[_FINISH] > kept[_FINISH]:
                return True
            gain += self._cost(job, dropped[_FINISH]) - self._cost(job, kept[_FINISH])
            # Once one is ahead in every way, it stays so.
            if gain > self._least_gain and _is_ahead(kept, dropped):
                return True
            if gain <= self._least_gain and _is_ahead(dropped, kept):
                return False
        return gain > self._least_gain

    def _cost(self, job: int, finish: float) -> float:
        lateness: float = finish - self._instance.due.item(job)
        return lateness * self._instance.weights.item(job) if lateness > ROUNDING * finish else 0.0


def _is_ahead(step: Step, other: Step) -> bool:
    return step[_FINISH] <= other[_FINISH] and step[_LEVEL_AFTER] >= other[_LEVEL_AFTER]
