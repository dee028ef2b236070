"""The paper's four priority rules."""

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.instance import Instance
from wearcore.streams import uniforms

_CONGESTION_CONSTANT = 3.0


def due_date_weight(times: Floats, due: Floats, num_machines: int) -> float:
    """The weight W of due dates in the traffic priority index; 0 when their sum is not positive."""
    total_due, total_time = float(due.sum()), float(times.sum())
    if total_due <= 0:
        return 0.0
    if total_time == 0:
        return 1.0
    inverse_congestion = num_machines * total_due / (len(times) * total_time)
    return min(1.0, max(0.0, _CONGESTION_CONSTANT * inverse_congestion - 0.5))


def traffic_index(times: Floats, due: Floats, num_machines: int) -> Floats:
    """The index z of each job, among those with a finite time; ``inf`` for the others."""
    index = np.full(len(times), np.inf)
    runs = np.isfinite(times)
    if runs.any():
        times, due = times[runs], due[runs]
        weight = due_date_weight(times, due, num_machines)
        index[runs] = weight * due / (due.max() or 1) + (1 - weight) * times / (times.max() or 1)
    return index


def job_orders(instance: Instance, rule: str, seed: int, machines: range) -> Ints:
    """The jobs in rule order: a row for each of ``machines``, then one for the whole shop."""
    times = instance.processing.T
    table = np.where(instance.eligible, instance.wear, np.inf).T if rule == "e" else times
    keys = np.vstack([table[machines], table.min(axis=0)])
    if rule == "d":
        keys[:] = instance.due
    elif rule == "z":
        keys = np.array([traffic_index(row, instance.due, instance.num_machines) for row in keys])
    shuffled = np.argsort(uniforms(f"ties/{seed}", instance.num_jobs), kind="stable")
    return np.ascontiguousarray(shuffled[np.argsort(keys[:, shuffled], kind="stable")], np.int64)
