"""Jobs that are promised or under way, and so run first."""

import numpy as np

from wearcore.errors import InputError
from wearcore.evaluation import evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule, ScheduleLike, as_schedule


class FixedJobs:
    """They cost ``cost``, and leave the machines busy and worn for the jobs of ``rest``.

    ``rest`` is None if no job is left. Its schedules have the same times as the whole's.
    """

    def __init__(self, instance: Instance, fixed: ScheduleLike | None) -> None:
        self.cost = 0.0
        self.rest: Instance | None = instance
        self.schedule = Schedule([] for _ in instance.machines)
        self._left = list(range(instance.num_jobs))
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
        for machine, sequence in enumerate(head.schedule):
            for last in sequence[-1:]:
                ready[machine], performance[machine] = (
                    head.finish[last],
                    head.performance_after[last],
                )
        self.schedule, self.cost, self.rest = schedule, head.total_tardiness, None
        self._left = np.setdiff1d(self._left, jobs).tolist()
        if self._left:
            self.rest = instance.subset(self._left, ready=ready, performance=performance)

    def remove(self, schedule: Schedule) -> Schedule:
        """A schedule of the whole instance as one of the rest."""
        # The fixed jobs' own services are not the rest's to inherit.
        own = Schedule(schedule, schedule.services - self.schedule.services)
        return own.renumbered(_places(self._left))

    def restore(self, schedule: Schedule) -> Schedule:
        """A schedule of the rest as one of the whole instance."""
        tail = schedule.renumbered(dict(enumerate(self._left)))
        sequences = (first + then for first, then in zip(self.schedule, tail, strict=True))
        return Schedule(sequences, self.schedule.services | tail.services)


def _places(jobs: list[int]) -> dict[int, int]:
    return {job: place for place, job in enumerate(jobs)}
