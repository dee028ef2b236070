"""When the optimum is sure to be a whole number, so that a bound on it may be rounded up."""

from collections.abc import Mapping

import numpy as np

from wearcore.instance import Instance
from wearcore.objective import counts_late_jobs, is_makespan


def has_whole_costs(instance: Instance) -> bool:
    """Return whether every schedule's value is whole, as all the numbers that matter are."""
    if counts_late_jobs(instance):
        return not (instance.weights % 1).any()
    if instance.wear.any() or (instance.performance < 1).any():
        return False
    data = [
        instance.processing[instance.eligible],
        instance.release,
        instance.ready,
        instance.changeovers.tables,
        *map(np.array, instance.downtime),
    ]
    if instance.objective == "tardiness":
        data.append(instance.due)
    if not is_makespan(instance):
        data.append(instance.weights)
    return not any((numbers % 1).any() for numbers in data)


def checker_may_round_up(instance: Instance) -> bool:
    """Return whether the checker takes the optimum for whole, whichever jobs a proof is about.

    It looks at all machines, and at every changeover that is stated, even if no job could need it.
    """
    if not has_whole_costs(instance):
        return False
    if counts_late_jobs(instance):
        return True
    for rule in instance.changeover:
        rows = [row.values() for row in rule.values()] if isinstance(rule, Mapping) else [[rule]]
        if any(time % 1 for row in rows for time in row):
            return False
    return True
