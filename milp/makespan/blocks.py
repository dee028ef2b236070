"""A shop seen as blocks, which are the jobs that a machine runs between two services.

If nothing waits, pauses or changes over, a block ends soonest when its jobs run by falling
p / (g - 1), where p is a job's time and g the factor by which it slows the machine. So a block is
just a set of jobs, and a machine's end, or *load*, is the sum of its blocks and their services.

An LP over blocks gives each job a *dual*, and each machine a *price* of time. A block's *value* is
price * length - its jobs' duals, less the duals of the machine's *totals* (see below) for what it
adds to them. *Pricing* seeks the blocks of least value, and *enumeration* all below a threshold.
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

# The rows of an array of *totals*. Each machine has these two: how many of its blocks follow a
# service, and the sum of its jobs' ``whole_time``. Both are integers in a schedule, so the search
# tree can branch where the LP makes one a fraction.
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
    ``horizon``. ``flag`` is the array that stops compiled code and counts its work.
    """

    def __init__(self, instance: Instance, flag: Ints, horizon: float = np.inf) -> None:
        self._flag = flag
        shop = make_shop(instance)
        service = shop.machine["service"]
        slowness = shop.machine["slowness"]
        # Counting from one service sooner would lose all precision if that is vast.
        has_one_kind = (service < horizon) & (slowness == 1)

        self.whole_time = _integer_times(instance)  # by job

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

        The query gives a threshold of value, and limits on the count and the effort. Any block
        within ``max_length`` that is not returned has a value of at least the result's ``limit``.
        Pricing may return longer blocks too. Lengths and values include any service.
        """
        machine = self.machine[kind]
        time = self.time[kind]
        service = float(self.service[kind])
        price = float(duals.prices[machine])
        job_duals = duals.jobs + duals.totals[WHOLE_TIME, machine] * self.whole_time
        empty_value = 0.0
        if not self.is_first[kind]:
            # The value of the service alone. The LP's duals are capped to keep it at 0 or more,
            # so ``max`` only removes rounding error.
            empty_value = max(price * service - float(duals.totals[BLOCK_COUNT, machine]), 0.0)

        is_usable = allowed & (time <= max_length - service)
        if query.is_pricing:
            # Leaving a job out delays no other, so a best block needs no job whose own time
            # costs as much as its dual.
            is_usable[is_usable] = price * time[is_usable] < job_duals[is_usable]
        order = self.last_to_first[kind]
        jobs = order[is_usable[order]]
        items = Items(
            time=time[jobs],
            wear_factor=self.wear_factor[kind, jobs],
            dual=job_duals[jobs],
            price=price,
            empty_value=empty_value,
            max_length=max_length - service,
        )
        self._flag[WORK] += PYTHON_STEP // 2
        # The quicker method ignores ``max_length``, which blocks between services seldom reach.
        if query.is_pricing and not self.is_first[kind]:
            found = price_by_hull(items, query.max_blocks, self._flag)
        else:
            found = list_blocks(items, query, self._flag)
        # ``found.jobs`` has indices into ``jobs``. Its padding of -1 picks the appended NO_JOB.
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


def _integer_times(instance: Instance) -> Floats:
    """Return the jobs' times divided by their greatest common divisor: 10, 15, 25 give 2, 3, 5.

    Branching on a machine's sum of these stops the LP from evening out the loads with fractions of
    jobs. It is done only if each job's time is an integer that is the same on all its machines, and
    no result is above ``_MOST_STEPS_A_JOB``. Otherwise all are 0, so no sum is ever branched on.
    """
    times = instance.processing.min(axis=1)
    differ_by_machine = (instance.eligible & (instance.processing != times[:, None])).any()
    if differ_by_machine or (times % 1).any() or not 0 < times.max() < 2**53:
        return np.zeros(times.shape)
    steps: Floats = times / np.gcd.reduce(times.astype(np.int64))
    return steps if steps.max() <= _MOST_STEPS_A_JOB else np.zeros(times.shape)
