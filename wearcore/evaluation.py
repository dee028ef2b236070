"""The one evaluator. Every value that the package reports for a schedule comes from here."""

import math
from dataclasses import dataclass

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.instance import Instance
from wearcore.schedule import Schedule, ScheduleLike, as_schedule

# Jobs of 0.1 and 0.2 meet a due date of 0.3, although their floating-point sum exceeds it.
ROUNDING = 1e-15
# Twice the relative error of one floating-point operation.
EPSILON = 2.0**-52


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A valid schedule with its timing. Each array has one entry for each job.

    ``performance`` is the machine's level while it runs the job, and ``performance_after`` its
    level afterwards. ``tardiness`` is in time units; only the total and the mean are weighted.
    """

    instance: Instance
    schedule: Schedule
    machine: Ints
    start: Floats
    finish: Floats
    performance: Floats
    performance_after: Floats
    tardiness: Floats
    total_tardiness: float

    @property
    def mean_tardiness(self) -> float:
        return self.total_tardiness / self.instance.num_jobs

    @property
    def num_late(self) -> int:
        return int(np.count_nonzero(self.tardiness))

    def __repr__(self) -> str:
        return f"Evaluation(total_tardiness={self.total_tardiness:.6f}, num_late={self.num_late})"

    def __setstate__(self, state: dict[str, object]) -> None:
        # Unpickling and deep copying make writable arrays.
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update(state)


def tardiness_at(finish: Floats, due: Floats) -> Floats:
    """How late each finish is. Lateness that is only a rounding error counts as none."""
    lateness = finish - due
    return np.where(lateness > ROUNDING * finish, lateness, 0.0)


def lenient_due(instance: Instance) -> Floats:
    """Due dates against which plain lateness is never more than the evaluator charges.

    Bounds use these. They also allow for a finishing time that was summed in another way.
    """
    return instance.due + (ROUNDING + 2 * EPSILON * instance.num_jobs) * np.abs(instance.due)


def evaluate(instance: Instance, schedule: ScheduleLike) -> Evaluation:
    """Validate a schedule and compute its timing. Raises ``InputError`` if it is invalid."""
    checked = as_schedule(instance, schedule)
    machines = np.empty(instance.num_jobs, dtype=np.int64)
    start, finish, before, after = np.empty((4, instance.num_jobs))
    for machine, sequence in enumerate(checked):
        time, level = 0.0, 1.0
        for job in sequence:
            machines[job], start[job], before[job] = machine, time, level
            time += instance.processing[job, machine] / level
            level *= 1 - instance.wear[job, machine]
            finish[job], after[job] = time, level
    tardiness = tardiness_at(finish, instance.due)
    total = math.fsum(instance.weights * tardiness)
    for array in (machines, start, finish, before, after, tardiness):
        array.flags.writeable = False
    return Evaluation(instance, checked, machines, start, finish, before, after, tardiness, total)
