"""What a known schedule's value rules out. Each rule keeps every schedule that is no worse."""

from dataclasses import dataclass

import numpy as np

from wearcore.arrays import Floats
from wearcore.evaluation import lenient_due, soonest_finishes
from wearcore.instance import Instance
from wearcore.objective import latest_finish

# Far above the rounding in these bounds, so that no rule cuts off the known schedule itself.
SLACK = 1e-9


@dataclass(frozen=True)
class Allowance:
    """The tardiness left to spend once each job has paid what it must on its fastest machine.

    ``due`` is moved up to that earliest finish, ``budget`` is the weighted tardiness left against
    those dates, and ``deadline`` is the finish at which a job would spend all of it alone.
    """

    due: Floats
    budget: float
    deadline: Floats


def allowance(instance: Instance, cutoff: float) -> Allowance:
    """The allowance of schedules whose total is at most ``cutoff``, which may be infinite."""
    lenient = lenient_due(instance)
    due = np.maximum(lenient, soonest_finishes(instance).min(axis=1))
    budget = max(0.0, cutoff * (1 + SLACK) - float(instance.weights @ (due - lenient)))
    deadline = np.full(instance.num_jobs, np.inf)
    counts = instance.weights > 0
    with np.errstate(over="ignore"):
        deadline[counts] = latest_finish(instance.weights[counts], due[counts], budget)
        return Allowance(due, budget, deadline * (1 + SLACK))


def earliest_finishes(times: Floats, wear: Floats) -> Floats:
    """For each row of ascending base ``times``, bounds on a fresh machine's 1st, 2nd... finish.

    The first i jobs are no shorter than the i shortest and wear no less than the least of
    ``wear``. Their sum is then smallest with the longest first.
    """
    count = times.shape[1]
    slowness = np.cumprod(np.append(1.0, 1 / (1 - np.sort(wear))))
    lag = np.arange(count) - np.arange(count)[:, None]
    return times @ np.where(lag >= 0, slowness[np.abs(lag)], 0.0) * (1 - SLACK)


def least_tardiness(finishes: Floats, due: Floats) -> Floats:
    """For each row, the least total tardiness of jobs that finish at the ascending ``finishes``.

    The latest of the ascending ``due`` are the kindest, and tardiness is convex, so pairing the
    two in order is best.
    """
    kindest = due[:, due.shape[1] - finishes.shape[1] :]
    total: Floats = np.maximum(finishes - kindest, 0.0).sum(axis=1)
    return total
