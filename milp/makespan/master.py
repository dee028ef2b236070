"""The LP over blocks: cover each job, and minimise the greatest load of any machine.

A block is a set of jobs between two services, and a machine's load is the time at which its blocks
end. The LP only suggests duals and branches. No bound rests on its accuracy.
"""

from typing import NamedTuple

import numpy as np

from milp.columns.node import Columns, Sequences
from milp.highs import new_solver, resolve_lp, set_options
from milp.makespan.blocks import BLOCK_COUNT, WHOLE_TIME, BlockKinds, Duals, Limits
from wearcore.arrays import Floats, Ints
from wearcore.control import Control
from wearcore.kernels.shop import NO_JOB
from wearcore.work import PYTHON_STEP, WORK

_SETTINGS: dict[str, int | str | float] = {
    "presolve": "off",
    "simplex_strategy": 4,  # primal, which suits new columns
    "simplex_scale_strategy": 0,
}
_BLOCKS_KEPT_A_ROW = 6
_NEGLIGIBLE_SHARE = 1e-9
# If time were free, pricing would lengthen a block until it overflowed. Any prices give a bound.
_LEAST_PRICE = 1e-12
# Keeps blocks that are far too long within HiGHS's range.
_LONGEST = 1e6
_NO_ROW = NO_JOB


class Relaxation(NamedTuple):
    """The LP's optimum. Its blocks have their kind as their group, and come by falling share."""

    makespan: float
    duals: Duals
    blocks: Columns
    shares: Floats
    latest_end: float  # of any of the blocks, if it ran alone
    totals: Floats  # by total and machine


class BlockMaster:
    """The LP over the blocks that have been found so far.

    It has a row for each job, for each machine's load, for each kind's one first block, and for
    each of a machine's totals. Each load begins at the machine's ``base_load``. Times are held as
    multiples of ``unit``, which is also the cost of leaving a job uncovered.
    """

    def __init__(self, kinds: BlockKinds, base_load: Floats, unit: float) -> None:
        num_machines = len(base_load)
        num_jobs = len(kinds.whole_time)
        self._kinds = kinds
        self._unit = unit
        # In this unit of cost a typical dual is about 10, far above HiGHS's tolerance.
        self._cost_unit = unit / num_jobs / 10
        # In these units a typical block adds about 1 to each total.
        self._total_unit = np.array([[1.0], [max(kinds.whole_time.mean(), 1.0)]])
        self._blocks = Columns.of([], [])
        self._length: Floats = np.zeros(0)
        self._known: set[tuple[int, ...]] = set()
        self._solver = new_solver()
        set_options(self._solver, _SETTINGS)

        self._job_rows = self._add_rows(np.ones(num_jobs), np.inf)
        self._load_rows = self._add_rows(-np.inf, -base_load / unit)
        self._first_block_rows = self._add_rows(-np.inf, np.ones(len(kinds)))
        total_rows = self._add_rows(np.full(2 * num_machines, -np.inf), np.inf)
        self._total_rows = total_rows.reshape(2, num_machines)
        self._add_permanent_columns()
        self._first_block_column: int = self._solver.getNumCol()

    def __len__(self) -> int:
        return len(self._length)

    def add(self, kind: int, jobs: Sequences, length: Floats) -> int:
        """Add those blocks of a kind that are new, and return how many they are."""
        keys = [_key(kind, row) for row in jobs.tolist()]
        new = [place for place, key in enumerate(keys) if key not in self._known]
        if not new:
            return 0
        self._known.update(keys)
        blocks = Columns(jobs[new], np.full(len(new), kind))
        self._blocks = Columns.joined([self._blocks, blocks])
        self._length = np.append(self._length, length[new])
        self._add_block_columns(kind, blocks.jobs, length[new])
        return len(new)

    def restrict(self, limits: Limits, max_load: Floats) -> None:
        """Keep the totals within their limits, and use only blocks that are allowed and fit."""
        machine = self._kinds.machine[self._blocks.group]
        jobs = self._blocks.jobs
        is_usable = (limits.allowed[machine[:, None], jobs] | (jobs == NO_JOB)).all(axis=1)
        is_usable &= self._length <= max_load[machine]
        columns = np.arange(len(self), dtype=np.int32) + self._first_block_column
        upper = np.where(is_usable, np.inf, 0.0)
        self._solver.changeColsBounds(len(columns), columns, np.zeros(len(columns)), upper)

        least = np.where(limits.least_totals > 0, limits.least_totals / self._total_unit, -np.inf)
        most = limits.most_totals / self._total_unit
        for place, row in np.ndenumerate(self._total_rows):
            self._solver.changeRowBounds(int(row), float(least[place]), float(most[place]))

    def drop_idle_blocks(self) -> None:
        """Drop the blocks that were furthest from use in the last solution, if there are many."""
        reduced_costs = np.array(self._solver.getSolution().col_dual[self._first_block_column :])
        most = _BLOCKS_KEPT_A_ROW * (len(self._job_rows) + len(self._load_rows) + 20)
        if len(reduced_costs) <= most:
            return
        is_kept = reduced_costs <= max(_NEGLIGIBLE_SHARE, np.sort(reduced_costs)[most // 2])
        dropped = np.flatnonzero(~is_kept).astype(np.int32) + self._first_block_column
        self._solver.deleteCols(len(dropped), dropped)
        self._blocks = self._blocks.take(is_kept)
        self._length = self._length[is_kept]
        self._known = set(map(_key, self._blocks.group.tolist(), self._blocks.jobs.tolist()))

    def solve(self, control: Control) -> Relaxation | None:
        """Return the LP's optimum, or None if HiGHS failed or was stopped."""
        if not resolve_lp(self._solver, control):
            return None
        control.flag[WORK] += 4 * PYTHON_STEP + 200 * len(self)
        solution = self._solver.getSolution()
        shares = np.array(solution.col_value[self._first_block_column :])
        used = np.flatnonzero(shares > _NEGLIGIBLE_SHARE)
        used = used[np.argsort(-shares[used], kind="stable")]
        machines = self._kinds.machine[self._blocks.group[used]]
        latest_end = (self._kinds.idle_load[machines] + self._length[used]).max(initial=0.0)
        return Relaxation(
            makespan=self._solver.getObjectiveValue() * self._cost_unit,
            duals=self._duals(np.array(solution.row_dual)),
            blocks=self._blocks.take(used),
            shares=shares[used],
            latest_end=latest_end,
            totals=np.array(solution.row_value)[self._total_rows] * self._total_unit,
        )

    def _duals(self, row_duals: Floats) -> Duals:
        """Return HiGHS's duals in units of time, mended where its tolerances could harm a bound."""
        kinds = self._kinds
        prices = np.maximum(0, -row_duals[self._load_rows])
        prices = np.maximum(prices / (prices.sum() or 1.0), _LEAST_PRICE)
        prices /= prices.sum()
        totals = row_duals[self._total_rows] * self._cost_unit / self._total_unit
        # A block without jobs must not have a negative value.
        machines = kinds.machine[~kinds.is_first]
        service_costs = prices[machines] * kinds.service[~kinds.is_first]
        totals[BLOCK_COUNT, machines] = np.minimum(totals[BLOCK_COUNT, machines], service_costs)
        return Duals(row_duals[self._job_rows] * self._cost_unit, prices, totals)

    def _add_permanent_columns(self) -> None:
        """Add the makespan, the dear columns that keep the LP feasible, and the empty blocks."""
        cost = self._unit / self._cost_unit
        self._add_columns(cost, self._load_rows[None, :], -1.0)
        self._add_columns(cost, self._job_rows[:, None], 1.0)
        for sign in 1.0, -1.0:
            self._add_columns(cost, self._total_rows.reshape(-1, 1), sign)
        for kind in np.flatnonzero(~self._kinds.is_first).tolist():
            no_jobs = np.full((1, 1), NO_JOB, np.int16)
            self._add_block_columns(kind, no_jobs, self._kinds.service[[kind]])

    def _add_block_columns(self, kind: int, jobs: Sequences, length: Floats) -> None:
        """Add a column for each of these blocks, which are all of one kind."""
        kinds = self._kinds
        machine = kinds.machine[kind]
        count_row = self._total_rows[BLOCK_COUNT, machine]
        if kinds.is_first[kind]:
            count_row = self._first_block_rows[kind]
        other_rows = [count_row, self._load_rows[machine], self._total_rows[WHOLE_TIME, machine]]
        rows = np.column_stack([jobs, np.tile(other_rows, (len(jobs), 1))])
        whole_time = np.where(jobs == NO_JOB, 0.0, kinds.whole_time[jobs]).sum(axis=1)
        entries = np.ones(rows.shape)
        entries[:, -2] = np.minimum(length / self._unit, _LONGEST)
        entries[:, -1] = whole_time / self._total_unit[WHOLE_TIME]
        self._add_columns(0.0, rows, entries)

    def _add_rows(self, lower: Floats | float, upper: Floats | float) -> Ints:
        """Add empty rows with these limits, and return their numbers."""
        limits = np.array(np.broadcast_arrays(lower, upper))
        count = limits.shape[1]
        first: int = self._solver.getNumRow()
        none = np.zeros(0, np.int32)
        self._solver.addRows(count, limits[0], limits[1], 0, none, none, np.zeros(0))
        return np.arange(first, first + count)

    def _add_columns(self, cost: float, rows: Ints, entries: Floats | float) -> None:
        """Add a column for each line of ``rows``, with its ``entries`` in those rows of the LP."""
        count = len(rows)
        is_entry = (rows != _NO_ROW) & (entries != 0)
        starts = np.append(0, is_entry.sum(axis=1).cumsum()[:-1])
        self._solver.addCols(
            count,
            np.full(count, cost),
            np.zeros(count),
            np.full(count, np.inf),
            int(is_entry.sum()),
            starts.astype(np.int32),
            rows[is_entry].astype(np.int32),
            np.broadcast_to(entries, rows.shape)[is_entry],
        )


def _key(kind: int, jobs: list[int]) -> tuple[int, ...]:
    """Return what tells a padded block of a kind from all others."""
    return kind, *(job for job in jobs if job != NO_JOB)
