"""When the optimum is sure to be a whole number, so that a lower bound may be rounded up.

If every schedule's value is whole, a bound of 41.2 proves a schedule of value 42 optimal.
"""

from collections.abc import Mapping

import numpy as np

from wearcore.instance import Instance
from wearcore.objective import counts_late_jobs, is_makespan


def has_whole_costs(instance: Instance) -> bool:
    """Return whether every schedule's value is a whole number.

    A count of late jobs is whole if the weights are. Any other objective needs machines that never
    slow down, and whole numbers for all the times and weights that enter it.
    """
    if counts_late_jobs(instance):
        return not (instance.weights % 1).any()
    if instance.wear.any() or (instance.performance < 1).any():
        return False
    relevant = [
        instance.processing[instance.eligible],
        instance.release,
        instance.ready,
        instance.changeovers.tables,
        *map(np.array, instance.downtime),
    ]
    if instance.objective == "tardiness":
        relevant.append(instance.due)
    if not is_makespan(instance):
        relevant.append(instance.weights)
    return not any((numbers % 1).any() for numbers in relevant)


def checker_may_round_up(instance: Instance) -> bool:
    """Return whether the certificate checker will round up a bound on any of these jobs.

    It is stricter than ``has_whole_costs``. It looks at all machines, and at every changeover that
    is stated, even if no job could need it.
    """
    if not has_whole_costs(instance):
        return False
    if counts_late_jobs(instance):
        return True
    for stated in instance.changeover:
        # A machine states one time for all changeovers, or a table {from: {to: time}}.
        if isinstance(stated, Mapping):
            times = [time for row in stated.values() for time in row.values()]
        else:
            times = [stated]
        if any(time % 1 for time in times):
            return False
    return True
