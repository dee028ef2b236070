"""Bounds that take no time."""

import numpy as np

from wearcore.evaluation import EPSILON, lenient_due, soonest_finishes, tardiness_at
from wearcore.instance import Instance
from wearcore.objective import counts_late_jobs, is_makespan, job_costs


def solo_bound(instance: Instance) -> float:
    """Return the value if each job finished as soon as it would alone on its fastest machine."""
    soonest = soonest_finishes(instance).min(axis=1)
    if is_makespan(instance):
        return float(soonest.max())
    if counts_late_jobs(instance):
        return float(instance.weights @ (soonest > lenient_due(instance)))
    return float(instance.weights @ tardiness_at(soonest, instance.due))


def load_bound(instance: Instance) -> float:
    """Return the least value if the i-th finish is that of the i shortest jobs, spread evenly.

    Tardiness is convex, so pairing those finishes with the due dates in order costs the least. Of
    the first jobs by due date, no more are on time than there are finishes by the last one's date.
    """
    shortest = np.sort(instance.processing.min(axis=1))
    finish = np.maximum(shortest, shortest.cumsum() / instance.num_machines)
    finish += max(instance.ready.min(), instance.release.min())
    finish *= 1 - 2 * EPSILON * instance.num_jobs
    if is_makespan(instance):
        return float(finish[-1])
    due = np.sort(lenient_due(instance))
    if counts_late_jobs(instance):
        excess = np.arange(1, len(due) + 1) - np.searchsorted(finish, due, side="right")
        return float(np.sort(instance.weights)[: max(0, excess.max())].sum())
    return float(job_costs(instance.weights.min(keepdims=True), due, finish).sum())
