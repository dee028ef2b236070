"""Bounds that take no time."""

import numpy as np

from wearcore.evaluation import ROUNDING
from wearcore.instance import Instance


def solo_bound(instance: Instance) -> float:
    """No job finishes sooner than it would alone on its fastest machine."""
    finish = instance.processing.min(axis=1)
    lateness = finish - instance.due
    return float(instance.weights @ np.where(lateness > ROUNDING * finish, lateness, 0.0))


def load_bound(instance: Instance) -> float:
    """The i-th finish is no sooner than the i shortest jobs, spread evenly over the machines.

    Tardiness is convex, so pairing those finishes with the due dates in order costs the least.
    """
    shortest = np.sort(instance.processing.min(axis=1))
    finish = np.maximum(shortest, shortest.cumsum() / instance.num_machines)
    finish *= 1 - 2 * ROUNDING * instance.num_jobs
    return float(instance.weights.min() * np.maximum(0, finish - np.sort(instance.due)).sum())
