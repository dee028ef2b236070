"""The pool of columns that a node has found so far, and the arithmetic on tables of columns.

A *column* is a sequence of jobs and services for one *group* of identical machines. Each job has a
*dual*, or price, and a column's *value* is its cost less its jobs' duals. A *node* of the
branch-and-bound tree restricts which columns are allowed.

A machine's *slowness* is 1 / performance, the factor by which its jobs take longer. A *service* is
maintenance that restores a machine's full performance.
"""

from typing import NamedTuple

import numpy as np

from milp.columns.node import Columns, Groups, Sequences
from wearcore.arrays import Bools, Floats, Ints
from wearcore.kernels.jit import kernel
from wearcore.kernels.random_bits import extend_hash
from wearcore.kernels.shop import NO_JOB, SERVICE, Shop, State, advance


class Timing(NamedTuple):
    """What running some columns gives. Each array has a row for each column."""

    cost: Floats  # inf if the node's restrictions bar the column
    hash: Ints  # of its group and its sequence
    finish: Floats  # by position. It has no rows unless it was asked for.


class Values(NamedTuple):
    """The values of some columns under given duals."""

    by_column: Floats
    least_by_group: Floats  # at most 0, which is the value of an idle machine


class Pool:
    """The distinct columns found at one node, with the ``cost`` of each. Jobs may repeat in one."""

    def __init__(self, groups: Groups) -> None:
        self._groups = groups
        self._hashes: Ints = np.zeros(0, np.int64)  # by column
        self._known_hashes: set[int] = set()
        self.columns = Columns.empty()
        self.cost: Floats = np.zeros(0)

    def __len__(self) -> int:
        return len(self.cost)

    def add(self, columns: Columns) -> None:
        """Append those of the columns that are new, and that the node allows."""
        cost, hashes, _ = time_columns(self._groups, columns)
        row_by_hash = dict(zip(hashes.tolist(), range(len(cost)), strict=True))
        unknown = [row for key, row in row_by_hash.items() if key not in self._known_hashes]
        new = np.array(unknown, np.int64)
        new = new[cost[new] < np.inf]
        if len(new):
            self._known_hashes.update(hashes[new].tolist())
            self._hashes = np.concatenate([self._hashes, hashes[new]])
            self.columns = Columns.joined([self.columns, columns.take(new)])
            self.cost = np.concatenate([self.cost, cost[new]])

    def keep(self, kept: Bools) -> None:
        """Drop the unmarked columns, which may be added again later, and renumber the rest."""
        self.columns = self.columns.take(kept)
        self.cost = self.cost[kept]
        self._hashes = self._hashes[kept]
        self._known_hashes = set(self._hashes.tolist())

    def least_values(self, duals: Floats) -> Floats:
        """Return each group's least value in the pool, or 0 if an idle machine does better."""
        return column_values(self.columns, self.cost, duals, len(self._groups)).least_by_group

    def reduced_costs(self, duals: Floats) -> Floats:
        """Return how far each column's value is above its group's least."""
        values, least = column_values(self.columns, self.cost, duals, len(self._groups))
        reduced: Floats = values - least[self.columns.group]
        return reduced

    def best_sequences(self, duals: Floats) -> Sequences:
        """Return each group's sequence of least value, padded with ``NO_JOB``. It may be empty."""
        best = self.columns.take(self.reduced_costs(duals) == 0)
        jobs = np.full((len(self._groups), best.jobs.shape[1]), NO_JOB, best.jobs.dtype)
        jobs[best.group] = best.jobs
        return jobs

    def sparse_matrix(self, first: int) -> tuple[Ints, Ints, Floats]:
        """Return the LP's matrix for the columns from ``first`` on: its starts, rows and entries.

        The form is compressed sparse columns. There is a row for each job, whose entry counts how
        often the column runs it, and then one for each group.
        """
        jobs, group = self.columns.take(slice(first, None))
        num_jobs = len(self._groups.shop.due)
        height = num_jobs + len(self._groups)
        rows = np.column_stack([jobs, num_jobs + group])
        # Number the cells column by column, so that one sort orders them and counts the repeats.
        first_cells = height * np.arange(len(rows) + 1)
        cells, counts = np.unique((rows + first_cells[:-1, None])[rows >= 0], return_counts=True)
        return np.searchsorted(cells, first_cells), cells % height, counts.astype(float)


def time_columns(groups: Groups, columns: Columns, with_finishes: bool = False) -> Timing:
    """Run each column on a machine of its group, under the node's restrictions."""
    count, width = columns.jobs.shape
    timing = Timing(
        cost=np.zeros(count),
        hash=np.zeros(count, np.int64),
        finish=np.zeros((count if with_finishes else 0, width)),
    )
    _fill_timing(groups.shop, groups.earliest, columns, groups.first_machines, timing)
    for job, sizes, least, most in groups.load_limits:
        holds_job = _sum_over_jobs(columns, np.arange(len(sizes)) == job) > 0
        load = _sum_over_jobs(columns, sizes)
        timing.cost[holds_job & ((load < least) | (load > most))] = np.inf
    return timing


def _sum_over_jobs(columns: Columns, sizes: Floats | Bools) -> Floats:
    """Return, for each column, the sum of its jobs' sizes."""
    # That is minus the value of a column that costs nothing, if the sizes are the duals.
    no_cost = np.zeros(len(columns.group))
    num_groups = int(columns.group.max(initial=0)) + 1
    return -column_values(columns, no_cost, sizes.astype(float), num_groups).by_column


def column_values(columns: Columns, cost: Floats, duals: Floats, num_groups: int) -> Values:
    """Return each column's cost less its jobs' duals, and the least of those in each group."""
    values = Values(by_column=np.empty(len(cost)), least_by_group=np.zeros(num_groups))
    _fill_values(columns, cost, duals, *values)
    return values


@kernel
def _fill_timing(
    shop: Shop, earliest: Floats, columns: Columns, first_machines: Ints, timing: Timing
) -> None:
    """Run each column on its group's first machine, and write the results into ``timing``.

    A column costs inf if a job finishes before ``earliest``, or after its deadline.
    """
    for column, group in enumerate(columns.group):
        machine = first_machines[group]
        initial = shop.machine[machine]
        state = State(initial.ready, initial.slowness, initial.family, 0)
        cost = 0.0
        key = extend_hash(1, group)
        for position, job in enumerate(columns.jobs[column]):
            if job == NO_JOB:
                break
            state, job_cost = advance(shop, machine, job, state)
            is_allowed = job == SERVICE or earliest[job] <= state.time <= shop.deadline[job]
            cost += job_cost if is_allowed else np.inf
            key = extend_hash(key, job)
            if len(timing.finish):
                timing.finish[column, position] = state.time
        timing.cost[column] = cost
        timing.hash[column] = key


@kernel
def _fill_values(
    columns: Columns, cost: Floats, duals: Floats, values: Floats, least: Floats
) -> None:
    """Write each column's value into ``values``, and lower its group's ``least`` to that."""
    for column, group in enumerate(columns.group):
        total = 0.0
        for job in columns.jobs[column]:
            if job == NO_JOB:
                break
            total += duals[job] if job != SERVICE else 0.0
        values[column] = cost[column] - total
        least[group] = min(least[group], values[column])
