"""What a job costs: its weight times its tardiness. A schedule costs the sum over its jobs.

The rules of a proof need only that a cost is never negative, and never falls as the job finishes
later. The split on time also needs what ``JobCosts.after`` says.
"""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from wearcheck.claim import Instance
from wearcheck.limits import Budget
from wearcheck.rounding import Array, Scale, double_below, floor_product


def total_cost(instance: Instance, finishes: dict[int, Fraction], budget: Budget) -> Fraction:
    """Return the exact cost of the jobs that finish at these times."""
    total = Fraction(0)
    for job, finish in finishes.items():
        budget.spend()
        if finish > instance.due[job]:
            total += instance.weights[job] * (finish - instance.due[job])
    return total


def has_whole_costs(instance: Instance, jobs: list[int]) -> bool:
    """Return whether each of these jobs has a whole cost whenever it finishes at a whole time."""
    return all(
        instance.due[job].denominator == 1 and instance.weights[job].denominator == 1
        for job in jobs
    )


@dataclass(frozen=True)
class JobCosts:
    """Gives the cost of each job of a proof, in whole units, and never more than the exact one."""

    due: Array  # in ticks, rounded up
    weight: Array  # in units a tick, rounded down

    @classmethod
    def of(cls, instance: Instance, jobs: list[int], scale: Scale) -> "JobCosts":
        """Return the rounded costs of these jobs."""
        # A due date that is cut to the latest time still costs nothing, as no finish is later.
        due = [scale.ticks_up(instance.due[job]) for job in jobs]
        weight = [double_below(instance.weights[job] * scale.tick / scale.unit) for job in jobs]
        return cls(np.array(due, np.int64), np.array(weight, float))

    def at(self, finish: Array) -> Array:
        """Return the costs for these finishing times, which have the jobs on their last axis."""
        return floor_product(np.maximum(finish - self.due, 0), self.weight)

    def after(self, job: int, time: int) -> tuple[int, "JobCosts"]:
        """Return what a job surely costs if it ends after ``time``, and the costs beyond that."""
        due = self.due.copy()
        due[job] = max(due[job], time)
        return int(self.at(time)[job]), replace(self, due=due)

    def take(self, chosen: Array) -> "JobCosts":
        """Return the costs of only the chosen jobs."""
        return JobCosts(self.due[chosen], self.weight[chosen])
