"""Column generation over blocks, and the bound that it gives on a makespan.

A block is a set of jobs between two services, and its *value* is its length at its machine's price
of time, less its duals. Take any duals, with prices that add up to 1. A makespan is at least the
mean of the machines' loads at those prices. That mean is the sum of the jobs' duals, of the priced
loads and totals that the machines begin with or must keep to, and of the values of the schedule's
blocks. So a bound follows from the least value that any block can have, which pricing finds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from milp.columns.node import DEADLINE_SLACK, Columns
from milp.columns.tree.partitioning import Partition, PartitioningProblem, search_partitions
from milp.makespan.blocks import BlockKinds, Duals, Limits
from milp.makespan.master import BlockMaster, Relaxation
from milp.makespan.pricing import Found, Query
from milp.run import Run
from wearcore.arrays import Bools, Floats
from wearcore.kernels.shop import NO_JOB
from wearcore.schedule import Schedule

# Of the terms of a bound: far above the rounding errors of sums, and of the order within a block.
_ROUNDING = 1e-11
_CONVERGED = 1e-9
# Pricing is at the first of these shares of the way to the LP's duals that gives a new block.
_STEPS_TOWARDS_LP = 0.3, 1.0
_PRICING = Query(threshold=0.0, max_blocks=5, max_nodes=200_000, is_pricing=True)
_QUICK_PRICING = Query(threshold=0.0, max_blocks=1, max_nodes=2_000, is_pricing=True)
# If too many blocks lie within the gap, a smaller share of it may still hold a better schedule.
_SHARES_OF_GAP = 1.0, 0.25, 0.06
# What one enumeration may take, at an effort of 1.
_MOST_ENUMERATED = 2_000
_ENUMERATION_NODES = 200_000
_PARTITION_WORK = 1_000_000


class Priced(NamedTuple):
    """Duals with the bound that they prove. No block is below its kind's ``least_value``."""

    bound: float
    duals: Duals
    least_value: Floats


class BlockGeneration:
    """Bounds the makespan of those schedules that keep some limits and end by a deadline."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.kinds = BlockKinds(run.instance, run.control.flag, run.upper_bound)
        self.widest_limits = self.kinds.widest_limits(run.instance.eligible.T)
        # A machine that is ready only after the makespan may stay idle, and must not raise it.
        self._base_load = np.minimum(run.instance.ready, run.lower_bound) - self.kinds.head_start
        self._master = BlockMaster(self.kinds, self._base_load, run.upper_bound)

    def first_duals(self) -> Duals:
        """Return duals by which each job is worth a little more than its shortest time."""
        num_machines = len(self._base_load)
        shortest = self.kinds.time.min(axis=0)
        working_time = max(self._run.upper_bound - self._base_load.mean(), 0.0)
        return Duals(
            jobs=working_time * shortest / (shortest.sum() or 1.0),
            prices=np.full(num_machines, 1 / num_machines),
            totals=np.zeros(self.widest_limits.most_totals.shape),
        )

    def solve(
        self,
        limits: Limits,
        deadline: Callable[[], float],
        start: Duals,
        between_rounds: Callable[[float], None],
    ) -> tuple[Priced, Relaxation | None]:
        """Return the best bound, and the LP's optimum unless that bound is past the deadline.

        ``deadline`` is asked in each round, and may fall. ``between_rounds`` is told the bound.
        Each round prices between the best duals so far and the LP's, which swing widely.
        """
        run = self._run
        self._master.restrict(limits, self._max_load(deadline()))
        best, _ = self._price(start, limits, deadline())
        while True:
            between_rounds(best.bound)
            if best.bound > deadline() or run.control.stopped:
                return best, None
            run.count("rounds")
            relaxation = self._master.solve(run.control)
            if relaxation is None or relaxation.makespan * (1 - _CONVERGED) <= best.bound:
                return best, relaxation
            self._master.drop_idle_blocks()
            for share in _STEPS_TOWARDS_LP:
                duals = best.duals.towards(relaxation.duals, share)
                priced, added = self._price(duals, limits, deadline())
                best = max(best, priced, key=lambda each: each.bound)
                if added:
                    break
            else:
                return best, relaxation

    def _max_load(self, deadline: float) -> Floats:
        """Return how long each machine's blocks may be in all, to end by the deadline."""
        # A head start is added and taken off again, so its rounding error needs slack too.
        latest = deadline + self.kinds.head_start
        max_load: Floats = latest * DEADLINE_SLACK - self._run.instance.ready
        return max_load

    def _price(self, duals: Duals, limits: Limits, deadline: float) -> tuple[Priced, int]:
        """Give the LP the best blocks at some duals. Return their bound, and how many were new."""
        kinds = self.kinds
        max_load = self._max_load(deadline)
        least_value = np.zeros(len(kinds))
        added = 0
        for kind in range(len(kinds)):
            if self._run.control.stopped:
                return Priced(-np.inf, duals, least_value), added
            found = self._find(kind, duals, limits.allowed, max_load, _PRICING)
            least_value[kind] = found.value.min(initial=found.limit)
            added += self._master.add(kind, found.jobs, found.length)
        # Below the root the LP already has blocks that fit together.
        if added and limits is self.widest_limits:
            self._add_disjoint_blocks(duals, limits.allowed, max_load)
        # Blocks after a service are counted for all machines together, so they share one least.
        least_value[~kinds.is_first] = least_value[~kinds.is_first].min(initial=0.0)
        return Priced(self._bound(duals, limits, least_value), duals, least_value), added

    def _bound(self, duals: Duals, limits: Limits, least_value: Floats) -> float:
        """Return the lower bound that these duals prove, given each kind's least value."""
        is_first = self.kinds.is_first
        worst_totals = np.where(duals.totals > 0, limits.least_totals, limits.most_totals)
        # A machine has one first block. All machines together have no more others than jobs.
        terms = np.concatenate(
            [
                duals.jobs,
                duals.prices * self._base_load,
                (duals.totals * worst_totals).ravel(),
                least_value[is_first],
                [len(duals.jobs) * least_value[~is_first].min(initial=0.0)],
            ]
        )
        # The totals' duals went into every value, so their rounding counts at any total.
        size = np.abs(terms).sum() + np.abs(duals.totals * self.widest_limits.most_totals).sum()
        return float(terms.sum() - _ROUNDING * size)

    def _add_disjoint_blocks(self, duals: Duals, allowed: Bools, max_load: Floats) -> None:
        """Give the LP blocks that fit together, as the kinds take turns at the jobs left."""
        left = allowed.copy()
        turns = np.roll(np.arange(len(self.kinds)), len(self._master)).tolist()
        while turns and not self._run.control.stopped:
            kind = turns.pop(0)
            found = self._find(kind, duals, left, max_load, _QUICK_PRICING)
            self._master.add(kind, found.jobs, found.length)
            left[:, found.jobs[found.jobs != NO_JOB]] = False
            if len(found.jobs) and not self.kinds.is_first[kind]:
                turns.append(kind)

    def _find(
        self, kind: int, duals: Duals, allowed: Bools, max_load: Floats, query: Query
    ) -> Found:
        """Put a query to a kind of block, with its own machine's jobs and greatest load."""
        machine = self.kinds.machine[kind]
        return self.kinds.find(kind, duals, float(max_load[machine]), allowed[machine], query)

    def partition(self, priced: Priced, allowed: Bools, deadline: float, effort: int) -> Partition:
        """Seek a schedule that ends by the deadline, among all the blocks that one could have.

        In all, such a schedule's blocks exceed their kinds' least values by no more than the gap
        from the bound to the deadline. The blocks that are chosen have their kind as their group.
        Only a result that is ``complete`` shows that there is no such schedule.
        """
        run = self._run
        gap = deadline * DEADLINE_SLACK - priced.bound
        max_load = self._max_load(deadline)
        for share in _SHARES_OF_GAP:
            enumerated = self._enumerate(priced, allowed, max_load, share * gap, effort)
            if enumerated is not None:
                break
        else:
            return Partition(complete=False, cost=gap, columns=None)
        run.count("enumerated_columns", sum(len(found.value) for found in enumerated))
        packing = self._packing(enumerated, priced.least_value, max_load)
        chosen = search_partitions(packing, gap, effort * _PARTITION_WORK, run.control.flag)
        return Partition(
            complete=chosen.complete and share == 1,
            cost=chosen.cost,
            columns=None if chosen.columns is None else self._unpacked(chosen.columns),
        )

    def _enumerate(
        self, priced: Priced, allowed: Bools, max_load: Floats, gap: float, effort: int
    ) -> list[Found] | None:
        """Return each kind's blocks within a gap of its least value, or None if too many."""
        blocks_left = effort * _MOST_ENUMERATED
        enumerated = []
        for kind, least_value in enumerate(priced.least_value.tolist()):
            query = Query(least_value + gap, blocks_left, effort * _ENUMERATION_NODES, False)
            found = self._find(kind, priced.duals, allowed, max_load, query)
            if found.limit < query.threshold or self._run.control.stopped:
                return None
            enumerated.append(found)
            blocks_left -= len(found.value)
        return enumerated

    def _packing(
        self, enumerated: list[Found], least_value: Floats, max_load: Floats
    ) -> PartitioningProblem:
        """Return the problem of choosing among enumerated blocks, which are grouped by machine.

        To allow just one first block, each first kind gets a dummy job that all its blocks cover.
        So does its empty block.
        """
        num_jobs = self._run.instance.num_jobs
        blocks = []
        costs = []
        lengths = []
        for kind, (jobs, length, value, _) in enumerate(enumerated):
            if self.kinds.is_first[kind]:
                dummy_job = num_jobs + kind
                jobs = np.vstack([jobs, np.full(jobs.shape[1], NO_JOB)])
                jobs = np.column_stack([np.full(len(jobs), dummy_job), jobs]).astype(np.int16)
                length = np.append(length, 0.0)
                value = np.append(value, 0.0)
            blocks.append(Columns(jobs, np.full(len(jobs), self.kinds.machine[kind])))
            costs.append(value - least_value[kind])
            lengths.append(length)
        return PartitioningProblem(
            *Columns.joined(blocks),
            cost=np.concatenate(costs),
            size=np.concatenate(lengths),
            room=np.maximum(max_load, 0.0),
            idle_cost=np.zeros(len(max_load)),
            num_jobs=num_jobs + int(self.kinds.is_first.sum()),
        )

    def _unpacked(self, blocks: Columns) -> Columns:
        """Return blocks from a ``_packing`` without their dummy jobs, and grouped by kind."""
        num_jobs = self._run.instance.num_jobs
        last_kind = np.zeros(len(self._base_load), np.int64)
        np.maximum.at(last_kind, self.kinds.machine, np.arange(len(self.kinds)))
        is_first = blocks.jobs[:, 0] >= num_jobs
        kinds = np.where(is_first, blocks.jobs[:, 0] - num_jobs, last_kind[blocks.group])
        return Columns(np.where(blocks.jobs >= num_jobs, NO_JOB, blocks.jobs), kinds)

    def rounded(self, relaxation: Relaxation) -> Schedule:
        """Return a partial schedule of the LP's blocks, taken by falling share where they fit."""
        blocks = relaxation.blocks
        covered: set[int] = set()
        kept = []
        for place, (row, kind) in enumerate(zip(blocks.jobs.tolist(), blocks.group, strict=True)):
            jobs = set(row) - {NO_JOB}
            if self.kinds.is_first[kind]:
                # A dummy job keeps a machine from having two first blocks.
                jobs.add(self._run.instance.num_jobs + kind)
            if not jobs & covered:
                covered |= jobs
                kept.append(place)
        return self.kinds.to_schedule(blocks.take(np.array(kept, np.int64)))
