"""Column generation over blocks, and the bound that it gives on a makespan.

Take any duals for the jobs, and prices of time for the machines that add up to 1. A makespan is at
least the mean of the machines' loads at those prices. That mean is the sum of the duals, of the
machines' priced bases, and of the values of the schedule's blocks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from milp.columns.node import DEADLINE_SLACK, Columns
from milp.columns.tree.partitioning import Packing, Partition, search_partitions
from milp.makespan.blocks import Lanes
from milp.makespan.items import Found
from milp.makespan.listing import Wanted
from milp.makespan.master import BlockMaster, Duals, Relaxation
from milp.makespan.target import Target
from milp.run import Run
from milp.tuning import Blocks
from wearcore.arrays import Bools, Floats
from wearcore.kernels.shop import NO_JOB
from wearcore.schedule import Schedule

# Of the terms of a bound: far above the rounding errors of sums, and of the order within a block.
_ROUNDING = 1e-11
_CONVERGED = 1e-9


class Priced(NamedTuple):
    """Duals with the bound that they prove. No block has a value below its lane's ``least``."""

    bound: float
    duals: Duals
    least: Floats


class BlockGeneration:
    """Bounds the schedules that meet a run's target, and run each job where it is ``allowed``."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._target = Target(run)
        self.lanes = lanes = Lanes(run.instance, run.control.flag, run.upper_bound)
        # A machine that is ready only after the makespan may stay idle, and must not raise it.
        self._base = np.minimum(run.instance.ready, run.lower_bound) - lanes.head_start
        self._master = BlockMaster(lanes, self._base, run.upper_bound)

    @property
    def _room(self) -> Floats:
        """How long each machine's blocks may be in all."""
        # A head start is added and taken off again, so its rounding error needs slack too.
        latest = self._target.deadline + self.lanes.head_start
        room: Floats = latest * DEADLINE_SLACK - self._run.instance.ready
        return room

    def first_duals(self) -> Duals:
        """Return duals by which each job is worth a little more than its shortest time."""
        prices = np.full(len(self._base), 1 / len(self._base))
        shortest = self.lanes.time.min(axis=0)
        total = max(self._run.upper_bound - self._base.mean(), 0.0)
        return Duals(total * shortest / (shortest.sum() or 1.0), prices)

    def solve(
        self, allowed: Bools, start: Duals, between_rounds: Callable[[float], None]
    ) -> tuple[Priced, Relaxation | None]:
        """Return the best bound, and the LP's optimum unless that bound refutes the target.

        Each round prices between the best duals so far and the LP's, which swing widely.
        """
        run = self._run
        self._master.restrict(allowed, self._room)
        best, _ = self._price(start, allowed)
        while True:
            between_rounds(best.bound)
            if best.bound > self._target.deadline or run.control.stopped:
                return best, None
            run.count("rounds")
            relaxation = self._master.solve(run.control)
            if relaxation is None or relaxation.makespan * (1 - _CONVERGED) <= best.bound:
                return best, relaxation
            self._master.drop_idle_blocks()
            for share in Blocks.STEPS_TOWARDS_LP:
                priced, added = self._price(best.duals.towards(relaxation.duals, share), allowed)
                best = max(best, priced, key=lambda each: each.bound)
                if added:
                    break
            else:
                return best, relaxation

    def _price(self, duals: Duals, allowed: Bools) -> tuple[Priced, int]:
        """Return the bound of some duals, and the number of new blocks that they led to."""
        wanted = Wanted(0.0, Blocks.BLOCKS_A_CALL, Blocks.PRICING_NODES, is_pricing=True)
        least = np.zeros(len(self.lanes))
        added = 0
        for lane in range(len(self.lanes)):
            if self._run.control.stopped:
                return Priced(-np.inf, duals, least), added
            found = self._find(lane, duals, allowed, wanted)
            least[lane] = found.value.min(initial=found.limit)
            added += self._master.add(lane, found.jobs, found.length)
        if added:
            self._add_disjoint_blocks(duals, allowed)
        # A machine has one first block. All machines together have no more others than jobs.
        least[~self.lanes.is_first] = later = least[~self.lanes.is_first].min(initial=0.0)
        terms = np.r_[duals.jobs, duals.prices * self._base, least[self.lanes.is_first]]
        terms = np.append(terms, len(duals.jobs) * later)
        return Priced(terms.sum() - _ROUNDING * np.abs(terms).sum(), duals, least), added

    def _add_disjoint_blocks(self, duals: Duals, allowed: Bools) -> None:
        """Add blocks that fit together, by letting the lanes take turns at the jobs left."""
        wanted = Wanted(0.0, 1, Blocks.PRICING_NODES // 100, is_pricing=True)
        left = allowed.copy()
        lanes = np.roll(np.arange(len(self.lanes)), len(self._master)).tolist()
        while lanes and not self._run.control.stopped:
            lane = lanes.pop(0)
            found = self._find(lane, duals, left, wanted)
            self._master.add(lane, found.jobs, found.length)
            left[:, found.jobs[found.jobs != NO_JOB]] = False
            if len(found.jobs) and not self.lanes.is_first[lane]:
                lanes.append(lane)

    def _find(self, lane: int, duals: Duals, allowed: Bools, wanted: Wanted) -> Found:
        machine = self.lanes.machine[lane]
        price = float(duals.prices[machine])
        room = float(self._room[machine])
        return self.lanes.find(lane, duals.jobs, price, room, allowed[machine], wanted)

    def partition(self, priced: Priced, allowed: Bools, effort: int) -> Partition:
        """Seek a schedule that meets the target, among all the blocks that one could have.

        Its blocks' values exceed their lanes' least by no more, in all, than the gap to the target.
        """
        run = self._run
        gap = self._target.deadline * DEADLINE_SLACK - priced.bound
        room_for = effort * Blocks.MOST_ENUMERATED
        found = []
        for lane, least in enumerate(priced.least.tolist()):
            if run.control.stopped:
                return Partition(False, gap, None)
            wanted = Wanted(
                least + gap, room_for, effort * Blocks.ENUMERATION_NODES, is_pricing=False
            )
            found.append(self._find(lane, priced.duals, allowed, wanted))
            room_for -= len(found[-1].value)
            if found[-1].limit < wanted.threshold:
                return Partition(False, gap, None)
        run.count("enumerated_columns", sum(len(each.value) for each in found))
        packing = self._packing(found, priced.least)
        return search_partitions(packing, gap, effort * Blocks.PARTITION_WORK, run.control.flag)

    def _packing(self, found: list[Found], least: Floats) -> Packing:
        """Return the problem of choosing among enumerated blocks.

        Each first lane is like one more job, which its blocks cover. So does its empty block.
        """
        num_jobs = self._run.instance.num_jobs
        parts = []
        costs = []
        sizes = []
        for lane, (jobs, length, value, _) in enumerate(found):
            if self.lanes.is_first[lane]:
                lane_job = num_jobs + lane
                jobs = np.vstack([jobs, np.full(jobs.shape[1], NO_JOB)])
                jobs = np.column_stack([np.full(len(jobs), lane_job), jobs]).astype(np.int16)
                length = np.append(length, 0.0)
                value = np.append(value, 0.0)
            parts.append(Columns(jobs, np.full(len(jobs), self.lanes.machine[lane])))
            costs.append(value - least[lane])
            sizes.append(length)
        return Packing(
            *Columns.joined(parts),
            cost=np.concatenate(costs),
            size=np.concatenate(sizes),
            room=np.maximum(self._room, 0.0),
            idle_cost=np.zeros(len(self._base)),
            num_jobs=num_jobs + int(self.lanes.is_first.sum()),
        )

    def schedule_of_partition(self, blocks: Columns) -> Schedule:
        """Return the schedule of the blocks that ``partition`` has chosen, by machine."""
        num_jobs = self._run.instance.num_jobs
        last_lane = np.zeros(len(self._base), np.int64)
        np.maximum.at(last_lane, self.lanes.machine, np.arange(len(self.lanes)))
        is_first = blocks.jobs[:, 0] >= num_jobs
        lanes = np.where(is_first, blocks.jobs[:, 0] - num_jobs, last_lane[blocks.group])
        jobs = np.where(blocks.jobs >= num_jobs, NO_JOB, blocks.jobs)
        return self.lanes.to_schedule(Columns(jobs, lanes))

    def rounded(self, relaxation: Relaxation) -> Schedule:
        """Return a partial schedule of the LP's blocks, taken by falling share where they fit."""
        blocks = relaxation.blocks
        taken: set[int] = set()
        kept = []
        for place, (row, lane) in enumerate(zip(blocks.jobs.tolist(), blocks.group, strict=True)):
            needs = set(row) - {NO_JOB}
            if self.lanes.is_first[lane]:
                needs.add(self._run.instance.num_jobs + lane)
            if not needs & taken:
                taken |= needs
                kept.append(place)
        return self.lanes.to_schedule(blocks.take(np.array(kept, np.int64)))
