"""The restricted master LP, with its job duals held in a box."""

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
_DEAREST = 1e9


class Relaxation(NamedTuple):
    duals: Floats
    shares: Floats  # of each column
    outside: float  # the cover that came from the box, not from columns


class Master:
    """Each job is covered once, and each group runs at most one column a machine.

    A job can also be covered at the top of its box, or uncovered at the bottom.
    """

    def __init__(self, pool: Pool, num_jobs: int, sizes: Ints, unit: float) -> None:
        self._pool, self._unit, self._loaded = pool, unit, 0
        self._box = np.arange(2 * num_jobs, dtype=np.int32)
        self._solver = new_solver()
        set_options(self._solver, _SETTINGS)
        lower = np.r_[np.ones(num_jobs), np.full(len(sizes), -np.inf)]
        upper = np.r_[np.ones(num_jobs), sizes]
        none = self._box[:0]
        self._solver.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))
        signs = np.repeat([1.0, -1.0], num_jobs)
        starts = np.arange(2 * num_jobs)
        self._add(np.zeros(2 * num_jobs), starts, starts % num_jobs, signs)

    def solve(
        self, lowest: Floats, highest: Floats, penalty: Floats, control: Control
    ) -> Relaxation | None:
        """Solve over the pool's columns, with each job's dual between the two limits.

        Where a job's ``penalty`` is within them, the top of its box stands for leaving it out.
        """
        highest = np.minimum(highest, penalty)
        starts, rows, entries = self._pool.matrix(self._loaded)
        cost = np.minimum(self._pool.cost[self._loaded :] / self._unit, _DEAREST)
        self._add(cost, starts[:-1], rows, entries)
        self._loaded = len(self._pool)
        self._solver.changeColsCost(len(self._box), self._box, np.r_[highest, -lowest] / self._unit)
        if not resolve_lp(self._solver, control):
            return None
        # With the rest of the round's bookkeeping.
        control.flag[WORK] += 8 * PYTHON_STEP + 500 * len(self._pool)
        solution = self._solver.getSolution()
        found = np.array(solution.row_dual[: len(lowest)]) * self._unit
        values = np.array(solution.col_value)
        boxed = values[: len(self._box)]
        # A job may be covered twice. No bound suffers, and a schedule keeps it on one machine.
        outside = boxed[: len(lowest)][highest < penalty].sum()
        outside += boxed[len(lowest) :][lowest > 0].sum()
        return Relaxation(np.clip(found, lowest, highest), values[len(self._box) :], outside)

    def keep(self, kept: Bools) -> None:
        """Drop the other columns, from the pool too, unless the last solution used them."""
        kept[: self._loaded] |= np.array(self._solver.getSolution().col_value)[len(self._box) :] > 0
        dropped = np.flatnonzero(~kept[: self._loaded]).astype(np.int32) + len(self._box)
        self._solver.deleteCols(len(dropped), dropped)
        self._loaded -= len(dropped)
        self._pool.keep(kept)

    def _add(self, cost: Floats, starts: Ints, rows: Ints, entries: Floats) -> None:
        lower, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
        indices = starts.astype(np.int32), rows.astype(np.int32)
        self._solver.addCols(len(cost), cost, lower, upper, len(rows), *indices, entries)
