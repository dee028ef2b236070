"""The columns found so far: sequences, each for one group of identical machines."""

from typing import NamedTuple

import numpy as np

from milp.columns.node import Columns, Groups, Sequences
from wearcore.arrays import Bools, Floats, Ints
from wearcore.kernels.jit import kernel
from wearcore.kernels.random_bits import mix
from wearcore.kernels.shop import NO_JOB, SERVICE, Shop, State, advance


class Timing(NamedTuple):
    """Of some columns: each one's cost, which is inf if its node bars it, and a hash of it."""

    cost: Floats
    hash: Ints
    finish: Floats  # of each job, if wanted


class Pool:
    """Column c runs ``jobs[c]`` on group ``group[c]``, at ``cost[c]``. A job may repeat in it."""

    def __init__(self, groups: Groups) -> None:
        self._groups = groups
        self._known: set[int] = set()
        self._hashes: Ints = np.zeros(0, np.int64)
        self.columns = Columns.of([], [])
        self.cost: Floats = np.zeros(0)

    def __len__(self) -> int:
        return len(self.cost)

    def add(self, columns: Columns) -> None:
        cost, hashes, _ = time_columns(self._groups, columns)
        places = dict(zip(hashes.tolist(), range(len(cost)), strict=True))
        new = np.array([place for key, place in places.items() if key not in self._known], np.int64)
        new = new[cost[new] < np.inf]
        if len(new):
            self._known.update(hashes[new].tolist())
            self._hashes = np.concatenate([self._hashes, hashes[new]])
            self.columns = Columns.joined([self.columns, columns.take(new)])
            self.cost = np.concatenate([self.cost, cost[new]])

    def keep(self, kept: Bools) -> None:
        self.columns, self.cost = self.columns.take(kept), self.cost[kept]
        self._hashes = self._hashes[kept]
        self._known = set(self._hashes.tolist())

    def values(self, duals: Floats) -> tuple[Floats, Floats]:
        """Each column's cost less its duals, and each group's least. An idle machine has 0."""
        return values_of(self.columns, self.cost, duals, len(self._groups))

    def reduced_costs(self, duals: Floats) -> Floats:
        """Each column's value above its group's least."""
        values, least = self.values(duals)
        reduced: Floats = values - least[self.columns.group]
        return reduced

    def best_jobs(self, duals: Floats) -> Sequences:
        """Each group's sequence of least value, padded."""
        best = self.columns.take(self.reduced_costs(duals) == 0)
        jobs = np.full((len(self._groups), best.jobs.shape[1]), NO_JOB, best.jobs.dtype)
        jobs[best.group] = best.jobs
        return jobs

    def matrix(self, first: int) -> tuple[Ints, Ints, Floats]:
        """Starts, rows and entries of the columns from ``first`` on: jobs, then groups."""
        jobs, group = self.columns.take(slice(first, None))
        height = len(self._groups.shop.due) + len(self._groups)
        rows = np.column_stack([jobs, height - len(self._groups) + group])
        origins = height * np.arange(len(rows) + 1)
        cells, counts = np.unique((rows + origins[:-1, None])[rows >= 0], return_counts=True)
        return np.searchsorted(cells, origins), cells % height, counts.astype(float)


def time_columns(groups: Groups, columns: Columns, finishes: bool = False) -> Timing:
    count, width = columns.jobs.shape
    timing = Timing(np.zeros(count), np.zeros(count, np.int64), np.zeros((count * finishes, width)))
    _time_all(groups.shop, groups.earliest, columns, groups.leaders, timing)
    for job, sizes, least, most in groups.loads:
        holding = loads_of(columns, np.arange(len(sizes)) == job) > 0
        load = loads_of(columns, sizes)
        timing.cost[holding & ((load < least) | (load > most))] = np.inf
    return timing


def loads_of(columns: Columns, sizes: Floats | Bools) -> Floats:
    """Each column's sum of its jobs' sizes."""
    nothing, groups = np.zeros(len(columns.group)), int(columns.group.max(initial=0)) + 1
    return -values_of(columns, nothing, sizes.astype(float), groups)[0]


def values_of(columns: Columns, cost: Floats, duals: Floats, groups: int) -> tuple[Floats, Floats]:
    values, least = np.empty(len(cost)), np.zeros(groups)
    _deduct_duals(columns, cost, duals, values, least)
    return values, least


@kernel
def _time_all(
    shop: Shop, earliest: Floats, columns: Columns, leaders: Ints, timing: Timing
) -> None:
    for column, group in enumerate(columns.group):
        cost, key, machine = 0.0, mix(1, group), leaders[group]
        first = shop.machine[machine]
        state = State(first.ready, first.slowness, first.family, 0)
        for position, job in enumerate(columns.jobs[column]):
            if job == NO_JOB:
                break
            state, own = advance(shop, machine, job, state)
            time = state.time
            allowed = job == SERVICE or earliest[job] <= time <= shop.deadline[job]
            cost += own if allowed else np.inf
            key = mix(key, job)
            if len(timing.finish):
                timing.finish[column, position] = time
        timing.cost[column], timing.hash[column] = cost, key


@kernel
def _deduct_duals(
    columns: Columns, cost: Floats, duals: Floats, values: Floats, least: Floats
) -> None:
    for column, group in enumerate(columns.group):
        total = 0.0
        for job in columns.jobs[column]:
            if job == NO_JOB:
                break
            total += duals[job] if job != SERVICE else 0.0
        values[column] = cost[column] - total
        least[group] = min(least[group], values[column])
