"""Jobs that cost nothing at the very end of a machine, and so need no place in a model."""

import numpy as np

from wearcore.instance import NEVER, Instance
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services

# Far above the rounding error of a latest finish.
_SLACK = 1e-9


class FreeJobs:
    """Splits off each job of weight 0, or due after the latest possible finish of a machine.

    Moving such a job to that machine's end delays no other job, so the optimum stays the same.
    ``kept`` lists the other jobs. Where a job can shorten a changeover, all are kept.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        work = np.where(instance.eligible, instance.processing, 0.0).sum(axis=0)
        # A machine waits for nothing after the last release, and needs a service a job at most.
        services = np.where(instance.service < np.inf, instance.service, 0) * instance.num_jobs
        latest = np.maximum(instance.ready, instance.release.max()) + services
        latest += instance.changeovers.tables.max() * instance.num_jobs
        latest += [sum(end - begin for begin, end in spans) for spans in instance.downtime]
        with np.errstate(all="ignore"):
            latest += work / instance.performance / (1 - instance.wear).prod(axis=0)
            latest *= 1 + _SLACK
        harmless = (instance.due[:, None] >= latest) | (instance.weights[:, None] == 0)
        free = harmless & instance.eligible & (not instance.changeovers.has_shortcuts)
        self._never = min(float(latest.max()), NEVER)
        self.kept: list[int] = np.flatnonzero(~free.any(axis=1)).tolist()
        self._tails: list[list[int]] = [[] for _ in instance.machines]
        for job in np.flatnonzero(free.any(axis=1)).tolist():
            self._tails[free[job].argmax()].append(job)

    def core(self) -> Instance:
        """The instance of the kept jobs, of which there must be at least one.

        Its weights are positive: a job of weight 0 is one that is never late.
        """
        weights, due = self._instance.weights[self.kept], self._instance.due[self.kept]
        if weights.all():
            return self._instance.subset(self.kept)
        due, stand_in = np.where(weights > 0, due, self._never), weights.mean() or 1
        return self._instance.subset(
            self.kept, due=due, weights=np.where(weights, weights, stand_in)
        )

    def remove(self, schedule: Schedule) -> Schedule:
        """A schedule of the whole instance as one of the core."""
        return schedule.renumbered({job: place for place, job in enumerate(self.kept)})

    def restore(self, schedule: Schedule | None = None) -> Schedule:
        """A schedule of the core, if there is one, as one of the whole of no greater value."""
        core = (schedule or Schedule([] for _ in self._tails)).renumbered(
            dict(enumerate(self.kept))
        )
        sequences = ((*jobs, *tail) for jobs, tail in zip(core, self._tails, strict=True))
        return with_sure_services(self._instance, Schedule(sequences, core.services))
