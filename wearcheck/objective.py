"""The value of a schedule by each objective, and what a job costs in a proof.

The rules of a proof are about a sum of the jobs' costs. They need only that a cost is never
negative, and never falls as the job finishes later. A cost is a weight times a tardiness or, for
``late-jobs``, the whole weight once the job is late. ``as_sum_of_costs`` turns the other objectives
into tardiness. A proof counts time in whole *ticks*, and cost in whole *units*.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from wearcheck.claim import Instance
from wearcheck.limits import Budget, require
from wearcheck.rounding import MAX_COST, Array, Scale, double_below, floor_product

# The name of each objective, and what a report calls its value.
OBJECTIVES = {
    "tardiness": "total tardiness",
    "late-jobs": "total weight of late jobs",
    "completion": "total completion time",
    "makespan": "makespan",
}


def value_of(
    objective: str, instance: Instance, finishes: dict[int, Fraction], budget: Budget
) -> Fraction:
    """Return the objective's exact value over the jobs in ``finishes``, which gives their times."""
    if objective == "makespan":
        return max(finishes.values(), default=Fraction(0))
    total = Fraction(0)
    for job, finish in finishes.items():
        budget.enforce()
        if objective == "completion":
            total += instance.weights[job] * finish
        elif finish > instance.due[job]:
            amount = 1 if objective == "late-jobs" else finish - instance.due[job]
            total += instance.weights[job] * amount
    return total


def as_sum_of_costs(
    objective: str, instance: Instance, jobs: list[int], bound: Fraction, scale: Scale
) -> tuple[Instance, int]:
    """Restate a bound on the objective as a limit on the summed costs of these jobs.

    Returns an instance, with due dates and weights that define those costs, and the limit in units.
    If the jobs cost the limit or more in every schedule of that instance, their value by the
    objective is at least ``bound``.
    """
    count = len(instance.jobs)
    if objective == "makespan":
        # Against a common due date, a schedule has tardiness just if it ends after that date.
        due = Fraction(math.ceil(bound) - 1) if _has_whole_times(instance, jobs) else bound
        return replace(instance, due=[due] * count, weights=[Fraction(1)] * count), 1
    if objective == "completion":
        instance = replace(instance, due=[Fraction(0)] * count)

    is_whole = all(instance.weights[job].denominator == 1 for job in jobs)
    if objective != "late-jobs":
        is_whole &= all(instance.due[job].denominator == 1 for job in jobs)
        is_whole &= _has_whole_times(instance, jobs)
    if is_whole:
        # It is enough that every schedule costs more than the whole number below the bound.
        return instance, (math.ceil(bound) - 1) // scale.unit + 1
    return instance, math.ceil(bound / scale.unit)


def _has_whole_times(instance: Instance, jobs: list[int]) -> bool:
    """Return whether some optimal schedule is sure to finish all these jobs at whole times.

    If no machine is worn or wears, no service helps. Without services, whole times give whole
    finishes.
    """
    if instance.has_changeovers:
        # Any job may lie on the shortest way between two families.
        jobs = list(range(len(instance.jobs)))
    if any(level < 1 for level in instance.performance):
        return False
    if any(any(instance.wear[job]) for job in jobs):
        return False

    times = list(instance.ready)
    for job in jobs:
        times.append(instance.release[job])
        times.extend(time for time in instance.processing[job] if time is not None)
    for changeovers in instance.changeover:
        times.append(changeovers.any_change)
        times.extend(changeovers.pairs.values())
    for pauses in instance.downtime:
        times.extend(time for pause in pauses for time in pause)
    return all(time.denominator == 1 for time in times)


@dataclass(frozen=True)
class JobCosts:
    """Gives the cost of each job of a proof, in whole units, and never more than the exact one."""

    due: Array  # in ticks, rounded up
    weight: Array  # in units a tick, rounded down
    penalty: Array | None  # only for late-jobs, in place of ``weight``: what a late job costs

    @classmethod
    def of(cls, instance: Instance, jobs: list[int], scale: Scale, counts_late: bool) -> "JobCosts":
        """Return the rounded costs of these jobs. ``counts_late`` asks for those of late-jobs."""
        # A due date that is cut to the latest time still costs nothing, as no finish is later.
        due = [scale.ticks_up(instance.due[job]) for job in jobs]
        weight = [double_below(instance.weights[job] * scale.tick / scale.unit) for job in jobs]
        penalty = None
        if counts_late:
            whole = [min(instance.weights[job] // scale.unit, MAX_COST) for job in jobs]
            penalty = np.array(whole, np.int64)
        return cls(np.array(due, np.int64), np.array(weight, float), penalty)

    def at(self, finish: Array) -> Array:
        """Return the costs for these finishing times, which have the jobs on their last axis."""
        if self.penalty is not None:
            return np.where(finish > self.due, self.penalty, 0)
        return floor_product(np.maximum(finish - self.due, 0), self.weight)

    def if_later_than(self, job: int, time: int) -> tuple[int, "JobCosts"]:
        """Split the cost of a job that is known to end after ``time`` into two parts.

        Returns what it costs at that time, and the costs in which only further tardiness counts.
        """
        require(self.penalty is None, "a split on time needs tardiness")
        due = self.due.copy()
        due[job] = max(due[job], time)
        return int(self.at(time)[job]), replace(self, due=due)

    def take(self, chosen: Array) -> "JobCosts":
        """Return the costs of only the chosen jobs."""
        penalty = None if self.penalty is None else self.penalty[chosen]
        return JobCosts(self.due[chosen], self.weight[chosen], penalty)
