"""The one evaluator. Every value that the package reports for a schedule comes from here."""

import heapq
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
from wearcore.tools import NO_TOOL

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
    ``risk`` is set if a variation was given. With tools, ``tool_free`` is the time from which a
    copy is there for the job: 0 if it needs none, or if its machine has kept it.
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
    tool_free: Floats | None = None

    @property
    def value(self) -> float:
        """The schedule's value by the instance's objective."""
        if self.instance.objective == "tardiness":
            return self.total_tardiness
        return self.value_of(slice(None))

    def value_of(self, jobs: list[int] | slice) -> float:
        """Return the value of only the jobs of these indices, as they finish in this schedule."""
        weights = self.instance.weights[jobs]
        match self.instance.objective:
            case "late-jobs":
                return math.fsum(weights[self.tardiness[jobs] > 0])
            case "completion":
                return math.fsum(weights * self.finish[jobs])
            case "makespan":
                return float(self.finish[jobs].max(initial=0.0))
        return math.fsum(weights * self.tardiness[jobs])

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
        """When any service before the job ends. The job's tool is needed from then."""
        service = np.where(self.serviced, self.instance.service[self.machine], 0.0)
        return self._after(self.free_from, service)

    @property
    def changeover_from(self) -> Floats:
        """When the machine has had any service and has the job's tool. A changeover begins then."""
        if self.tool_free is None:
            return self.service_until
        return np.maximum(self.service_until, self.tool_free)

    @property
    def tool_wait(self) -> Floats:
        """How long the machine waits for the job's tool, with any downtime meanwhile."""
        return self.changeover_from - self.service_until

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
        return self._after(self.changeover_from, self.changeover)

    def _after(self, times: Floats, work: Floats) -> Floats:
        downtime = (self.instance.downtime[machine] for machine in self.machine)
        return np.array(list(map(after_work, downtime, times.tolist(), work.tolist())))

    def __repr__(self) -> str:
        name = "total_tardiness" if self.instance.objective == "tardiness" else "value"
        return f"Evaluation({name}={self.value:.6f}, num_late={self.num_late})"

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


def run_job(
    instance: Instance,
    machine: int,
    previous: Step,
    job: int,
    serviced: bool,
    tool_free: float = 0.0,
) -> Step:
    """Time a job: any service, a wait for its tool, a changeover, and a wait for its release."""
    (_, time, _, level, family), downtime = previous, instance.downtime[machine]
    if serviced:
        time, level = after_work(downtime, time, instance.service.item(machine)), 1.0
    if tool_free > time:
        time = tool_free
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


class _Timing:
    """Each job's machine and step, and the time from which its tool is free for it."""

    def __init__(self, instance: Instance, schedule: Schedule) -> None:
        self._instance = instance
        self._schedule = schedule
        self._last = [before_any_job(instance, machine) for machine in range(len(schedule))]
        self._done = [0] * len(schedule)
        self.machines = [0] * instance.num_jobs
        self.steps: list[Step] = [(0.0, 0.0, 1.0, 1.0, 0)] * instance.num_jobs
        self.tool_free = [0.0] * instance.num_jobs
        if instance.tool:
            self._share_tools()
        else:
            for machine, jobs in enumerate(schedule):
                self._run(machine, jobs, 0.0)

    def _share_tools(self) -> None:
        """Serve the machines in the order in which they fall free, each with the first free copy.

        A machine holds one copy at most, and none while it waits. So when it is served, the time
        at which it gives the copy back is known, and no machines can wait for each other.
        """
        tools = self._instance.tools
        # For each tool, a heap of the times from which its copies are free.
        copies = [[0.0] * count for count in tools.counts.tolist()]
        for machine, tool in enumerate(tools.mounted.tolist()):
            if tool != NO_TOOL:
                heapq.heapreplace(copies[tool], self._run_batch(machine, tool, 0.0))
        queue = sorted((finish, machine) for machine, (_, finish, *_) in enumerate(self._last))
        while queue:
            _, machine = heapq.heappop(queue)
            if self._done[machine] == len(self._schedule[machine]):
                continue
            tool = tools.needed.item(self._schedule[machine][self._done[machine]])
            if tool == NO_TOOL:
                finish = self._run_batch(machine, tool, 0.0)
            else:
                finish = self._run_batch(machine, tool, copies[tool][0])
                heapq.heapreplace(copies[tool], finish)
            heapq.heappush(queue, (finish, machine))

    def _run_batch(self, machine: int, tool: int, tool_free: float) -> float:
        """Run the machine's next jobs for as long as they need this tool, and return their end."""
        jobs = self._schedule[machine]
        first = end = self._done[machine]
        while end < len(jobs) and self._instance.tools.needed.item(jobs[end]) == tool:
            end += 1
        if first < end:
            self.tool_free[jobs[first]] = tool_free
        return self._run(machine, jobs[first:end], tool_free)

    def _run(self, machine: int, jobs: tuple[int, ...], tool_free: float) -> float:
        """Run these jobs next on the machine, and return the time at which it falls free."""
        instance, services = self._instance, self._schedule.services
        step = self._last[machine]
        for job in jobs:
            step = run_job(instance, machine, step, job, job in services, tool_free)
            self.machines[job] = machine
            self.steps[job] = step
        self._last[machine] = step
        self._done[machine] += len(jobs)
        return step[1]


def evaluate(instance: Instance, schedule: ScheduleLike) -> Evaluation:
    """Validate a schedule and compute its timing. Raises ``InputError`` if it is invalid."""
    checked = as_schedule(instance, schedule)
    timing = _Timing(instance, checked)
    machines = np.array(timing.machines, np.int64)
    start, finish, before, after, _ = map(np.array, zip(*timing.steps, strict=True))
    if (too_worn := is_too_worn(before, instance.min_performance[machines])).any():
        job = int(np.where(too_worn, start, np.inf).argmin())
        name = instance.machines[machines[job]]
        raise InputError(
            f"job {instance.jobs[job]!r} would start on machine {name!r} "
            f"at {before[job]:.1%}, below its least performance: add a service before it"
        )
    if finish.max() > _latest_countable(instance):
        name = instance.machines[machines[finish.argmax()]]
        raise InputError(f"times overflow under wear on machine {name!r}: it needs more services")
    tardiness = tardiness_at(finish, instance.due)
    total = math.fsum(instance.weights * tardiness)
    arrays = (machines, start, finish, before, after, tardiness)
    tool_free = np.array(timing.tool_free) if instance.tool else None
    for array in (*arrays, tool_free):
        if array is not None:
            array.flags.writeable = False
    return Evaluation(instance, checked, *arrays, total, tool_free=tool_free)
