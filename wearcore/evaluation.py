"""The one evaluator. Every value that the package reports for a schedule comes from here."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from wearcore.arrays import Bools, Floats, Ints
from wearcore.downtime import OVERRUN, after_work, when_up
from wearcore.errors import InputError
from wearcore.instance import MAX_MAGNITUDE, Instance
from wearcore.risk import Risk
from wearcore.schedule import Schedule, ScheduleLike, as_schedule

# Jobs of 0.1 and 0.2 meet a due date of 0.3, although their floating-point sum exceeds it.
ROUNDING = 1e-15
# Twice the relative error of one floating-point operation.
EPSILON = 2.0**-52
# Only a machine that is owed a service can sink this low.
_LEAST_LEVEL = 5e-324


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A valid schedule with its timing. Each array has one entry for each job.

    ``performance`` is the machine's level while it runs the job, and ``performance_after`` its
    level afterwards. ``tardiness`` is in time units; only the total and the mean are weighted.
    ``risk`` is set if a variation was given.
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
    risk: Risk | None = None

    @property
    def mean_tardiness(self) -> float:
        return self.total_tardiness / self.instance.num_jobs

    @property
    def num_late(self) -> int:
        return int(np.count_nonzero(self.tardiness))

    @property
    def warnings(self) -> tuple[str, ...]:
        notes = self.instance.notes
        if self.finish.max() <= notes.hours_known_until:
            return notes.warnings
        text = f"machines' own hours are not kept after hour {notes.hours_known_until:,.0f}"
        return (*notes.warnings, f"{text} of the plan, which runs longer: plan fewer jobs at once")

    @property
    def serviced(self) -> Bools:
        """Whether the machine is serviced just before the job."""
        return np.isin(np.arange(self.instance.num_jobs), list(self.schedule.services))

    @property
    def free_from(self) -> Floats:
        """When the machine ends its earlier work. A service before the job begins then."""
        times = self.instance.ready[self.machine]
        for jobs in self.schedule:
            times[list(jobs[1:])] = self.finish[list(jobs[:-1])]
        return times

    @property
    def service_until(self) -> Floats:
        """When any service before the job ends. A changeover begins then."""
        service = np.where(self.serviced, self.instance.service[self.machine], 0.0)
        return self._after(self.free_from, service)

    @property
    def changeover(self) -> Floats:
        """The working time that the changeover before the job takes."""
        changeovers = self.instance.changeovers
        before = changeovers.first[self.machine]
        for jobs in self.schedule:
            before[list(jobs[1:])] = changeovers.family[list(jobs[:-1])]
        return changeovers.tables[changeovers.table[self.machine], before, changeovers.family]

    @property
    def available(self) -> Floats:
        """When the machine could start the job. From then until ``start``, it waits or is down."""
        return self._after(self.service_until, self.changeover)

    def _after(self, times: Floats, work: Floats) -> Floats:
        downtime = (self.instance.downtime[machine] for machine in self.machine)
        return np.array(list(map(after_work, downtime, times.tolist(), work.tolist())))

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


def soonest_finishes(instance: Instance) -> Floats:
    """For each job and machine, its finish if it runs first: with a service, if that is sooner."""
    release, times = instance.release[:, None], instance.processing
    with np.errstate(over="ignore"):
        worn = np.maximum(release, instance.ready) + times / instance.performance
    return np.minimum(worn, np.maximum(release, instance.ready + instance.service) + times)


# One job on its machine: its start, its finish, the machine's level during it and after it, and the
# number of its family.
Step: TypeAlias = tuple[float, float, float, float, int]


def before_any_job(instance: Instance, machine: int) -> Step:
    ready, level = instance.ready.item(machine), instance.performance.item(machine)
    return ready, ready, level, level, instance.changeovers.first.item(machine)


def run_job(instance: Instance, machine: int, previous: Step, job: int, serviced: bool) -> Step:
    """First any service, then any changeover, and then any wait for the job's release."""
    (_, time, _, level, family), downtime = previous, instance.downtime[machine]
    if serviced:
        time, level = after_work(downtime, time, instance.service.item(machine)), 1.0
    if instance.family:
        time = after_work(downtime, time, instance.changeovers.time(machine, family, job))
        family = instance.changeovers.family.item(job)
    start, work = (
        max(time, instance.release.item(job)),
        instance.processing.item(job, machine) / level,
    )
    finish = start + work
    if downtime and work:
        start, finish = when_up(downtime, start), after_work(downtime, start, work)
    after = level * (1 - instance.wear.item(job, machine)) or _LEAST_LEVEL
    return min(start, finish), finish, level, after, family


def is_too_worn(level: Any, least: Any) -> Any:
    """Two jobs that each leave 90% do leave a least performance of 81%."""
    return level < least * (1 - OVERRUN)


def _latest_countable(instance: Instance) -> float:
    """No finish is later, unless a machine goes without the services that it needs."""
    return 4 * MAX_MAGNITUDE / instance.num_jobs / max(1.0, instance.weights.max().item())


def evaluate(instance: Instance, schedule: ScheduleLike) -> Evaluation:
    """Validate a schedule and compute its timing. Raises ``InputError`` if it is invalid."""
    checked = as_schedule(instance, schedule)
    places = [0] * instance.num_jobs
    steps = [(0.0, 0.0, 1.0, 1.0, 0)] * instance.num_jobs
    for machine, sequence in enumerate(checked):
        step = before_any_job(instance, machine)
        for job in sequence:
            step = run_job(instance, machine, step, job, job in checked.services)
            places[job], steps[job] = machine, step
    machines = np.array(places, np.int64)
    start, finish, before, after, _ = (np.array(values) for values in zip(*steps, strict=True))
    if (too_worn := is_too_worn(before, instance.min_performance[machines])).any():
        job = int(np.where(too_worn, start, np.inf).argmin())
        raise InputError(
            f"job {instance.jobs[job]!r} would start on machine {instance.machines[places[job]]!r} "
            f"at {before[job]:.1%}, below its least performance: add a service before it"
        )
    if finish.max() > _latest_countable(instance):
        name = instance.machines[machines[finish.argmax()]]
        raise InputError(f"times overflow under wear on machine {name!r}: it needs more services")
    tardiness = tardiness_at(finish, instance.due)
    total = math.fsum(instance.weights * tardiness)
    for array in (machines, start, finish, before, after, tardiness):
        array.flags.writeable = False
    return Evaluation(instance, checked, machines, start, finish, before, after, tardiness, total)
