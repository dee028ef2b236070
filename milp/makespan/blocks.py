"""Blocks, which are the jobs that a machine runs between two services, and finding good ones.

If nothing waits, pauses or changes over, a block ends soonest when its jobs run by falling
p / (g - 1), where g is the factor by which a job slows the machine. So a block is just a set of
jobs. It is built backwards: putting a job before a block of length T gives one of p + g T.
"""

import math
from typing import NamedTuple

import numpy as np

from milp.makespan.hull import price_by_hull
from milp.makespan.items import Found, Items
from milp.makespan.listing import Wanted, list_blocks
from wearcore.arrays import Bools, Floats, Ints
from wearcore.instance import Instance
from wearcore.kernels.shop import NO_JOB, Shop
from wearcore.work import PYTHON_STEP, WORK


class Lane(NamedTuple):
    """One kind of block on one machine: its *first*, or those that follow a service."""

    machine: int
    is_first: bool
    stretch: float  # the slowness at which the block begins
    overhead: float  # the time of the service before it
    head_start: float  # by which the machine counts as ready sooner


def suits_blocks(instance: Instance) -> bool:
    """Return whether a machine's end depends only on how its jobs are split into blocks."""
    return not (
        instance.release.max() > instance.ready.min()
        or instance.changeovers
        or any(instance.downtime)
        or instance.min_performance.any()
    )


def make_lanes(shop: Shop) -> list[Lane]:
    """Return each machine's lanes, with any first one before the other."""
    lanes = []
    for machine, own in enumerate(shop.machine):
        service = float(own["service"])
        # On a fresh machine the first block is like any other, and the service before it is free.
        is_alike = service < math.inf and own["slowness"] == 1
        if not is_alike:
            lanes.append(Lane(machine, True, float(own["slowness"]), 0.0, 0.0))
        if service < math.inf:
            lanes.append(Lane(machine, False, 1.0, service, service if is_alike else 0.0))
    return lanes


class BlockPricer:
    """Finds a lane's blocks of low value. Their length and their value include any service."""

    def __init__(self, shop: Shop, lane: Lane, flag: Ints) -> None:
        self._lane = lane
        self._flag = flag
        self._time = shop.time[lane.machine] * lane.stretch
        self._slowdown = shop.slowdown[lane.machine]
        with np.errstate(all="ignore"):
            pace = np.where(self._slowdown > 1, self._time / (self._slowdown - 1), np.inf)
        self._last_to_first = np.lexsort((self._time, pace))

    def find(
        self, duals: Floats, price: float, room: float, allowed: Bools, wanted: Wanted
    ) -> Found:
        """Return blocks of the ``allowed`` jobs, missing none that is wanted and fits the room."""
        lane = self._lane
        room -= lane.overhead
        is_usable = allowed & (self._time <= room)
        if wanted.is_pricing:
            # Leaving a job out delays no other, so a best block has none that loses.
            is_usable[is_usable] = price * self._time[is_usable] < duals[is_usable]
        jobs = self._last_to_first[is_usable[self._last_to_first]]
        overhead = price * lane.overhead
        items = Items(self._time[jobs], self._slowdown[jobs], duals[jobs], price, overhead, room)
        self._flag[WORK] += PYTHON_STEP // 2
        # Blocks between services are seldom so long that their room matters.
        if wanted.is_pricing and not lane.is_first:
            found = price_by_hull(items, wanted.most, self._flag)
        else:
            found = list_blocks(items, wanted, self._flag)
        blocks = np.append(jobs, NO_JOB).astype(np.int16)[found.jobs]
        return found._replace(jobs=blocks, length=found.length + lane.overhead)
