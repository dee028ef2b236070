"""Splitting off the jobs whose places the user has fixed, because they are promised or under way.

Fixed jobs run first on their machines. All that they mean to the other jobs is that the machines
are ready later, more worn, and set up for other families. So the solver gets an ordinary, smaller
instance, the *rest*, and its schedule is then appended to the fixed one.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

import numpy as np

from wearcore.arrays import Floats
from wearcore.errors import InputError
from wearcore.evaluation import EPSILON, Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule, ScheduleLike, as_schedule

# Doubles hold every whole number below this exactly.
_EXACT_INTEGERS = 2**53


class FixedJobs:
    """An instance split into its fixed jobs and the rest. ``fixed`` may be None, for no such jobs.

    Attributes:
        schedule: The fixed jobs, as a partial schedule of the whole instance.
        cost: Their value by the instance's objective.
        least_cost: A lower bound on that value in exact arithmetic, for certificates.
        is_exact: Whether their times and value are known to be free of rounding errors.
        rest_jobs: The indices of the other jobs in the whole instance.
        rest: The instance of those jobs, or None if there are none. Its machines start as the
            fixed jobs leave them, so its schedules have the same times as in the whole instance,
            apart from waits for the fixed jobs' tools.
    """

    def __init__(self, instance: Instance, fixed: ScheduleLike | None) -> None:
        self.schedule = Schedule([] for _ in instance.machines)
        self.cost = 0.0
        self.least_cost = 0.0
        self.is_exact = True
        self.rest_jobs = list(range(instance.num_jobs))
        self.rest: Instance | None = instance
        try:
            if fixed is not None:
                self._fix(instance, as_schedule(instance, fixed, partial=True))
        except InputError as error:
            raise InputError(f"the fixed schedule is invalid: {error}") from None

    def _fix(self, instance: Instance, schedule: Schedule) -> None:
        """Evaluate the jobs of a partial schedule, and make the instance of the other jobs."""
        jobs = [job for sequence in schedule for job in sequence]
        if not jobs:
            return
        fixed = evaluate(instance.subset(jobs), schedule.renumbered(_new_indices(jobs)))
        self.schedule = schedule
        self.cost = fixed.value
        self.is_exact = _is_exact(fixed)
        self.least_cost = fixed.value if self.is_exact else _least_exact_value(fixed)
        self.rest_jobs = np.setdiff1d(self.rest_jobs, jobs).tolist()
        self.rest = _instance_after(fixed, instance, self.rest_jobs) if self.rest_jobs else None

    def remove(self, schedule: Schedule) -> Schedule:
        """Return a schedule of the whole instance without its fixed jobs, as one of ``rest``."""
        # Otherwise, renumbering would pass a fixed job's service on to the next job.
        without_fixed_services = Schedule(schedule, schedule.services - self.schedule.services)
        return without_fixed_services.renumbered(_new_indices(self.rest_jobs))

    def restore(self, schedule: Schedule) -> Schedule:
        """Return a schedule of the whole instance: the fixed jobs, then a schedule of ``rest``."""
        others = schedule.renumbered(dict(enumerate(self.rest_jobs)))
        sequences = (first + then for first, then in zip(self.schedule, others, strict=True))
        return Schedule(sequences, self.schedule.services | others.services)


def _instance_after(fixed: Evaluation, whole: Instance, jobs: list[int]) -> Instance:
    """Return the instance of only these jobs, with each machine as the fixed jobs leave it."""
    ready = whole.ready.copy()
    performance = whole.performance.copy()
    set_up_for = list(whole.set_up_for)
    families = fixed.instance.family
    for machine, sequence in enumerate(fixed.schedule):
        if sequence:
            last = sequence[-1]
            ready[machine] = fixed.finish[last]
            performance[machine] = fixed.performance_after[last]
            set_up_for[machine] = families[last] if families else None
    return whole.subset(
        jobs, ready=ready, performance=performance, set_up_for=set_up_for, mounted=None
    )


def _is_exact(fixed: Evaluation) -> bool:
    """Return whether the evaluation of the fixed jobs is sure to have rounded nothing.

    That holds if every number used is whole and small enough, since sums and products of such
    numbers are exact. A whole performance is 1, so nothing wore. The length of a service is not
    among the numbers tested, so any service makes the answer False.
    """
    instance = fixed.instance
    numbers = np.concatenate(
        [
            instance.processing[range(instance.num_jobs), fixed.machine],
            instance.weights,
            instance.release,
            instance.ready,
            _missed_due_dates(fixed),
            fixed.changeover,
            fixed.start,
            fixed.finish,
            fixed.performance,
            fixed.performance_after,
            [fixed.value],
        ]
    )
    # Only a due date can be negative, and one far below 0 makes any tardiness cost as large.
    are_whole = not (numbers % 1).any() and numbers.max() < _EXACT_INTEGERS
    return bool(are_whole and not fixed.schedule.services)


def _least_exact_value(fixed: Evaluation) -> float:
    """Return a lower bound on the exact value: the computed one, less its worst rounding error."""
    instance = fixed.instance
    wear = instance.wear[range(instance.num_jobs), fixed.machine]
    # Each job adds a few roundings. The error in its wear grows by the subtraction in 1 - wear.
    relative_error = EPSILON * (4 + 1 / (1 - wear)).sum()
    is_late = fixed.tardiness > 0
    tardiness_error = relative_error * is_late * (fixed.finish + np.abs(_missed_due_dates(fixed)))
    match instance.objective:
        case "tardiness":
            error = instance.weights @ tardiness_error
        case "late-jobs":
            error = instance.weights @ (is_late & (fixed.tardiness <= tardiness_error))
        case _:
            error = relative_error * fixed.value
    return max(0.0, fixed.value * (1 - EPSILON) - float(error))


def _missed_due_dates(fixed: Evaluation) -> Floats:
    """Return the late jobs' due dates, and 0 for the others, whose due dates enter no cost."""
    return np.where(fixed.tardiness > 0, fixed.instance.due, 0.0)


def _new_indices(jobs: list[int]) -> dict[int, int]:
    """Return a mapping from each of these jobs to its index in an instance of only them."""
    return {job: index for index, job in enumerate(jobs)}
