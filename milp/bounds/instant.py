"""Bounds that take no time."""

import numpy as np

from wearcore.evaluation import EPSILON, lenient_due, soonest_finishes, tardiness_at
from wearcore.instance import Instance
from wearcore.objective import job_costs


def solo_bound(instance: Instance) -> float:
    """No job finishes sooner than it would alone on its fastest machine."""
    soonest = soonest_finishes(instance).min(axis=1)
    return float(instance.weights @ tardiness_at(soonest, instance.due))


def load_bound(instance: Instance) -> float:
    """The i-th finish is no sooner than the i shortest jobs, spread evenly over the machines.

    Tardiness is convex, so pairing those finishes with the due dates in order costs the least.
    """
    shortest = np.sort(instance.processing.min(axis=1))
    finish = np.maximum(shortest, shortest.cumsum() / instance.num_machines)
    finish += max(instance.ready.min(), instance.release.min())
    finish *= 1 - 2 * EPSILON * instance.num_jobs
    due = np.sort(lenient_due(instance))
    return float(job_costs(instance.weights.min(keepdims=True), due, finish).sum())
