"""Pricing as a shortest path through time, for identical machines, no wear and whole numbers.

Jobs may repeat in such a path, but no two are adjacent whose other order is better. Branching on
finishing times soon leaves no room for the repeats that remain.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from milp.columns.goal import Goal
from milp.columns.node import Columns, ColumnSet, Groups, Priced, Sequences, is_uniform
from milp.tuning import Routes
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, kernel
from wearcore.kernels.shop import NO_JOB
from wearcore.objective import job_costs
from wearcore.work import CELL, NETWORK_ARC, PYTHON_STEP, WORK

# Sums of two costs below this are exact.
_LARGEST_COST = 2.0**50
_COLUMNS_A_CALL = 12
_CANDIDATES = 6


class _Windows(NamedTuple):
    """Job j finishes from ``first[j]`` to ``last[j]``."""

    time: Ints
    first: Ints
    last: Ints
    cost: Floats  # by finishing time, then job


class _Paths(NamedTuple):
    """By a job's finishing time, then job: the best path on one side of it, and its nearest job."""

    value: Floats
    neighbour: Sequences


@dataclass(frozen=True)
class TimeIndexed(ColumnSet):
    """A ``ColumnSet`` of the sequences whose jobs finish within their windows."""

    members: list[list[int]]
    windows: _Windows
    heads: _Paths  # scratch space, shared with the networks made from this one
    tails: _Paths
    flag: Ints

    @classmethod
    def of(cls, goal: Goal, groups: Groups) -> "TimeIndexed | None":
        """For the root. None if it does not qualify, or its horizon is too long."""
        shop, time, due = groups.shop, groups.shop.time[0], goal.instance.due
        if "time-indexed network" not in goal.rules:
            return None
        if not is_uniform(shop) or not goal.whole_times or not time.all():
            return None
        horizon = shop.deadline.max()
        if (horizon + 1) * len(time) > min(Routes.NETWORK_CELLS, goal.working_memory / 100):
            return None
        cost = job_costs(shop.weight, due, np.arange(int(horizon) + 1.0)[:, None])
        if cost.max() > _LARGEST_COST:
            return None
        whole = time.astype(np.int64)
        heads, tails = (
            _Paths(np.zeros(cost.shape), np.zeros(cost.shape, np.int16)) for _ in range(2)
        )
        return cls(
            groups.members,
            _Windows(whole, whole, shop.deadline.astype(np.int64), cost),
            heads,
            tails,
            goal.control.flag,
        )

    def within(self, groups: Groups) -> "TimeIndexed":
        first = np.maximum(self.windows.first, np.ceil(groups.earliest)).astype(np.int64)
        last = np.minimum(self.windows.last, groups.shop.deadline).astype(np.int64)
        return replace(self, windows=self.windows._replace(first=first, last=last))

    def uses(self, duals: Floats) -> tuple[float, Floats]:
        """A bound from paths with any neighbours, which is quicker, and the best one's jobs."""
        self.flag[WORK] += CELL * self.windows.cost.size + PYTHON_STEP
        uses, horizon = np.zeros(len(duals)), len(self.windows.cost)
        pricing_bound = _best_plain_path(
            self.windows, duals, np.zeros(horizon), np.zeros(horizon, np.int64), uses
        )
        return pricing_bound, uses

    def explore(self, duals: Floats) -> Priced:
        pricing_bound, through, finish, _ = self._through(duals, math.inf)
        order = np.argsort(through)
        # Jobs of equal value most likely share their path.
        distinct = (
            np.diff(np.minimum(through[order], 0), prepend=-math.inf) > -1e-12 * pricing_bound
        )
        jobs = self._trace(order[distinct & (through[order] < 0)][:_COLUMNS_A_CALL], finish)
        return Priced(Columns(jobs, np.zeros(len(jobs), np.int64)), np.array([pricing_bound]))

    def after_fixing(self, duals: Floats, gap: float) -> "TimeIndexed":
        return replace(self, windows=self._through(duals, gap)[3])

    def _sweep(self, duals: Floats, paths: _Paths, backwards: bool) -> float:
        arcs = np.maximum(0, self.windows.last - self.windows.first).sum()
        self.flag[WORK] += 5 * CELL * self.windows.cost.size + NETWORK_ARC * arcs
        best = np.zeros(_CANDIDATES + 1, np.int64), np.zeros(_CANDIDATES + 1)
        return _find_paths(self.windows, duals, paths, backwards, *best)

    def _through(self, duals: Floats, gap: float) -> tuple[float, Floats, Ints, _Windows]:
        """The pricing bound, each job's best path and finish, and the windows after fixing."""
        self._sweep(duals, self.heads, backwards=False)
        pricing_bound = self._sweep(duals, self.tails, backwards=True)
        windows = self.windows._replace(
            first=self.windows.first.copy(), last=self.windows.last.copy()
        )
        through, finish = np.zeros(len(duals)), windows.time.copy()
        _fix_windows(
            windows,
            duals,
            (self.heads, self.tails),
            pricing_bound + gap,
            through,
            finish,
        )
        return pricing_bound, through, finish, windows

    def _trace(self, jobs: Ints, finish: Ints) -> Sequences:
        time = self.windows.time
        columns = np.full((len(jobs), len(self.tails.value) // time.min() + 1), NO_JOB, np.int16)
        longest = _trace_all(time, (self.heads, self.tails), jobs, finish, columns)
        return columns[:, :longest].copy()


@kernel
def _best_plain_path(
    windows: _Windows, duals: Floats, tail: Floats, next_job: Ints, uses: Floats
) -> float:
    time, first, last, cost = windows
    for clock in range(len(tail) - 1, -1, -1):
        least, chosen = 0.0, NO_JOB
        for job, dual in enumerate(duals):
            finish = clock + time[job]
            if first[job] <= finish <= last[job]:
                value = tail[np.uint64(finish)] + cost[np.uint64(finish), job] - dual
                if value < least:
                    least, chosen = value, job
        tail[clock], next_job[clock] = least, chosen
    clock = 0
    while next_job[clock] != NO_JOB:
        uses[next_job[clock]] += 1
        clock += time[next_job[clock]]
    return float(tail[0])


@kernel
def _find_paths(
    windows: _Windows, duals: Floats, paths: _Paths, backwards: bool, jobs: Ints, values: Floats
) -> float:
    """Fill in tails or heads. For tails, returns the least value."""
    time, first, last, cost = windows
    horizon, final = len(cost) - 1, len(jobs) - 2
    for step in range(horizon + 1):
        # The few best paths that start now, or end now.
        clock = horizon - step if backwards else step
        jobs[:], values[:] = NO_JOB, 0.0 if backwards or clock == 0 else math.inf
        for job, dual in enumerate(duals):
            finish = clock + time[job] * backwards
            if first[job] <= finish <= last[job]:
                value, slot = paths.value[finish, job] + cost[finish, job] - dual, final + 1
                while slot > 0 and value < values[slot - 1]:
                    jobs[slot], values[slot] = jobs[slot - 1], values[slot - 1]
                    slot -= 1
                jobs[slot], values[slot] = job, value
        for job in range(len(duals)):
            finish, slot = clock if backwards else clock + time[job], 0
            if first[job] <= finish <= last[job]:
                # The last is taken untested: no path that passes the test has a lower value.
                while slot < final and jobs[slot] != NO_JOB:
                    earlier, later = (job, jobs[slot]) if backwards else (jobs[slot], job)
                    if _may_follow(windows, earlier, later, clock):
                        break
                    slot += 1
                paths.value[finish, job], paths.neighbour[finish, job] = values[slot], jobs[slot]
    return float(values[0])


@inlined
def _may_follow(windows: _Windows, earlier: int, later: int, clock: int) -> bool:
    """Swapping neighbours changes no other finish. Of equal orders, the shorter job goes first."""
    time, cost = windows.time, windows.cost
    end = clock + time[later]
    as_they_are = cost[clock, earlier] + cost[end, later]
    swapped = cost[end - time[earlier], later] + cost[end, earlier]
    if as_they_are != swapped:
        return bool(as_they_are < swapped)
    return bool(time[earlier] < time[later] or (time[earlier] == time[later] and earlier < later))


@kernel
def _fix_windows(
    windows: _Windows,
    duals: Floats,
    paths: tuple[_Paths, _Paths],
    ceiling: float,
    through: Floats,
    best_finish: Ints,
) -> None:
    """Find each job's best path, and narrow its window to values up to ``ceiling``."""
    for job, dual in enumerate(duals):
        least, first, last = math.inf, 0, 0
        for finish in range(windows.first[job], windows.last[job] + 1):
            value = paths[0].value[finish, job] + paths[1].value[finish, job]
            value += windows.cost[finish, job] - dual
            if value < least:
                least, best_finish[job] = value, finish
            if value <= ceiling:
                first, last = first or finish, finish
        through[job], windows.first[job], windows.last[job] = (
            least,
            max(first, windows.time[job]),
            last,
        )


@kernel
def _trace_all(
    time: Ints, paths: tuple[_Paths, _Paths], jobs: Ints, finishes: Ints, columns: Sequences
) -> int:
    """Write out the path through each of ``jobs``. Returns the greatest length."""
    longest = 1
    for index, middle in enumerate(jobs):
        column, job, finish, length = columns[index], middle, finishes[middle], 0
        while finish > time[job]:
            job, finish = paths[0].neighbour[finish, job], finish - time[job]
            column[length], length = job, length + 1
        for position in range(length // 2):
            column[position], column[length - 1 - position] = (
                column[length - 1 - position],
                column[position],
            )
        job, finish = middle, finishes[middle]
        while job != NO_JOB:
            column[length], length, job = job, length + 1, paths[1].neighbour[finish, job]
            finish += time[job]
        longest = max(longest, length)
    return longest
