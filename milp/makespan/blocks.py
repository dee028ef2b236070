"""A shop seen as blocks, which are the jobs that a machine runs between two services.

If nothing waits, pauses or changes over, a block ends soonest when its jobs run by falling
p / (g - 1), where p is a job's time and g the factor by which it slows the machine. So a block is
just a set of jobs, and a machine's end, or *load*, is the sum of its blocks and their services.
"""

from typing import NamedTuple

import numpy as np

from milp.columns.node import Columns
from milp.makespan.pricing import Found, Items, Query, list_blocks, price_by_hull
from wearcore.arrays import Bools, Floats, Ints
from wearcore.instance import Instance
from wearcore.kernels.shop import NO_JOB, SERVICE, decode, make_shop
from wearcore.schedule import Schedule
from wearcore.work import PYTHON_STEP, WORK

# The rows of an array of *totals*. Each machine has these two, and in a schedule both are whole
# numbers: how many of its blocks follow a service, and the sum of its jobs' ``whole_time``.
BLOCK_COUNT = 0
WHOLE_TIME = 1
# If times are counted in finer steps than this, it gains nothing to know that their sum is whole.
_MOST_STEPS_A_JOB = 1_000


def suits_blocks(instance: Instance) -> bool:
    """Return whether a machine's end depends only on how its jobs are split into blocks."""
    return not (
        instance.release.max() > instance.ready.min()
        or instance.changeovers
        or any(instance.downtime)
        or instance.min_performance.any()
    )


class Limits(NamedTuple):
    """What a node of the search tree asks of a schedule."""

    allowed: Bools  # by machine and job
    least_totals: Floats  # by total and machine
    most_totals: Floats


class Duals(NamedTuple):
    """A dual for each job, and for each machine a price of time and a dual for each total.

    Prices add up to 1. A total's dual is positive at its lower limit, and negative at its upper.
    """

    jobs: Floats
    prices: Floats
    totals: Floats  # by total and machine

    def towards(self, other: "Duals", share: float) -> "Duals":
        """Return the duals that lie this share of the way to the others."""
        return Duals(
            *(own + share * (theirs - own) for own, theirs in zip(self, other, strict=True))
        )


class BlockKinds:
    """The kinds of block in a shop: a machine's *first* block, and those that follow a service.

    On a fresh machine the first block is like any other, but that the service before it is free.
    Such a machine has one kind, and its load counts from one service before it is ready: that is
    its ``head_start``. First kinds have the lowest numbers. No schedule that matters ends after the
    ``horizon``.
    """

    def __init__(self, instance: Instance, flag: Ints, horizon: float = np.inf) -> None:
        self._flag = flag
        shop = make_shop(instance)
        service = shop.machine["service"]
        slowness = shop.machine["slowness"]
        # Counting from one service sooner would lose all precision if that is vast.
        has_one_kind = (service < horizon) & (slowness == 1)

        self.whole_time = _whole_times(instance)  # by job

        # By machine.
        self.head_start: Floats = np.where(has_one_kind, service, 0.0)
        self.idle_load: Floats = instance.ready - self.head_start

        # By kind.
        with_first = np.flatnonzero(~has_one_kind)
        self.machine: Ints = np.append(with_first, np.flatnonzero(service < np.inf))
        self.is_first: Bools = np.arange(len(self.machine)) < len(with_first)
        self.service: Floats = np.where(self.is_first, 0.0, service[self.machine])

        # By kind and job.
        first_slowness = np.where(self.is_first, slowness[self.machine], 1.0)
        self.time: Floats = shop.time[self.machine] * first_slowness[:, None]
        self.wear_factor: Floats = shop.wear_factor[self.machine]
        with np.errstate(all="ignore"):
            priority = np.where(self.wear_factor > 1, self.time / (self.wear_factor - 1), np.inf)
        self.last_to_first: Ints = np.lexsort((self.time, priority))

    def __len__(self) -> int:
        return len(self.machine)

    def widest_limits(self, allowed: Bools) -> Limits:
        """Return limits on the totals that every schedule keeps."""
        most_totals = np.array([allowed.sum(axis=1), allowed @ self.whole_time])
        return Limits(allowed, np.zeros(most_totals.shape), most_totals)

    def find(
        self, kind: int, duals: Duals, max_length: float, allowed: Bools, query: Query
    ) -> Found:
        """Return the blocks of a kind that the query asks for, made of the ``allowed`` jobs.

        None is missed that is within ``max_length``. Lengths and values include any service.
        """
        machine = self.machine[kind]
        time = self.time[kind]
        service = float(self.service[kind])
        price = float(duals.prices[machine])
        job_duals = duals.jobs + duals.totals[WHOLE_TIME, machine] * self.whole_time
        empty_value = 0.0
        if not self.is_first[kind]:
            # The master keeps this from being negative, but for rounding.
            empty_value = max(price * service - float(duals.totals[BLOCK_COUNT, machine]), 0.0)

        is_usable = allowed & (time <= max_length - service)
        if query.is_pricing:
            # Leaving a job out delays no other, so a best block has none that loses.
            is_usable[is_usable] = price * time[is_usable] < job_duals[is_usable]
        jobs = self.last_to_first[kind, is_usable[self.last_to_first[kind]]]
        items = Items(
            time=time[jobs],
            wear_factor=self.wear_factor[kind, jobs],
            dual=job_duals[jobs],
            price=price,
            empty_value=empty_value,
            max_length=max_length - service,
        )
        self._flag[WORK] += PYTHON_STEP // 2
        # Blocks between services are seldom so long that the limit matters.
        if query.is_pricing and not self.is_first[kind]:
            found = price_by_hull(items, query.max_blocks, self._flag)
        else:
            found = list_blocks(items, query, self._flag)
        blocks = np.append(jobs, NO_JOB).astype(np.int16)[found.jobs]
        return found._replace(jobs=blocks, length=found.length + service)

    def to_schedule(self, blocks: Columns) -> Schedule:
        """Return the schedule of these blocks, each of which has its kind as its group."""
        sequences: list[list[int]] = [[] for _ in self.idle_load]
        for place in np.argsort(blocks.group, kind="stable").tolist():
            kind = blocks.group[place]
            machine = self.machine[kind]
            is_worn = self.is_first[self.machine == machine].any() or sequences[machine]
            if is_worn and not self.is_first[kind]:
                sequences[machine].append(SERVICE)
            sequences[machine] += [job for job in blocks.jobs[place].tolist() if job != NO_JOB]
        return decode(sequences)

    def to_blocks(self, schedule: Schedule) -> Columns:
        """Return a schedule's blocks in their best orders, each with its kind as its group."""
        blocks: list[list[int]] = []
        kinds: list[int] = []
        for machine, jobs in enumerate(schedule):
            own_kinds = np.flatnonzero(self.machine == machine)
            for job in jobs:
                is_serviced = job in schedule.services and not self.is_first[own_kinds[-1]]
                if is_serviced or job == jobs[0]:
                    blocks.append([])
                    kinds.append(own_kinds[-1] if is_serviced else own_kinds[0])
                blocks[-1].append(job)
        places_from_last = self.last_to_first.argsort(axis=1)
        for block, kind in zip(blocks, kinds, strict=True):
            block.sort(key=places_from_last[kind].item, reverse=True)
        return Columns.of(blocks, kinds)


def _whole_times(instance: Instance) -> Floats:
    """Return the jobs' times as multiples of their greatest common divisor, or else all zeros.

    Their sums are worth branching on only if they are whole, and the same on every machine.
    """
    times = instance.processing.min(axis=1)
    differ_by_machine = (instance.eligible & (instance.processing != times[:, None])).any()
    if differ_by_machine or (times % 1).any() or not 0 < times.max() < 2**53:
        return np.zeros(times.shape)
    steps: Floats = times / np.gcd.reduce(times.astype(np.int64))
    return steps if steps.max() <= _MOST_STEPS_A_JOB else np.zeros(times.shape)
