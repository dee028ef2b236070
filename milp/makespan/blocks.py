"""Blocks, which are the jobs that a machine runs between two services, and finding good ones.

If nothing waits, pauses or changes over, a block ends soonest when its jobs run by falling
p / (g - 1), where g is the factor by which a job slows the machine. So a block is just a set of
jobs. It is built backwards: putting a job before a block of length T gives one of p + g T.
"""

import numpy as np

from milp.columns.node import Columns
from milp.makespan.hull import price_by_hull
from milp.makespan.items import Found, Items
from milp.makespan.listing import Wanted, list_blocks
from wearcore.arrays import Bools, Floats, Ints
from wearcore.instance import Instance
from wearcore.kernels.shop import NO_JOB, SERVICE, decode, make_shop
from wearcore.schedule import Schedule
from wearcore.work import PYTHON_STEP, WORK


def suits_blocks(instance: Instance) -> bool:
    """Return whether a machine's end depends only on how its jobs are split into blocks."""
    return not (
        instance.release.max() > instance.ready.min()
        or instance.changeovers
        or any(instance.downtime)
        or instance.min_performance.any()
    )


class Lanes:
    """Each machine's kinds of block, or *lanes*: its *first*, and those that follow a service.

    On a fresh machine the first block is like any other, but that the service before it is free.
    Such a machine has one lane, and its load counts from one service before it is ready. Arrays are
    by lane, and then by job. No schedule that matters ends after the ``horizon``.
    """

    def __init__(self, instance: Instance, flag: Ints, horizon: float = np.inf) -> None:
        self._flag = flag
        shop = make_shop(instance)
        service = shop.machine["service"]
        slowness = shop.machine["slowness"]
        # Counting from one service sooner would lose all precision if that is vast.
        is_alike = (service < horizon) & (slowness == 1)
        self.head_start: Floats = np.where(is_alike, service, 0.0)  # by machine
        self.origin: Floats = instance.ready - self.head_start
        firsts = np.flatnonzero(~is_alike)
        self.machine: Ints = np.append(firsts, np.flatnonzero(service < np.inf))
        self.is_first: Bools = np.arange(len(self.machine)) < len(firsts)
        self.overhead: Floats = np.where(self.is_first, 0.0, service[self.machine])
        stretch = np.where(self.is_first, slowness[self.machine], 1.0)
        self.time: Floats = shop.time[self.machine] * stretch[:, None]
        self.slowdown: Floats = shop.slowdown[self.machine]
        with np.errstate(all="ignore"):
            pace = np.where(self.slowdown > 1, self.time / (self.slowdown - 1), np.inf)
        self.last_to_first: Ints = np.lexsort((self.time, pace))

    def __len__(self) -> int:
        return len(self.machine)

    def find(
        self, lane: int, duals: Floats, price: float, room: float, allowed: Bools, wanted: Wanted
    ) -> Found:
        """Return blocks of the ``allowed`` jobs, missing none that is wanted and fits the room.

        Their lengths and their values include any service.
        """
        time = self.time[lane]
        overhead = float(self.overhead[lane])
        is_usable = allowed & (time <= room - overhead)
        if wanted.is_pricing:
            # Leaving a job out delays no other, so a best block has none that loses.
            is_usable[is_usable] = price * time[is_usable] < duals[is_usable]
        jobs = self.last_to_first[lane, is_usable[self.last_to_first[lane]]]
        slowdown = self.slowdown[lane, jobs]
        items = Items(time[jobs], slowdown, duals[jobs], price, price * overhead, room - overhead)
        self._flag[WORK] += PYTHON_STEP // 2
        # Blocks between services are seldom so long that their room matters.
        if wanted.is_pricing and not self.is_first[lane]:
            found = price_by_hull(items, wanted.most, self._flag)
        else:
            found = list_blocks(items, wanted, self._flag)
        blocks = np.append(jobs, NO_JOB).astype(np.int16)[found.jobs]
        return found._replace(jobs=blocks, length=found.length + overhead)

    def to_schedule(self, blocks: Columns) -> Schedule:
        """Return the schedule of these blocks, each of which has its lane as its group."""
        sequences: list[list[int]] = [[] for _ in self.origin]
        # First lanes have the lowest numbers.
        for place in np.argsort(blocks.group, kind="stable").tolist():
            lane = blocks.group[place]
            machine = self.machine[lane]
            is_worn = self.is_first[self.machine == machine].any() or sequences[machine]
            if is_worn and not self.is_first[lane]:
                sequences[machine].append(SERVICE)
            sequences[machine] += [job for job in blocks.jobs[place].tolist() if job != NO_JOB]
        return decode(sequences)

    def to_blocks(self, schedule: Schedule) -> Columns:
        """Return a schedule's blocks in their best orders, each with its lane as its group."""
        blocks: list[list[int]] = []
        lanes: list[int] = []
        for machine, jobs in enumerate(schedule):
            own = np.flatnonzero(self.machine == machine)
            for job in jobs:
                is_serviced = job in schedule.services and not self.is_first[own[-1]]
                if is_serviced or job == jobs[0]:
                    blocks.append([])
                    lanes.append(own[-1] if is_serviced else own[0])
                blocks[-1].append(job)
        places = self.last_to_first.argsort(axis=1)
        for jobs_in_block, lane in zip(blocks, lanes, strict=True):
            jobs_in_block.sort(key=places[lane].item, reverse=True)
        return Columns.of(blocks, lanes)
