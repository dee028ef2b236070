"""The LP over blocks: cover each job once, and minimise the greatest load of any machine."""

from typing import NamedTuple

import numpy as np

from milp.columns.node import Columns, Sequences
from milp.highs import new_solver, resolve_lp, set_options
from milp.makespan.blocks import Lanes
from milp.tuning import Blocks
from wearcore.arrays import Bools, Floats, Ints
from wearcore.control import Control
from wearcore.kernels.shop import NO_JOB
from wearcore.work import PYTHON_STEP, WORK

_SETTINGS: dict[str, int | str | float] = {
    "presolve": "off",
    "simplex_strategy": 4,  # primal, which suits new columns
    "simplex_scale_strategy": 0,
}
_NEGLIGIBLE_SHARE = 1e-9
# If time were free, pricing would lengthen a block until it overflowed. Any prices give a bound.
_LEAST_PRICE = 1e-12
# Keeps blocks that are far too long within HiGHS's range. The LP only suggests duals.
_LONGEST = 1e6


class Duals(NamedTuple):
    """A dual for each job, and a price of time for each machine. The prices add up to 1."""

    jobs: Floats
    prices: Floats

    def towards(self, other: "Duals", share: float) -> "Duals":
        """Return the duals that lie this share of the way to the others."""
        return Duals(
            *(own + share * (theirs - own) for own, theirs in zip(self, other, strict=True))
        )


class Relaxation(NamedTuple):
    """The LP's optimum. Its blocks, by lane, come by falling share."""

    makespan: float
    duals: Duals
    blocks: Columns
    shares: Floats


class BlockMaster:
    """Has a row for each job, for each machine's load, and for each lane's one first block.

    Each load begins at the machine's ``base``. Times are held as multiples of ``unit``, which is
    also the cost of leaving a job uncovered.
    """

    def __init__(self, lanes: Lanes, base: Floats, unit: float) -> None:
        num_jobs = lanes.time.shape[1]
        self._unit = unit
        # In this unit of cost a typical dual is about 10, far above HiGHS's tolerance.
        self._cost_unit = unit / num_jobs / 10
        self._num_jobs = num_jobs
        self._machine = lanes.machine
        self._is_first = lanes.is_first
        self._first_lane_row = num_jobs + len(base)
        self._blocks = Columns.of([], [])
        self._length: Floats = np.zeros(0)
        self._known: set[tuple[int, ...]] = set()
        self._solver = new_solver()
        set_options(self._solver, _SETTINGS)

        lower = np.r_[np.ones(num_jobs), np.full(len(base) + len(lanes), -np.inf)]
        upper = np.r_[np.full(num_jobs, np.inf), -base / unit, np.ones(len(lanes))]
        none = np.zeros(0, np.int32)
        self._solver.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))
        # A column that leaves each job uncovered, and then the makespan.
        rows = np.arange(self._first_lane_row)
        entries = np.where(rows < num_jobs, 1.0, -1.0)
        cost = np.full(num_jobs + 1, unit / self._cost_unit)
        self._add_columns(cost, np.arange(num_jobs + 1), rows, entries)

    def __len__(self) -> int:
        return len(self._length)

    def add(self, lane: int, jobs: Sequences, length: Floats) -> int:
        """Add those of a lane's blocks that are new, and return how many they are."""
        keys = [_key(lane, row) for row in jobs.tolist()]
        new = [place for place, key in enumerate(keys) if key not in self._known]
        if not new:
            return 0
        self._known.update(keys)
        blocks = Columns(jobs[new], np.full(len(new), lane))
        self._blocks = Columns.joined([self._blocks, blocks])
        self._length = np.append(self._length, length[new])

        lane_row = self._first_lane_row + lane if self._is_first[lane] else NO_JOB
        own_rows = np.tile([self._num_jobs + self._machine[lane], lane_row], (len(new), 1))
        rows = np.column_stack([blocks.jobs, own_rows])
        entries = np.ones(rows.shape)
        entries[:, -2] = np.minimum(length[new] / self._unit, _LONGEST)
        is_entry = rows != NO_JOB
        starts = np.append(0, is_entry.sum(axis=1).cumsum()[:-1])
        self._add_columns(np.zeros(len(new)), starts, rows[is_entry], entries[is_entry])
        return len(new)

    def restrict(self, allowed: Bools, room: Floats) -> None:
        """Use only blocks that fit their machine's room, and whose jobs are ``allowed`` on it."""
        machine = self._machine[self._blocks.group]
        jobs = self._blocks.jobs
        is_usable = (allowed[machine[:, None], jobs] | (jobs == NO_JOB)).all(axis=1)
        is_usable &= self._length <= room[machine]
        columns = np.arange(len(machine), dtype=np.int32) + self._num_jobs + 1
        upper = np.where(is_usable, np.inf, 0.0)
        self._solver.changeColsBounds(len(columns), columns, np.zeros(len(columns)), upper)

    def drop_idle_blocks(self) -> None:
        """Drop the blocks that were furthest from use in the last solution, if there are many."""
        reduced = np.array(self._solver.getSolution().col_dual[self._num_jobs + 1 :])
        most = Blocks.COLUMNS_A_ROW * (self._first_lane_row + 20)
        if len(reduced) <= most:
            return
        is_kept = reduced <= max(_NEGLIGIBLE_SHARE, np.sort(reduced)[most // 2])
        dropped = np.flatnonzero(~is_kept).astype(np.int32) + self._num_jobs + 1
        self._solver.deleteCols(len(dropped), dropped)
        self._blocks = self._blocks.take(is_kept)
        self._length = self._length[is_kept]
        self._known = set(map(_key, self._blocks.group.tolist(), self._blocks.jobs.tolist()))

    def solve(self, control: Control) -> Relaxation | None:
        """Return the LP's optimum, or None if HiGHS failed or was stopped."""
        if not resolve_lp(self._solver, control):
            return None
        control.flag[WORK] += 4 * PYTHON_STEP + 200 * len(self._length)
        solution = self._solver.getSolution()
        row_duals = np.array(solution.row_dual)
        prices = np.maximum(0, -row_duals[self._num_jobs : self._first_lane_row])
        prices = np.maximum(prices / (prices.sum() or 1.0), _LEAST_PRICE)
        prices /= prices.sum()
        shares = np.array(solution.col_value[self._num_jobs + 1 :])
        used = np.flatnonzero(shares > _NEGLIGIBLE_SHARE)
        used = used[np.argsort(-shares[used], kind="stable")]
        return Relaxation(
            makespan=self._solver.getObjectiveValue() * self._cost_unit,
            duals=Duals(row_duals[: self._num_jobs] * self._cost_unit, prices),
            blocks=self._blocks.take(used),
            shares=shares[used],
        )

    def _add_columns(self, cost: Floats, starts: Ints, rows: Ints, entries: Floats) -> None:
        lower = np.zeros(len(cost))
        upper = np.full(len(cost), np.inf)
        indices = starts.astype(np.int32), rows.astype(np.int32)
        self._solver.addCols(len(cost), cost, lower, upper, len(rows), *indices, entries)


def _key(lane: int, jobs: list[int]) -> tuple[int, ...]:
    """Return what tells a padded block of a lane from all others."""
    return lane, *(job for job in jobs if job != NO_JOB)
