"""The columns found so far: sequences, each for one group of identical machines."""

from collections.abc import Iterable
from itertools import compress
from typing import TypeAlias

import numpy as np

from wearcore.arrays import Bools, Floats, Ints
from wearcore.kernels.jit import kernel
from wearcore.kernels.plan import NO_JOB, Shop, job_cost

Column: TypeAlias = tuple[int, tuple[int, ...]]


class Pool:
    """Column c runs ``jobs[c]`` (padded with ``NO_JOB``) on group ``group[c]``, at ``cost[c]``."""

    def __init__(self, shop: Shop, leaders: Ints) -> None:
        """``leaders`` names one machine of each group."""
        self._shop, self._leaders = shop, leaders
        self.columns: list[Column] = []
        self._known: set[Column] = set()
        self.jobs: Ints = np.zeros((0, 1), np.int64)
        self.group: Ints = np.zeros(0, np.int64)
        self.cost: Floats = np.zeros(0)

    def __len__(self) -> int:
        return len(self.columns)

    def add(self, columns: Iterable[Column]) -> None:
        new = [column for column in dict.fromkeys(columns) if column not in self._known]
        if not new:
            return
        self._known.update(new)
        width = max(self.jobs.shape[1], *(len(sequence) for _, sequence in new))
        if width > self.jobs.shape[1]:
            extra = width - self.jobs.shape[1]
            self.jobs = np.pad(self.jobs, ((0, 0), (0, extra)), constant_values=NO_JOB)
        padding = (NO_JOB,) * width
        jobs = np.array([sequence + padding[len(sequence) :] for _, sequence in new], np.int64)
        group = np.array([group for group, _ in new], np.int64)
        cost = np.zeros(len(new))
        _cost_all(self._shop, jobs, self._leaders[group], cost)
        allowed = cost < np.inf
        self.columns += compress(new, allowed.tolist())
        self.jobs = np.concatenate([self.jobs, jobs[allowed]])
        self.group = np.concatenate([self.group, group[allowed]])
        self.cost = np.concatenate([self.cost, cost[allowed]])

    def keep(self, kept: Bools) -> None:
        self.columns = [self.columns[index] for index in np.flatnonzero(kept).tolist()]
        self._known = set(self.columns)
        self.jobs, self.group, self.cost = self.jobs[kept], self.group[kept], self.cost[kept]

    def values(self, prizes: Floats) -> Floats:
        """Each column's cost less its prizes."""
        values = self.cost.copy()
        _deduct_prizes(self.jobs, prizes, values)
        return values

    def least(self, values: Floats) -> Floats:
        """Each group's least value. The empty sequence has value 0."""
        least = np.zeros(len(self._leaders))
        np.minimum.at(least, self.group, values)
        return least

    def reduced_costs(self, prizes: Floats) -> Floats:
        """Each column's value above its group's least."""
        values = self.values(prizes)
        reduced: Floats = values - self.least(values)[self.group]
        return reduced

    def best_jobs(self, prizes: Floats) -> Ints:
        """Each group's sequence of least value, padded."""
        best = np.flatnonzero(self.reduced_costs(prizes) == 0)
        jobs = np.full((len(self._leaders), self.jobs.shape[1]), NO_JOB, np.int64)
        jobs[self.group[best]] = self.jobs[best]
        return jobs

    def matrix(self, first: int = 0) -> tuple[Ints, Ints]:
        """Starts and rows of the ones in the columns from ``first`` on: jobs, then groups."""
        rows = np.column_stack([self.jobs[first:], len(self._shop.due) + self.group[first:]])
        filled = rows != NO_JOB
        return np.r_[0, np.cumsum(filled.sum(axis=1))], rows[filled]


@kernel
def _cost_all(shop: Shop, jobs: Ints, machines: Ints, cost: Floats) -> None:
    for column, machine in enumerate(machines):
        time, slowness = 0.0, 1.0
        for job in jobs[column]:
            if job != NO_JOB:
                time += shop.time[machine, job] * slowness
                slowness *= shop.slowdown[machine, job]
                cost[column] += job_cost(shop, job, time) if time <= shop.deadline[job] else np.inf


@kernel
def _deduct_prizes(jobs: Ints, prizes: Floats, values: Floats) -> None:
    for column in range(len(values)):
        total = 0.0
        for job in jobs[column]:
            if job == NO_JOB:
                break
            total += prizes[job]
        values[column] -= total
