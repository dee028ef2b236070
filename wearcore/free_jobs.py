"""Setting aside the jobs that cost nothing at the end of a machine, and so need no optimising.

A job is *free* on a machine if its weight is 0, or if it is due after the latest time at which
that machine could finish. Moving it to the end of that machine delays no other job, so the optimum
is that of the other jobs, the *core*. The exception is where a job can shorten a changeover by
running between two others. Then no job is set aside.

A *service* is maintenance that restores a machine's full performance.
"""

import numpy as np

from wearcore.arrays import Floats
from wearcore.instance import NEVER, Instance
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services

# A relative margin on a machine's latest finish, far above its rounding error.
_MARGIN = 1e-9


class FreeJobs:
    """An instance split into its free jobs and its core. ``kept`` lists the jobs of the core."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        latest = _latest_finishes(instance)
        costs_nothing = (instance.due[:, None] >= latest) | (instance.weights[:, None] == 0)
        is_free = costs_nothing & instance.eligible  # by job and machine
        if instance.changeovers.has_shortcuts:
            is_free[:] = False
        self._due_never_missed = min(float(latest.max()), NEVER)
        self.kept: list[int] = np.flatnonzero(~is_free.any(axis=1)).tolist()
        # Each free job goes to the first machine on which it is free.
        self._free_by_machine: list[list[int]] = [[] for _ in instance.machines]
        for job in np.flatnonzero(is_free.any(axis=1)).tolist():
            self._free_by_machine[is_free[job].argmax()].append(job)

    def core(self) -> Instance:
        """Return the instance of the kept jobs, of which there must be at least one.

        All its weights are positive. A kept job of weight 0 gets a typical weight instead, and a
        due date that it cannot miss, so it still costs nothing.
        """
        weights = self._instance.weights[self.kept]
        if weights.all():
            return self._instance.subset(self.kept)
        due = np.where(weights > 0, self._instance.due[self.kept], self._due_never_missed)
        weights = np.where(weights > 0, weights, weights.mean() or 1)
        return self._instance.subset(self.kept, due=due, weights=weights)

    def remove(self, schedule: Schedule) -> Schedule:
        """Return a schedule of the whole instance without its free jobs, as one of the core."""
        return schedule.renumbered({job: index for index, job in enumerate(self.kept)})

    def restore(self, schedule: Schedule | None = None) -> Schedule:
        """Return a schedule of the whole instance: one of the core, followed by the free jobs.

        Its value is no greater than that of ``schedule``, which is None if the core is empty.
        """
        if not schedule:
            schedule = Schedule([] for _ in self._free_by_machine)
        core = schedule.renumbered(dict(enumerate(self.kept)))
        sequences = ((*jobs, *free) for jobs, free in zip(core, self._free_by_machine, strict=True))
        return with_sure_services(self._instance, Schedule(sequences, core.services))


def _latest_finishes(instance: Instance) -> Floats:
    """Return for each machine a time by which it ends, whichever jobs it runs in whichever order.

    After the last release it waits for nothing. At worst it then has a service and the longest
    changeover before each job, suffers all its downtime, and runs every job fully worn.
    """
    work = np.where(instance.eligible, instance.processing, 0.0).sum(axis=0)
    services = np.where(instance.service < np.inf, instance.service, 0) * instance.num_jobs
    latest: Floats = np.maximum(instance.ready, instance.release.max()) + services
    latest += instance.changeovers.tables.max() * instance.num_jobs
    latest += [sum(end - begin for begin, end in spans) for spans in instance.downtime]
    with np.errstate(all="ignore"):
        latest += work / instance.performance / (1 - instance.wear).prod(axis=0)
        latest *= 1 + _MARGIN
    return latest
