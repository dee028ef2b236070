"""Choosing the net duals of completion tables. Any choice is valid, and a good one is tight.

A job's *net dual* is what it earns each time that it runs in a table, where jobs may repeat. The
net duals, plus each machine's least cost less net duals, make a Lagrangian bound. It is concave in
the net duals, so subgradient ascent can raise it. The ascent uses *coarse* tables, which are quick
to fill but only estimate that bound.

A machine's *slowness* is 1 / performance, the factor by which its jobs take longer.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from milp.bounds.ascent import Ascent
from milp.bounds.completion import count_uses, fill
from milp.bounds.items import Items
from milp.bounds.tables import Table
from wearcore.arrays import Floats, Ints
from wearcore.work import FOLLOWED_CELL, PYTHON_STEP, WORK


class CoarseGroup(NamedTuple):
    """A group of machines that share one coarse table, and the jobs that they may run."""

    items: Items
    table: Table
    machine_count: int


def tune_net_duals(
    groups: Sequence[CoarseGroup], ascent: Ascent, highest: Floats, flag: Ints
) -> Iterator[tuple[float, Floats]]:
    """Yield the best estimate of the bound so far, and its net duals, after each step of an ascent.

    Each net dual lies between 0 and its job's entry of ``highest``. The duals and multipliers of
    the groups' items are overwritten.
    """

    def estimate_bound(net_duals: Floats) -> tuple[float, Floats]:
        """Return the estimate at these net duals, and a subgradient: 1 less each job's uses."""
        # A net dual adds nothing beyond its limit, so the ascent has no reason to pass that.
        value = np.minimum(net_duals, highest).sum()
        subgradient = (net_duals < highest).astype(float)
        for items, table, machine_count in groups:
            items["dual"] = net_duals[items["job"]]
            items["multiplier"] = 0
            cells = table.columns * len(table.slowness) * math.isqrt(table.layers)
            flag[WORK] += PYTHON_STEP + FOLLOWED_CELL * cells
            value += machine_count * fill(table, items, flag)
            subgradient[items["job"]] -= machine_count * count_uses(table, items)
        return value, subgradient

    for value, net_duals in ascent.climb(estimate_bound):
        if flag[0]:
            return
        yield value, np.clip(net_duals, 0, highest)
