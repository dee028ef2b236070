"""When the optimum is sure to be a whole number, so that a bound on it may be rounded up."""

from collections.abc import Mapping

import numpy as np

from wearcore.instance import Instance


def has_whole_costs(instance: Instance) -> bool:
    """Return whether nothing slows, and all the times and weights that matter are whole."""
    if instance.wear.any() or (instance.performance < 1).any():
        return False
    data = (
        instance.processing[instance.eligible],
        instance.due,
        instance.weights,
        instance.release,
        instance.ready,
        instance.changeovers.tables,
        *map(np.array, instance.downtime),
    )
    return not any((numbers % 1).any() for numbers in data)


def checker_may_round_up(instance: Instance) -> bool:
    """Return whether the checker takes the optimum for whole, whichever jobs a proof is about.

    It looks at all machines, and at every changeover that is stated, even if no job could need it.
    """
    if not has_whole_costs(instance):
        return False
    for rule in instance.changeover:
        rows = [row.values() for row in rule.values()] if isinstance(rule, Mapping) else [[rule]]
        if any(time % 1 for row in rows for time in row):
            return False
    return True
