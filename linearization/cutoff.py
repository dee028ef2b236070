"""Bounds that show what a known schedule's value rules out.

The *cutoff* is the total weighted tardiness of a known schedule. A model may leave out whatever
only a dearer schedule can use. A job's *base time* is its time on a fresh machine, and its *wear*
is the share of the machine's performance that it takes away.
"""

from dataclasses import dataclass

import numpy as np

from wearcore.arrays import Floats
from wearcore.evaluation import lenient_due, soonest_finishes
from wearcore.instance import Instance
from wearcore.objective import latest_finish

# A relative margin far above the rounding in these bounds, so that the known schedule survives.
SLACK = 1e-9


@dataclass(frozen=True)
class Allowance:
    """The tardiness left to spend, once each job has paid what it must on its fastest machine.

    Attributes:
        due: Each job's due date, moved up to its soonest finish if that is later.
        budget: The most total weighted tardiness against those dates.
        deadline: For each job, the finish at which it would spend the whole budget alone.
    """

    due: Floats
    budget: float
    deadline: Floats


def allowance(instance: Instance, cutoff: float) -> Allowance:
    """Return the allowance of the schedules within ``cutoff``, which may be infinite."""
    given_due = lenient_due(instance)
    due = np.maximum(given_due, soonest_finishes(instance).min(axis=1))
    unavoidable = float(instance.weights @ (due - given_due))
    budget = max(0.0, cutoff * (1 + SLACK) - unavoidable)
    deadline = np.full(instance.num_jobs, np.inf)
    weighted = instance.weights > 0
    with np.errstate(over="ignore"):
        deadline[weighted] = latest_finish(instance.weights[weighted], due[weighted], budget)
        return Allowance(due, budget, deadline * (1 + SLACK))


def earliest_finishes(times: Floats, wear: Floats) -> Floats:
    """Return lower bounds on a fresh machine's first finish, its second, and so on.

    Each row of ``times`` holds the base times of a set of jobs, ascending, and gets a row of
    bounds. The first i jobs are no shorter than the i shortest, and wear no less than the smallest
    values of ``wear``. The sum of their times is then least with the longest first.
    """
    count = times.shape[1]
    # A job that follows i others takes at least stretch[i] times its base time.
    stretch = np.cumprod(np.append(1.0, 1 / (1 - np.sort(wear))))
    # With the longest first, the a-th shortest of the b shortest jobs follows b - a others.
    predecessors = np.arange(count) - np.arange(count)[:, None]
    factors = np.where(predecessors >= 0, stretch[np.abs(predecessors)], 0.0)
    return times @ factors * (1 - SLACK)


def least_tardiness(finishes: Floats, due: Floats) -> Floats:
    """Return, for each row, the least total tardiness of any jobs that have these finishes.

    Both arrays ascend along each row, and ``due`` has the dates of all the jobs to choose from. The
    latest dates cost least, and tardiness is convex, so pairing them with the finishes in order is
    best.
    """
    latest_due = due[:, due.shape[1] - finishes.shape[1] :]
    total: Floats = np.maximum(finishes - latest_due, 0.0).sum(axis=1)
    return total
