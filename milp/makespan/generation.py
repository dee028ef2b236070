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
from milp.makespan.blocks import BlockPricer, make_lanes
from milp.makespan.items import Found
from milp.makespan.listing import Wanted
from milp.makespan.master import BlockMaster, Duals, Relaxation
from milp.makespan.target import Target
from milp.run import Run
from milp.tuning import Blocks
from wearcore.arrays import Bools, Floats
from wearcore.kernels.shop import NO_JOB, SERVICE, decode, make_shop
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
        self.shop = shop = make_shop(run.instance)
        self._lanes = lanes = make_lanes(shop)
        self._pricers = [BlockPricer(shop, lane, run.control.flag) for lane in lanes]
        self._machine = np.array([lane.machine for lane in lanes])
        self._is_first = np.array([lane.is_first for lane in lanes])
        head_start = np.zeros(len(shop.time))
        np.add.at(head_start, self._machine, [lane.head_start for lane in lanes])
        self._origin = run.instance.ready - head_start
        # A machine that is ready only after the makespan may stay idle, and must not raise it.
        self._base = np.minimum(run.instance.ready, run.lower_bound) - head_start
        self._master = BlockMaster(lanes, run.instance.num_jobs, self._base, run.upper_bound)

    @property
    def _room(self) -> Floats:
        """How long each machine's blocks may be in all."""
        room: Floats = self._target.deadline * DEADLINE_SLACK - self._origin
        return room

    def first_duals(self) -> Duals:
        """Return duals by which each job is worth a little more than its shortest time."""
        prices = np.full(len(self._base), 1 / len(self._base))
        shortest = self.shop.time.min(axis=0)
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
        least = np.zeros(len(self._lanes))
        added = 0
        for lane in range(len(self._lanes)):
            found = self._find(lane, duals, allowed, wanted)
            least[lane] = found.value.min(initial=found.limit)
            added += self._master.add(lane, found.jobs, found.length)
        if added:
            self._add_disjoint_blocks(duals, allowed)
        # A machine has one first block. All machines together have no more others than jobs.
        least[~self._is_first] = later = least[~self._is_first].min(initial=0.0)
        terms = np.r_[duals.jobs, duals.prices * self._base, least[self._is_first]]
        terms = np.append(terms, len(duals.jobs) * later)
        return Priced(terms.sum() - _ROUNDING * np.abs(terms).sum(), duals, least), added

    def _add_disjoint_blocks(self, duals: Duals, allowed: Bools) -> None:
        """Add blocks that fit together, by letting the lanes take turns at the jobs left."""
        wanted = Wanted(0.0, 1, Blocks.PRICING_NODES // 100, is_pricing=True)
        left = allowed.copy()
        lanes = np.roll(np.arange(len(self._lanes)), len(self._master)).tolist()
        while lanes:
            lane = lanes.pop(0)
            found = self._find(lane, duals, left, wanted)
            self._master.add(lane, found.jobs, found.length)
            left[:, found.jobs[found.jobs != NO_JOB]] = False
            if len(found.jobs) and not self._is_first[lane]:
                lanes.append(lane)

    def _find(self, lane: int, duals: Duals, allowed: Bools, wanted: Wanted) -> Found:
        machine = self._machine[lane]
        price = float(duals.prices[machine])
        room = float(self._room[machine])
        return self._pricers[lane].find(duals.jobs, price, room, allowed[machine], wanted)

    def partition(self, priced: Priced, allowed: Bools, effort: int) -> Partition:
        """Seek a schedule that meets the target, among all the blocks that one could have.

        Its blocks' values exceed their lanes' least by no more, in all, than the gap to the target.
        """
        run = self._run
        gap = self._target.deadline * DEADLINE_SLACK - priced.bound
        room_for = effort * Blocks.MOST_ENUMERATED
        found = []
        for lane, least in enumerate(priced.least.tolist()):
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
            if self._is_first[lane]:
                lane_job = num_jobs + np.count_nonzero(self._is_first[:lane])
                jobs = np.vstack([jobs, np.full(jobs.shape[1], NO_JOB)])
                jobs = np.column_stack([np.full(len(jobs), lane_job), jobs]).astype(np.int16)
                length = np.append(length, 0.0)
                value = np.append(value, 0.0)
            parts.append(Columns(jobs, np.full(len(jobs), self._machine[lane])))
            costs.append(value - least[lane])
            sizes.append(length)
        return Packing(
            *Columns.joined(parts),
            cost=np.concatenate(costs),
            size=np.concatenate(sizes),
            room=np.maximum(self._room, 0.0),
            idle_cost=np.zeros(len(self._base)),
            num_jobs=num_jobs + int(self._is_first.sum()),
        )

    def schedule_of_partition(self, blocks: Columns) -> Schedule:
        """Return the schedule of the blocks that ``partition`` has chosen."""
        is_lane = blocks.jobs >= self._run.instance.num_jobs
        jobs = np.where(is_lane, NO_JOB, blocks.jobs)
        return self._schedule(Columns(jobs, blocks.group), is_lane[:, 0])

    def rounded(self, relaxation: Relaxation) -> Schedule:
        """Return a partial schedule of the LP's blocks, taken by falling share where they fit."""
        blocks = self.by_machine(relaxation)
        is_first = self._is_first[relaxation.blocks.group]
        taken: set[int] = set()
        kept = []
        for place, row in enumerate(blocks.jobs.tolist()):
            needs = set(row) - {NO_JOB}
            if is_first[place]:
                needs.add(-2 - int(blocks.group[place]))
            if not needs & taken:
                taken |= needs
                kept.append(place)
        return self._schedule(blocks.take(np.array(kept, np.int64)), is_first[kept])

    def by_machine(self, relaxation: Relaxation) -> Columns:
        """Return the LP's blocks, each with its machine in place of its lane."""
        return Columns(relaxation.blocks.jobs, self._machine[relaxation.blocks.group])

    def _schedule(self, blocks: Columns, is_first: Bools) -> Schedule:
        sequences: list[list[int]] = [[] for _ in self._base]
        for place in np.argsort(~is_first, kind="stable").tolist():
            machine = blocks.group[place]
            is_fresh = not sequences[machine] and self.shop.machine[machine]["slowness"] == 1
            if not (is_first[place] or is_fresh):
                sequences[machine].append(SERVICE)
            sequences[machine] += [job for job in blocks.jobs[place].tolist() if job != NO_JOB]
        return decode(sequences)
