"""The problem in whole *ticks* of time and *units* of cost, rounded so that nothing costs more.

A lower bound for this relaxation therefore holds for the true instance. A machine's *slowness* is 1
/ performance: a job takes its base time times the slowness, and then multiplies the slowness by its
own *growth*. A *group* is one imaginary machine that is at least as good as each of several real
ones, so that one search bounds them all.

A detour through a job of a third family can be quicker than a *direct* changeover. The *shortest*
changeover allows for that, and under it, taking a job out of a sequence never delays another.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from wearcheck.claim import Instance, Pause
from wearcheck.limits import Budget
from wearcheck.objective import JobCosts
from wearcheck.rounding import (
    MAX_COST,
    MAX_DOUBLE,
    MAX_TICKS,
    Array,
    Scale,
    double_below,
    floor_product,
)


class Downtime(NamedTuple):
    """Holds a machine's pauses in ticks, and converts between clock time and working time.

    The first pause is an empty one at 0, so that every time has a pause that begins no later.
    """

    begin: Array
    end: Array
    lost: Array  # the ticks lost up to each end

    @classmethod
    def of(cls, pauses: list[Pause], scale: Scale) -> "Downtime":
        """Return these pauses, each shortened to whole ticks."""
        begins = [0]
        ends = [0]
        for exact_begin, exact_end in pauses:
            begin = scale.ticks_up(exact_begin)
            end = scale.ticks_down(exact_end)
            if begin < end:
                begins.append(begin)
                ends.append(end)
        lengths = np.array(ends, np.int64) - np.array(begins, np.int64)
        return cls(np.array(begins, np.int64), np.array(ends, np.int64), np.cumsum(lengths))

    def worked_by(self, time: Array) -> Array:
        """Return how long the machine can have worked by this time."""
        last_begun = np.searchsorted(self.begin, time, side="right") - 1
        return np.maximum(time, self.end[last_begun]) - self.lost[last_begun]

    def time_after(self, worked: Array) -> Array:
        """Return the soonest time by which the machine has worked so long."""
        worked_before_pause = (self.end - self.lost)[1:]
        pauses_passed = np.searchsorted(worked_before_pause, worked)
        return np.minimum(worked + self.lost[pauses_passed], MAX_TICKS)

    def after_work(self, time: Array, work: Array) -> Array:
        """Return when an amount of work ends, if it may begin at ``time`` and stops for pauses."""
        pauses = len(self.lost) > 1
        if not pauses:
            return np.minimum(time + work, MAX_TICKS)
        return np.maximum(time, self.time_after(self.worked_by(time) + work))


@dataclass(frozen=True)
class Group:
    """Stands for some machines, as one machine that is as good as any of them.

    Its methods broadcast, with the jobs on the last axis.
    """

    # These have an entry for each job that the group may run.
    jobs: Array  # its number in the ``Relaxation``
    base_time: Array  # in ticks, as a double
    whole_base_time: Array  # in whole ticks, which keeps a job exact on a machine without wear
    growth: Array  # 1 / (1 - wear), by which the job multiplies the slowness
    release: Array
    deadline: Array
    family: Array
    costs: JobCosts

    ready: int
    slowness: float  # 1 / performance, when it is ready
    service: int  # the ticks that a service takes, or MAX_TICKS if it has none
    max_slowness: float  # no job starts any slower
    downtime: Downtime
    # These go from family to family. Their last row is from the machine's first state.
    shortest_changeover: Array  # by the shortest way, which may lead through other families
    direct_changeover: Array | None  # None unless labels take changeovers as they are
    limit: int  # The proof need only rule out schedules that cost less than this.

    @property
    def has_service(self) -> bool:
        """Return whether the machine can be serviced."""
        return self.service < MAX_TICKS

    @property
    def min_slowness(self) -> float:
        """Return the least slowness that the machine can ever have."""
        return 1.0 if self.has_service else self.slowness

    def take(self, chosen: Array) -> "Group":
        """Return the group with only the chosen jobs."""
        return replace(
            self,
            jobs=self.jobs[chosen],
            base_time=self.base_time[chosen],
            whole_base_time=self.whole_base_time[chosen],
            growth=self.growth[chosen],
            release=self.release[chosen],
            deadline=self.deadline[chosen],
            family=self.family[chosen],
            costs=self.costs.take(chosen),
        )

    def duration(self, slowness: Array) -> Array:
        """Return a lower bound on the ticks of work that each job takes at this slowness."""
        return np.maximum(self.whole_base_time, floor_product(slowness, self.base_time))

    def cost(self, finish: Array) -> Array:
        """Return each job's cost if it finishes at these times, or ``MAX_COST`` if it may not.

        A job may not finish after its deadline, or so late that it alone costs the limit.
        """
        cost = self.costs.at(finish)
        is_ruled_out = (finish > self.deadline) | (cost >= min(self.limit, MAX_COST))
        return np.where(is_ruled_out, MAX_COST, cost)


class Relaxation:
    """Holds the rounded problem of some ``jobs`` of an instance, which it numbers from 0.

    Its tables have a row for each machine. The ``fixed`` jobs have already run. With ``shortcuts``,
    pricing charges the direct changeovers, so a job can be a shortcut between two others. Without,
    it charges the shortest ones. ``counts_late`` says that the objective is late-jobs.
    """

    def __init__(
        self,
        instance: Instance,
        jobs: list[int],
        fixed: list[int],
        scale: Scale,
        budget: Budget,
        *,
        shortcuts: bool,
        counts_late: bool = False,
    ) -> None:
        """Round the jobs' and the machines' data to the ticks and units of the ``scale``."""
        self.num_jobs = len(jobs)
        self.num_machines = len(instance.machines)
        self.scale = scale
        self.shortcuts = shortcuts
        self.budget = budget

        times = [instance.processing[job] for job in jobs]
        wear = [instance.wear[job] for job in jobs]
        self.allowed = self._table(times, lambda time: time is not None, bool)
        self.base_time = self._table(times, self._fractional_ticks, float)
        self.whole_base_time = self._table(times, scale.ticks_down, np.int64)
        self.growth = self._table(wear, lambda loss: double_below(1 / (1 - loss)), float)
        self.release = np.array([scale.ticks_down(instance.release[job]) for job in jobs], np.int64)
        self.costs = JobCosts.of(instance, jobs, scale, counts_late)

        self.ready = [scale.ticks_down(time) for time in instance.ready]
        self.slowness = [max(1.0, double_below(1 / level)) for level in instance.performance]
        self.service = [scale.ticks_down(time) for time in instance.service]
        self.max_slowness = list(map(_max_slowness, instance.min_performance, self.service))
        self.downtime = []
        for pauses in instance.downtime:
            budget.enforce()
            self.downtime.append(Downtime.of(pauses, scale))

        # Without changeovers, all jobs count as one family.
        names = instance.family if instance.has_changeovers else [None] * len(instance.jobs)
        families = {name: number for number, name in enumerate(dict.fromkeys(names))}
        family = np.array([families[name] for name in names])
        self.family = family[jobs]
        self.changeover = self._changeover_tables(instance, list(families))
        # By family, then machine: the shortest job that could come between two others.
        self.shortest_job = np.full((len(families), self.num_machines), MAX_TICKS)
        if self.changeover.any():
            # Jobs outside the proof count too, since a true schedule has them.
            free = sorted(set(range(len(instance.jobs))) - set(fixed))
            free_times = [instance.processing[job] for job in free]
            ticks = self._table(free_times, scale.ticks_down, np.int64)
            np.minimum.at(self.shortest_job, family[free], ticks.T)

    def group(self, machines: list[int], costs: JobCosts, deadline: Array, limit: int) -> Group:
        """Return one machine that is as good as any of these, and may run every job.

        The jobs' ``costs`` and ``deadline``, and the ``limit``, are those of the present case of
        the proof.
        """
        changeover = self.changeover[machines].min(axis=0)
        return Group(
            jobs=np.arange(self.num_jobs),
            base_time=self.base_time[machines].min(axis=0),
            whole_base_time=self.whole_base_time[machines].min(axis=0),
            growth=self.growth[machines].min(axis=0),
            release=self.release,
            deadline=deadline,
            family=self.family,
            costs=costs,
            ready=min(self.ready[machine] for machine in machines),
            slowness=min(self.slowness[machine] for machine in machines),
            service=min(self.service[machine] for machine in machines),
            max_slowness=max(self.max_slowness[machine] for machine in machines),
            downtime=self._common_downtime(machines),
            shortest_changeover=self._shortest_ways(changeover, machines),
            direct_changeover=changeover if self.shortcuts else None,
            limit=limit,
        )

    def _common_downtime(self, machines: list[int]) -> Downtime:
        """Return the machines' downtime if they all have the same, and else none."""
        first = self.downtime[machines[0]]
        if all(np.array_equal(first, self.downtime[machine]) for machine in machines):
            return first
        return Downtime.of([], self.scale)

    def _shortest_ways(self, changeover: Array, machines: list[int]) -> Array:
        """Return the shortest changeover between each two families, by Floyd and Warshall's method.

        A way through another family also counts that family's shortest job on these machines.
        """
        shortest = changeover
        for family, job_time in enumerate(self.shortest_job[:, machines].min(axis=1)):
            self.budget.enforce()
            through_family = shortest[:, family, None] + job_time + shortest[family]
            shortest = np.minimum(shortest, through_family)
        return shortest

    def _changeover_tables(self, instance: Instance, families: list[str | None]) -> Array:
        """Return the direct changeovers in ticks, by machine, family before and family after.

        A last row is from the machine's first state. A pair that the instance lacks takes 0.
        """
        self.budget.enforce(memory=3 * 8 * self.num_machines * len(families) ** 2)
        tables = np.zeros((self.num_machines, len(families) + 1, len(families)), np.int64)
        for machine, changeovers in enumerate(instance.changeover):
            for row, before in enumerate([*families, instance.set_up_for[machine]]):
                self.budget.enforce()
                times = (changeovers.between(before, after) for after in families)
                tables[machine, row] = [self.scale.ticks_down(t) if t else 0 for t in times]
        return tables

    def _fractional_ticks(self, time: Fraction | None) -> float:
        """Return a base time in ticks, as a double that is rounded down. None stands for never."""
        return float(MAX_DOUBLE) if time is None else double_below(time / self.scale.tick)

    def _table(self, rows: list[list[Any]], convert: Callable[[Any], Any], kind: type) -> Array:
        """Convert each entry of a table by job and machine, and return them by machine and job."""
        table: Array = np.zeros((self.num_machines, len(rows)), kind)
        for job, row in enumerate(rows):
            self.budget.enforce()
            table[:, job] = [convert(value) for value in row]
        return table


def _max_slowness(min_performance: Fraction, service: int) -> float:
    """Return the greatest slowness at which a machine may start a job, rounded up.

    ``service`` is the ticks that the machine's service takes.
    """
    least = double_below(min_performance)
    # A service that never ends counts as none, so the machine must be able to go on without it.
    if least == 0 or service == MAX_TICKS:
        return math.inf
    return math.nextafter(1 / least, math.inf)
