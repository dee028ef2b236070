"""The evaluator, which checks a schedule and computes its times and its value.

It defines what a schedule means. However a solver found a schedule, its result is evaluated here.

A machine's *level* is its performance, which is 1 when it is new or just serviced. A job takes its
base time divided by the level, and then lowers the level by its wear. Before a job starts, its
machine has any service, waits for the job's tool, changes over to the job's family, and waits for
the job's release, in that order. All work pauses during the machine's downtime.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

import heapq
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wearcore.arrays import Bools, Floats, Ints, make_read_only
from wearcore.downtime import RELATIVE_TOLERANCE, after_work, when_up
from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.ranges import MAX_MAGNITUDE
from wearcore.risk import Risk
from wearcore.schedule import Schedule, ScheduleLike, as_schedule
from wearcore.tools import NO_TOOL

# A job is on time if it is late by no more than this share of its finish. So jobs of 0.1 and 0.2
# meet a due date of 0.3, although their floating-point sum exceeds it.
ROUNDING = 1e-15
# Twice the relative error of one floating-point operation.
EPSILON = 2.0**-52
# The least positive double. It stands in for a level that underflows, since times divide by it.
_LEAST_LEVEL = 5e-324


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A valid schedule with its times and its value.

    Each array, among the attributes and the properties alike, has one entry for each job.

    Attributes:
        instance: The instance that the schedule is for.
        schedule: The schedule.
        machine: The index of the machine that runs the job.
        start: When the job starts.
        finish: When the job ends.
        performance: The machine's level while it runs the job.
        performance_after: The machine's level after the job.
        tardiness: How late the job is, in units of time and not weighted.
        total_tardiness: The weighted sum of the tardiness, whatever the instance's objective.
        risk: The estimates for varying times, if a variation was given.
        tool_free: With tools, the time from which a copy is there for the job. It is 0 if the job
            needs none, or if its machine has kept the copy.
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
        """The total weighted tardiness divided by the number of jobs."""
        return self.total_tardiness / self.instance.num_jobs

    @property
    def num_late(self) -> int:
        """The number of jobs that finish after their due dates."""
        return int(np.count_nonzero(self.tardiness))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings from reading, and one more if the plan outlasts the known working hours."""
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
        """When any service before the job ends, or else ``free_from``. The tool is needed then."""
        service = np.where(self.serviced, self.instance.service[self.machine], 0.0)
        return self._after_work(self.free_from, service)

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
        before = changeovers.initial_family[self.machine]
        for jobs in self.schedule:
            before[list(jobs[1:])] = changeovers.family[list(jobs[:-1])]
        table = changeovers.machine_table[self.machine]
        return changeovers.tables[table, before, changeovers.family]

    @property
    def available(self) -> Floats:
        """When the machine could start the job. From then until ``start``, it waits or is down."""
        return self._after_work(self.changeover_from, self.changeover)

    def _after_work(self, times: Floats, work: Floats) -> Floats:
        """Return, for each job, when its machine ends ``work`` that it can begin at ``times``."""
        downtime = (self.instance.downtime[machine] for machine in self.machine)
        return np.array(list(map(after_work, downtime, times.tolist(), work.tolist())))

    def __repr__(self) -> str:
        name = "total_tardiness" if self.instance.objective == "tardiness" else "value"
        return f"Evaluation({name}={self.value:.6f}, num_late={self.num_late})"

    def __setstate__(self, state: dict[str, object]) -> None:
        # Unpickling and deep copying make writable arrays.
        make_read_only(*(value for value in state.values() if isinstance(value, np.ndarray)))
        vars(self).update(state)


def evaluate(instance: Instance, schedule: ScheduleLike) -> Evaluation:
    """Return a schedule's times and value, or raise ``InputError`` if the schedule is invalid."""
    checked = as_schedule(instance, schedule)
    simulation = _Simulation(instance, checked)
    machines = np.array(simulation.machines, np.int64)
    start, finish, level, level_after, _ = map(np.array, zip(*simulation.steps, strict=True))
    _check_levels(instance, machines, start, level)
    _check_no_overflow(instance, machines, finish)
    tardiness = tardiness_at(finish, instance.due)
    make_read_only(machines, start, finish, level, level_after, tardiness)
    tool_free = None
    if instance.tool:
        tool_free = np.array(simulation.tool_free)
        make_read_only(tool_free)
    return Evaluation(
        instance=instance,
        schedule=checked,
        machine=machines,
        start=start,
        finish=finish,
        performance=level,
        performance_after=level_after,
        tardiness=tardiness,
        total_tardiness=math.fsum(instance.weights * tardiness),
        tool_free=tool_free,
    )


def _check_levels(instance: Instance, machines: Ints, start: Floats, level: Floats) -> None:
    """Raise ``InputError`` for the earliest job that starts below its machine's least performance.

    The arrays are indexed by job.
    """
    too_worn = is_too_worn(level, instance.min_performance[machines])
    if too_worn.any():
        job = int(np.where(too_worn, start, np.inf).argmin())
        name = instance.machines[machines[job]]
        raise InputError(
            f"job {instance.jobs[job]!r} would start on machine {name!r} "
            f"at {level[job]:.1%}, below its least performance: add a service before it"
        )


def _check_no_overflow(instance: Instance, machines: Ints, finish: Floats) -> None:
    """Raise ``InputError`` if a job finishes so late that sums of costs could overflow.

    The instance's own checks rule that out, unless a machine goes without services that it needs.
    """
    latest = 4 * MAX_MAGNITUDE / instance.num_jobs / max(1.0, instance.weights.max().item())
    if finish.max() > latest:
        name = instance.machines[machines[finish.argmax()]]
        raise InputError(f"times overflow under wear on machine {name!r}: it needs more services")


def tardiness_at(finish: Floats, due: Floats) -> Floats:
    """Return how late each finish is. Lateness that is only a rounding error counts as none."""
    lateness = finish - due
    return np.where(lateness > ROUNDING * finish, lateness, 0.0)


def lenient_due(instance: Instance) -> Floats:
    """Return the due dates, moved later by the most that rounding can account for.

    Lower bounds measure lateness against these, so that they never charge a job more than the
    evaluator does, even if they sum its finishing time in another order.
    """
    return instance.due + (ROUNDING + 2 * EPSILON * instance.num_jobs) * np.abs(instance.due)


def soonest_finishes(instance: Instance) -> Floats:
    """Return a lower bound on each job's finish on each machine, as a table by job and machine.

    It is the finish if the job runs first, after a service if that is sooner. Changeovers,
    downtime and tools are ignored.
    """
    release = instance.release[:, None]
    with np.errstate(over="ignore"):
        worn = np.maximum(release, instance.ready) + instance.processing / instance.performance
    serviced = np.maximum(release, instance.ready + instance.service) + instance.processing
    return np.minimum(worn, serviced)


def is_too_worn(level: Any, least: Any) -> Any:
    """Return whether a level is below the least performance by more than a rounding error.

    So two jobs that each leave 90% do meet a least performance of 81%. Arrays work too.
    """
    return level < least * (1 - RELATIVE_TOLERANCE)


class Step(NamedTuple):
    """One job's run on its machine, with all that the next job there depends on."""

    start: float
    finish: float
    level: float  # The machine's level during the job.
    level_after: float
    family: int  # The number of the family that the machine is left set up for.


def before_any_job(instance: Instance, machine: int) -> Step:
    """Return a step of no length that holds a machine's initial state, for its first job."""
    ready = instance.ready.item(machine)
    level = instance.performance.item(machine)
    family = instance.changeovers.initial_family.item(machine)
    return Step(start=ready, finish=ready, level=level, level_after=level, family=family)


def run_job(
    instance: Instance,
    machine: int,
    previous: Step,
    job: int,
    serviced: bool,
    tool_free: float = 0.0,
) -> Step:
    """Return the step of a job that a machine runs right after the step ``previous``.

    First comes a service if ``serviced``, then a wait until ``tool_free``, then the changeover,
    and then a wait for the job's release.
    """
    _, time, _, level, family = previous
    downtime = instance.downtime[machine]
    if serviced:
        time = after_work(downtime, time, instance.service.item(machine))
        level = 1.0
    if tool_free > time:
        time = tool_free
    if instance.family:
        time = after_work(downtime, time, instance.changeovers.time(machine, family, job))
        family = instance.changeovers.family.item(job)
    start = max(time, instance.release.item(job))
    work = instance.processing.item(job, machine) / level
    finish = start + work
    if downtime and work:
        finish = after_work(downtime, start, work)
        start = when_up(downtime, start)
    level_after = level * (1 - instance.wear.item(job, machine)) or _LEAST_LEVEL
    # A tiny job can end within the tolerance of a downtime's begin, before the machine is up again.
    return Step(min(start, finish), finish, level, level_after, family)


class _Simulation:
    """A run of a whole schedule, which the constructor carries out.

    Attributes:
        machines: For each job, its machine.
        steps: For each job, its step.
        tool_free: For each job, the time from which a copy of its tool is there for it.
    """

    def __init__(self, instance: Instance, schedule: Schedule) -> None:
        self._instance = instance
        self._schedule = schedule
        self._last_step = [before_any_job(instance, machine) for machine in range(len(schedule))]
        self._jobs_done = [0] * len(schedule)
        self.machines = [0] * instance.num_jobs
        self.steps = [self._last_step[0]] * instance.num_jobs  # Each is overwritten.
        self.tool_free = [0.0] * instance.num_jobs
        if instance.tool:
            self._run_with_tools()
        else:
            for machine, jobs in enumerate(schedule):
                self._run_jobs(machine, jobs, tool_free=0.0)

    def _run_with_tools(self) -> None:
        """Run all the jobs, handing out tools to the machines in the order that they fall free.

        A machine gets the copy that is free first, and keeps it for a *batch*: its consecutive jobs
        that need that tool. It holds one copy at most, and none while it waits. So the time at
        which it gives the copy back is known at once, and no machines can wait for each other.
        """
        tools = self._instance.tools
        # For each tool, a heap of the times from which its copies are free.
        copies = [[0.0] * count for count in tools.counts.tolist()]
        for machine, tool in enumerate(tools.mounted.tolist()):
            if tool != NO_TOOL:
                heapq.heapreplace(copies[tool], self._run_batch(machine, tool, tool_free=0.0))
        queue = sorted((step.finish, machine) for machine, step in enumerate(self._last_step))
        while queue:
            _, machine = heapq.heappop(queue)
            jobs = self._schedule[machine]
            if self._jobs_done[machine] == len(jobs):
                continue
            tool = tools.needed.item(jobs[self._jobs_done[machine]])
            if tool == NO_TOOL:
                finish = self._run_batch(machine, tool, tool_free=0.0)
            else:
                finish = self._run_batch(machine, tool, tool_free=copies[tool][0])
                heapq.heapreplace(copies[tool], finish)
            heapq.heappush(queue, (finish, machine))

    def _run_batch(self, machine: int, tool: int, tool_free: float) -> float:
        """Run the machine's next jobs for as long as they need this tool, and return their end."""
        jobs = self._schedule[machine]
        first = end = self._jobs_done[machine]
        while end < len(jobs) and self._instance.tools.needed.item(jobs[end]) == tool:
            end += 1
        if first < end:
            self.tool_free[jobs[first]] = tool_free
        return self._run_jobs(machine, jobs[first:end], tool_free)

    def _run_jobs(self, machine: int, jobs: tuple[int, ...], tool_free: float) -> float:
        """Run these jobs next on the machine, and return the time at which it falls free."""
        services = self._schedule.services
        step = self._last_step[machine]
        for job in jobs:
            step = run_job(self._instance, machine, step, job, job in services, tool_free)
            self.machines[job] = machine
            self.steps[job] = step
        self._last_step[machine] = step
        self._jobs_done[machine] += len(jobs)
        return step.finish
