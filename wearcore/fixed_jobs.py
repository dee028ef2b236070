"""Jobs that are promised or under way, and so run first."""

import numpy as np

from wearcore.errors import InputError
from wearcore.evaluation import EPSILON, Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule, ScheduleLike, as_schedule


class FixedJobs:
    """They have the value ``cost``, and leave the machines busy and worn for the jobs of ``rest``.

    ``rest`` is None if no job is left. Its schedules have the same times as the whole's. In exact
    arithmetic they cost at least ``least_cost``, and ``is_exact`` says that nothing was rounded.
    """

    def __init__(self, instance: Instance, fixed: ScheduleLike | None) -> None:
        self.cost = self.least_cost = 0.0
        self.is_exact = True
        self.rest: Instance | None = instance
        self.schedule = Schedule([] for _ in instance.machines)
        self.left = list(range(instance.num_jobs))
        try:
            if fixed is not None:
                self._fix(instance, as_schedule(instance, fixed, partial=True))
        except InputError as error:
            raise InputError(f"the fixed schedule is invalid: {error}") from None

    def _fix(self, instance: Instance, schedule: Schedule) -> None:
        jobs = [job for sequence in schedule for job in sequence]
        if not jobs:
            return
        head = evaluate(instance.subset(jobs), schedule.renumbered(_places(jobs)))
        ready, performance = instance.ready.copy(), instance.performance.copy()
        set_up_for = list(instance.set_up_for)
        for machine, sequence in enumerate(head.schedule):
            for last in sequence[-1:]:
                set_up_for[machine] = instance.family[jobs[last]] if instance.family else None
                ready[machine], performance[machine] = (
                    head.finish[last],
                    head.performance_after[last],
                )
        self.schedule, self.cost, self.rest = schedule, head.value, None
        self.is_exact, self.least_cost = _exactness(head)
        self.left = np.setdiff1d(self.left, jobs).tolist()
        if self.left:
            self.rest = instance.subset(
                self.left, ready=ready, performance=performance, set_up_for=set_up_for, mounted=None
            )

    def remove(self, schedule: Schedule) -> Schedule:
        """A schedule of the whole instance as one of the rest."""
        # The fixed jobs' own services are not the rest's to inherit.
        own = Schedule(schedule, schedule.services - self.schedule.services)
        return own.renumbered(_places(self.left))

    def restore(self, schedule: Schedule) -> Schedule:
        """A schedule of the rest as one of the whole instance."""
        tail = schedule.renumbered(dict(enumerate(self.left)))
        sequences = (first + then for first, then in zip(self.schedule, tail, strict=True))
        return Schedule(sequences, self.schedule.services | tail.services)


def _exactness(head: Evaluation) -> tuple[bool, float]:
    """Return whether the fixed jobs' times are exact, and at most their value in exact numbers."""
    part = head.instance
    jobs = range(part.num_jobs)
    # Only a late job's due date enters the cost. Another's may be far off, or stand for none.
    is_late = head.tardiness > 0
    missed = np.where(is_late, part.due, 0.0)
    data = (head.start, head.finish, head.performance, head.performance_after, missed)
    given = (part.processing[jobs, head.machine], part.weights, part.release)
    numbers = np.concatenate([*data, *given, part.ready, head.changeover, [head.value]])
    if not head.schedule.services and not (numbers % 1).any() and numbers.max() < 2**53:
        return True, head.value
    # A decimal is not quite its double, and that matters more in 1 - wear.
    drift = EPSILON * (4 + 1 / (1 - part.wear[jobs, head.machine])).sum()
    errors = drift * is_late * (head.finish + np.abs(missed))
    match part.objective:
        case "tardiness":
            error = part.weights @ errors
        case "late-jobs":
            error = part.weights @ (is_late & (head.tardiness <= errors))
        case _:
            error = drift * head.value
    return False, max(0.0, head.value * (1 - EPSILON) - float(error))


def _places(jobs: list[int]) -> dict[int, int]:
    return {job: place for place, job in enumerate(jobs)}
