"""Two lower bounds on an instance's optimum that are so quick that every method starts with them.

The solo bound ignores that jobs compete for machines. The load bound counts that competition, but
ignores wear and gives each job its shortest time on any machine.
"""

import numpy as np

from wearcore.evaluation import EPSILON, lenient_due, soonest_finishes, tardiness_at
from wearcore.instance import Instance
from wearcore.objective import counts_late_jobs, is_makespan, job_costs


def solo_bound(instance: Instance) -> float:
    """Return the objective's value if each job ran alone, on the machine that ends it soonest."""
    soonest = soonest_finishes(instance).min(axis=1)
    if is_makespan(instance):
        return float(soonest.max())
    if counts_late_jobs(instance):
        return float(instance.weights @ (soonest > lenient_due(instance)))
    return float(instance.weights @ tardiness_at(soonest, instance.due))


def load_bound(instance: Instance) -> float:
    """Return a lower bound from spreading the shortest jobs evenly over the machines.

    No schedule's i-th finish is sooner than that of the i shortest jobs, spread like that.
    """
    shortest = np.sort(instance.processing.min(axis=1))
    finish = np.maximum(shortest, shortest.cumsum() / instance.num_machines)
    finish += max(instance.ready.min(), instance.release.min())
    finish *= 1 - 2 * EPSILON * instance.num_jobs  # for the rounding error of the sums
    if is_makespan(instance):
        return float(finish[-1])
    due = np.sort(lenient_due(instance))
    if counts_late_jobs(instance):
        # Of the first i jobs by due date, no more are on time than there are finishes by the i-th.
        late_counts = np.arange(1, len(due) + 1) - np.searchsorted(finish, due, side="right")
        return float(np.sort(instance.weights)[: max(0, late_counts.max())].sum())
    # Tardiness is convex, so pairing the finishes with the due dates in order costs the least.
    return float(job_costs(instance.weights.min(keepdims=True), due, finish).sum())
