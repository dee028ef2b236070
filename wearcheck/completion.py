"""The table of *completion bounds*: lower bounds on what further jobs add to a partial sequence.

A job adds its cost less its *net dual*, the part of its dual price that the table accounts for. A
dynamic programme finds the least sum from each state of one machine, which is 0 or below. It lets
jobs repeat, and rounds each state down, so no true sequence adds less. A state has three indices:

- The *bucket* is the working time, which leaves out downtime, in intervals of equal length.
- The *layer* is the family of the last job. Further layers stand for the *memories* of batches.py,
  which know the last few jobs themselves, and keep those from coming next.
- The *level* is the machine's slowness (1 / performance), in a geometric series.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

import math
from typing import NamedTuple

import numpy as np

from wearcheck.batches import Memories, list_memories, most_memories
from wearcheck.limits import Budget
from wearcheck.relaxation import Group
from wearcheck.rounding import MAX_TICKS, Array, slowness_after

_MOST_BUCKETS = 2**12  # before their length is rounded, which may add half as many again
_BYTES_A_CELL = 64  # of the memory limit, which leaves room for the rest of the check


class TableSpan(NamedTuple):
    """Says how far a table should reach in time and in slowness. Any values give a valid table."""

    horizon: int  # in ticks
    slowest: float


def affordable_cells(budget: Budget) -> float:
    """Return the most cells that a table may have within the memory limit."""
    return budget.megabytes * 1e6 / _BYTES_A_CELL


class CompletionTable:
    """Holds, for each state, a lower bound on what any further jobs cost less their net duals.

    ``cells`` asks for a size: a larger table is tighter, and slower to fill. The attribute
    ``net_duals`` has the net duals that the table used, some of which it has lowered to 0.
    """

    def __init__(
        self, group: Group, net_duals: Array, span: TableSpan, cells: int, budget: Budget
    ) -> None:
        """Choose a grid, and fill the table."""
        has_changeovers = bool(group.shortest_changeover.any())
        grid = _Grid(group, has_changeovers, span, cells, budget)
        self._grid = grid

        # A job that stays in its bucket could repeat for ever, so it gets no net dual.
        leaves_bucket = group.duration(group.min_slowness) >= grid.bucket_ticks
        self.net_duals = np.where(leaves_bucket, net_duals, 0)
        # Only a job with a net dual can lower the sum.
        can_earn = self.net_duals > 0
        earners = group.take(can_earn)
        memories = list_memories(earners.family, earners.costs.due, has_changeovers)
        self._layer_after = grid.layer(group.family)
        self._layer_after[can_earn] = np.where(
            memories.first < 0, self._layer_after[can_earn], grid.family_layers + memories.first
        )

        programme = _DynamicProgramme(
            grid=grid,
            group=earners,
            net_duals=self.net_duals[can_earn],
            layer_after=self._layer_after[can_earn],
            memories=memories,
            budget=budget,
        )
        self._values = programme.solve()

    def bound(self, time: Array, slowness: Array, family: Array) -> Array:
        """Return the completion bound of each state, given the family of its last job."""
        grid = self._grid
        return self._values[grid.bucket(time), grid.layer(family), grid.level(slowness)]

    def bound_after(self, time: Array, slowness: Array, job: Array) -> Array:
        """Return the completion bound of each state, given its last job, which cannot come next."""
        grid = self._grid
        return self._values[grid.bucket(time), self._layer_after[job], grid.level(slowness)]


class _Grid:
    """Rounds the states of a machine down to the buckets, layers and levels of a table."""

    def __init__(
        self, group: Group, has_changeovers: bool, span: TableSpan, cells: int, budget: Budget
    ) -> None:
        """Choose the levels and the buckets. Any grid is valid, so rounding needs no care here."""
        self.family_layers = len(group.shortest_changeover) if has_changeovers else 1
        most_layers = self.family_layers + most_memories(len(group.jobs), has_changeovers)
        wanted = cells // math.isqrt(most_layers)
        cells_a_layer = max(1, int(min(wanted, affordable_cells(budget) / most_layers)))
        self.levels = _slowness_levels(group.min_slowness, span.slowest, cells_a_layer)

        length = max(span.horizon - group.ready, 1)
        buckets = min(cells_a_layer / len(self.levels), _MOST_BUCKETS)
        self.bucket_ticks: int = 2 ** max(0, round(math.log2(length / buckets)))
        self.last_bucket = length // self.bucket_ticks + 1
        self._downtime = group.downtime
        self._origin = group.downtime.worked_by(group.ready)

    def bucket(self, time: Array) -> Array:
        """Return the bucket of each time. The last one also holds all later times."""
        buckets = (self._downtime.worked_by(time) - self._origin) // self.bucket_ticks
        return np.clip(buckets, 0, self.last_bucket)

    def bucket_starts(self) -> Array:
        """Return the soonest time of each bucket."""
        worked = self._origin + self.bucket_ticks * np.arange(self.last_bucket + 1)
        return self._downtime.time_after(np.minimum(worked, MAX_TICKS))

    def layer(self, family: Array) -> Array:
        """Return each family's layer. If no changeover takes time, they all share one."""
        return family % self.family_layers

    def level(self, slowness: Array) -> Array:
        """Return the last level that is no slower than each slowness."""
        return np.searchsorted(self.levels, slowness, side="right") - 1


class _DynamicProgramme:
    """Computes the values of a table by bucket, layer and level, from the last bucket to the first.

    A cell's value is the least of 0, for stopping, and of what each job gives if it runs next.
    ``layer_after`` is the layer that each job leads to, unless it continues a remembered batch.
    """

    def __init__(
        self,
        grid: _Grid,
        group: Group,
        net_duals: Array,
        layer_after: Array,
        memories: Memories,
        budget: Budget,
    ) -> None:
        """Allocate the table, and work out each job's cost and moves on the grid."""
        self._grid = grid
        self._group = group
        self._layer_after = layer_after
        self._memories = memories
        self._budget = budget

        shape = (
            grid.last_bucket + 1,
            grid.family_layers + len(memories.last_job),
            len(grid.levels),
        )
        # The table has 8 bytes a cell. Filling it takes some six arrays with an axis of jobs.
        budget.enforce(memory=8 * math.prod(shape))
        budget.enforce(memory=6 * 8 * (grid.last_bucket + math.prod(shape[1:])) * len(net_duals))
        self._values = np.zeros(shape, np.int64)

        # By job and bucket: the job's cost less its net dual, if it ends there.
        self._net_cost = (group.cost(grid.bucket_starts()[:, None]) - net_duals).T.copy()
        # By job and level: the buckets that the job takes, and the level that it leads to.
        levels = grid.levels[:, None]
        self._duration = (group.duration(levels) // grid.bucket_ticks).T.copy()
        self._next_level = grid.level(slowness_after(levels, group.growth)).T
        # By last family and job: the buckets that the changeover takes.
        changeover = group.shortest_changeover[: grid.family_layers, group.family]
        self._changeover = changeover // grid.bucket_ticks
        self._release = grid.bucket(group.release)
        # By last family and job: whether a memory decides if the job may come next.
        is_same_family = np.arange(grid.family_layers)[:, None] == group.family
        self._continues_batch = is_same_family & (memories.first >= 0)

    def solve(self) -> Array:
        """Fill the table, and return it."""
        grid = self._grid
        group = self._group
        values = self._values
        last = grid.last_bucket
        may_start = grid.levels <= group.max_slowness

        # From the last bucket on, each job earns at most what it would there, and only once.
        values[last] = np.minimum(self._net_cost[:, last], 0).sum()
        for bucket in reversed(range(last)):
            self._budget.enforce()
            # A job that would earn nothing even if it ended now is better left out.
            jobs = np.flatnonzero(self._net_cost[:, bucket] < 0)
            set_up = bucket + self._changeover[:, jobs]
            by_next_job = self._value_if_next(jobs, set_up, self._layer_after[jobs])
            values[bucket, : grid.family_layers] = by_next_job.min(axis=1, initial=0)
            if len(self._memories.last_job):
                by_next_job[self._continues_batch[:, jobs]] = 0
                self._fill_memory_layers(bucket, by_next_job.min(axis=1, initial=0))
            # At a level that is too slow for any job, the machine can only stop or be serviced.
            values[bucket] *= may_start
            if group.has_service:
                after_service = min(bucket + group.service // grid.bucket_ticks, last)
                values[bucket] = np.minimum(values[bucket], values[after_service, :, :1])
        return values

    def _fill_memory_layers(self, bucket: int, by_ending_batch: Array) -> None:
        """Give each memory of a bucket the better of ending its batch and continuing it.

        ``by_ending_batch`` is the least value, by last family and level, if the batch ends here.
        """
        last_job = self._memories.last_job
        family = self._group.family[last_job]
        _, num_layers, num_levels = self._values.shape
        layers = np.arange(self._grid.family_layers, num_layers)

        # By memory and level: the value of running its last job next, and so entering that memory.
        # A last row of zeros serves the entries of -1 in ``following``.
        by_entering = np.zeros((len(layers) + 1, num_levels), np.int64)
        set_up = bucket + self._changeover[family, last_job]
        by_entering[:-1] = self._value_if_next(last_job, set_up, layers)
        by_continuing = by_entering[self._memories.following].min(axis=1)
        self._values[bucket, layers] = np.minimum(by_ending_batch[family], by_continuing)

    def _value_if_next(self, jobs: Array, set_up: Array, next_layer: Array) -> Array:
        """Return each job's net cost if it runs next, plus the table's value after it.

        ``set_up`` is the bucket in which the changeover to each job ends, with the jobs on its last
        axis. The result has one more axis, for the level at which the job starts.
        """
        num_buckets, num_layers, num_levels = self._values.shape
        start = np.maximum(self._release[jobs], set_up)
        end = np.minimum(start[..., None] + self._duration[jobs], self._grid.last_bucket)
        # Flat indices are much faster than a tuple of them.
        within_bucket = next_layer[:, None] * num_levels + self._next_level[jobs]
        value_after = self._values.take(end * (num_layers * num_levels) + within_bucket)
        return value_after + self._net_cost.take(end + jobs[:, None] * num_buckets)


def _slowness_levels(least: float, greatest: float, cells: int) -> Array:
    """Return rising levels in a geometric series, from exactly ``least`` towards ``greatest``.

    The wider that range, the more levels there are, up to about the square root of ``cells``.
    """
    spread = max(greatest / least, 1)
    count = 1 + int(math.sqrt(cells * min(math.log(spread) / 4, 1)))
    # Powers are not exact, so the order and the first level are enforced.
    factors = np.sort(np.maximum(spread ** (np.arange(count) / count), 1))
    factors[0] = 1
    return factors * least
