"""The restricted master LP: the cheapest mix of the known columns that covers each job once.

A *column* is a sequence for one *group* of identical machines, and the *pool* holds those found so
far. The LP's main use is to suggest a *dual*, or price, for each job. Left free, those would swing
wildly from one solve to the next. So each is held in a *box*, between a lowest and a highest value.
"""

from typing import NamedTuple

import numpy as np

from milp.columns.pool import Pool
from milp.highs import new_solver, resolve_lp, set_options
from wearcore.arrays import Bools, Floats, Ints
from wearcore.control import Control
from wearcore.work import PYTHON_STEP, WORK

_SETTINGS: dict[str, int | str | float] = {
    "presolve": "off",
    "simplex_strategy": 4,  # primal: new columns and new costs both keep the basis feasible
    "simplex_scale_strategy": 0,
}
# Keeps hopeless columns within HiGHS's range. The LP only suggests duals, so no bound suffers.
_LARGEST_COST = 1e9
# The work of a round's bookkeeping, outside HiGHS.
_WORK_PER_ROUND = 8 * PYTHON_STEP
_WORK_PER_COLUMN = 500


class Relaxation(NamedTuple):
    """An optimum of the master LP."""

    duals: Floats
    shares: Floats  # of each column in the pool
    artificial: float  # the use of the box's variables. At 0, the columns alone are a solution.


class Master:
    """The LP in HiGHS. Each job is covered once, and a group runs at most one column a machine.

    The box takes two artificial variables a job, which come before the columns. One covers the job
    at the cost of its highest dual. The other takes cover away, and earns its lowest dual. Costs go
    to HiGHS as multiples of ``unit``.
    """

    def __init__(self, pool: Pool, num_jobs: int, group_sizes: Ints, unit: float) -> None:
        """Make the LP's rows and its box. ``group_sizes`` counts the machines of each group."""
        self._pool = pool
        self._unit = unit
        self._loaded = 0  # how many of the pool's columns HiGHS has
        self._artificials = np.arange(2 * num_jobs, dtype=np.int32)
        self._solver = new_solver()
        set_options(self._solver, _SETTINGS)
        lower = np.r_[np.ones(num_jobs), np.full(len(group_sizes), -np.inf)]
        upper = np.r_[np.ones(num_jobs), group_sizes]
        no_indices = np.zeros(0, np.int32)
        self._solver.addRows(len(lower), lower, upper, 0, no_indices, no_indices, np.zeros(0))
        starts = np.arange(2 * num_jobs)
        signs = np.repeat([1.0, -1.0], num_jobs)
        self._add_variables(np.zeros(2 * num_jobs), starts, starts % num_jobs, signs)

    def solve(
        self, lowest: Floats, highest: Floats, leave_out_cost: Floats, control: Control
    ) -> Relaxation | None:
        """Solve over the pool, with each dual between its limits. Return None if HiGHS did not.

        Where a job's ``leave_out_cost`` is within its box, that becomes the top of the box. Its
        artificial cover then stands for leaving the job out, which is a true solution.
        """
        highest = np.minimum(highest, leave_out_cost)
        self._load_new_columns()
        box_costs = np.r_[highest, -lowest] / self._unit
        self._solver.changeColsCost(len(self._artificials), self._artificials, box_costs)
        if not resolve_lp(self._solver, control):
            return None
        control.flag[WORK] += _WORK_PER_ROUND + _WORK_PER_COLUMN * len(self._pool)
        solution = self._solver.getSolution()
        num_jobs = len(lowest)
        duals = np.array(solution.row_dual[:num_jobs]) * self._unit
        values = np.array(solution.col_value)
        added_cover = values[:num_jobs]
        removed_cover = values[num_jobs : 2 * num_jobs]
        artificial = added_cover[highest < leave_out_cost].sum()
        # At a dual of 0, a job may be covered twice. No bound suffers, and a schedule runs it once.
        artificial += removed_cover[lowest > 0].sum()
        return Relaxation(np.clip(duals, lowest, highest), values[2 * num_jobs :], artificial)

    def keep(self, kept: Bools) -> None:
        """Drop the unmarked columns, from the pool too, unless the last solution used them."""
        shares = np.array(self._solver.getSolution().col_value)[len(self._artificials) :]
        kept[: self._loaded] |= shares > 0
        dropped = np.flatnonzero(~kept[: self._loaded]).astype(np.int32) + len(self._artificials)
        self._solver.deleteCols(len(dropped), dropped)
        self._loaded -= len(dropped)
        self._pool.keep(kept)

    def _load_new_columns(self) -> None:
        """Give HiGHS the columns that the pool has gained since the last solve."""
        starts, rows, entries = self._pool.sparse_matrix(self._loaded)
        cost = np.minimum(self._pool.cost[self._loaded :] / self._unit, _LARGEST_COST)
        self._add_variables(cost, starts[:-1], rows, entries)
        self._loaded = len(self._pool)

    def _add_variables(self, cost: Floats, starts: Ints, rows: Ints, entries: Floats) -> None:
        """Add non-negative variables to the LP, given their matrix as compressed sparse columns."""
        lower = np.zeros(len(cost))
        upper = np.full(len(cost), np.inf)
        indices = starts.astype(np.int32), rows.astype(np.int32)
        self._solver.addCols(len(cost), cost, lower, upper, len(rows), *indices, entries)
