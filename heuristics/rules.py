"""The paper's four priority rules, which order the jobs for the heuristics TR and UR.

Rule "p" takes the shortest base time first, "d" the earliest due date, "e" the least wear, and "z"
the least *traffic priority index*. That index blends due date and time: the more congested the
shop, the more it goes by time.
"""

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.instance import Instance
from wearcore.seeded_random import uniforms

# At this congestion, due dates and times weigh the same in the traffic priority index.
_BALANCED_CONGESTION = 3.0


def due_date_weight(times: Floats, due: Floats, num_machines: int) -> float:
    """Return the weight of due dates in the traffic priority index, from 0 to 1.

    It falls with the congestion, which is the work for each machine over the mean due date. If the
    due dates do not have a positive sum, the shop counts as fully congested.
    """
    total_due = float(due.sum())
    total_time = float(times.sum())
    if total_due <= 0:
        return 0.0
    if total_time == 0:
        return 1.0
    inverse_congestion = num_machines * total_due / (len(times) * total_time)
    return min(1.0, max(0.0, _BALANCED_CONGESTION * inverse_congestion - 0.5))


def traffic_index(times: Floats, due: Floats, num_machines: int) -> Floats:
    """Return each job's traffic priority index. Jobs of infinite time are left out, and get inf."""
    index = np.full(len(times), np.inf)
    can_run = np.isfinite(times)
    if can_run.any():
        times, due = times[can_run], due[can_run]
        weight = due_date_weight(times, due, num_machines)
        by_due_date = weight * due / (due.max() or 1)
        by_time = (1 - weight) * times / (times.max() or 1)
        index[can_run] = by_due_date + by_time
    return index


def job_orders(instance: Instance, rule: str, seed: int, machines: range) -> Ints:
    """Return the jobs in a rule's order: a row for each of ``machines``, then one for the shop.

    The shop's row goes by each job's least time or wear on any machine. The ``seed`` breaks ties.
    """
    if rule == "e":
        by_machine = np.where(instance.eligible, instance.wear, np.inf).T
    else:
        by_machine = instance.processing.T
    keys = np.vstack([by_machine[machines], by_machine.min(axis=0)])
    if rule == "d":
        keys[:] = instance.due
    elif rule == "z":
        keys = np.array([traffic_index(row, instance.due, instance.num_machines) for row in keys])
    shuffled = np.argsort(uniforms(f"ties/{seed}", instance.num_jobs), kind="stable")
    orders = shuffled[np.argsort(keys[:, shuffled], kind="stable")]
    return np.ascontiguousarray(orders, np.int64)
