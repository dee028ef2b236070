"""Jobs that cost nothing at the very end of a machine, and so need no place in a model."""

from collections.abc import Iterable

import numpy as np

from wearcore.instance import Instance
from wearcore.schedule import Schedule

# Far above the rounding error of a latest finish.
_SLACK = 1e-9


class FreeJobs:
    """Splits off each job of weight 0, or due after the latest possible finish of a machine.

    Moving such a job to that machine's end delays no other job, so the optimum stays the same.
    ``kept`` lists the other jobs.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        work = np.where(instance.eligible, instance.processing, 0.0).sum(axis=0)
        latest = work / (1 - instance.wear).prod(axis=0) * (1 + _SLACK)
        harmless = (instance.due[:, None] >= latest) | (instance.weights[:, None] == 0)
        free = harmless & instance.eligible
        self.kept: list[int] = np.flatnonzero(~free.any(axis=1)).tolist()
        self._tails: list[list[int]] = [[] for _ in instance.machines]
        for job in np.flatnonzero(free.any(axis=1)).tolist():
            self._tails[free[job].argmax()].append(job)

    def core(self) -> Instance:
        """The instance of the kept jobs, of which there must be at least one."""
        whole, kept = self._instance, self.kept
        return Instance(
            whole.processing[kept], whole.wear[kept], whole.due[kept], whole.weights[kept]
        )

    def remove(self, schedule: Schedule) -> Schedule:
        """A schedule of the whole instance as one of the core."""
        index = {job: place for place, job in enumerate(self.kept)}
        return Schedule([index[job] for job in jobs if job in index] for jobs in schedule)

    def restore(self, schedule: Iterable[Iterable[int]]) -> Schedule:
        """A schedule of the core as one of the whole instance, of the same value."""
        return Schedule(
            [self.kept[job] for job in jobs] + tail
            for jobs, tail in zip(schedule, self._tails, strict=True)
        )
