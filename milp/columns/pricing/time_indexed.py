"""Pricing as a shortest path through time, for identical machines, no wear and whole numbers.

A *path* is a sequence of jobs that runs from time 0 without a break. Its *value* is its cost less
its jobs' duals, and the least value is the *pricing bound*. Each job must finish within its
*window*. The part of a path before a job is its *head*, and the part after it is its *tail*.

Jobs may repeat in a path, but no two are adjacent whose other order is better. Branching on
finishing times soon leaves no room for the repeats that remain.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from milp.columns.goal import Goal
from milp.columns.node import Columns, ColumnSet, Groups, Priced, Sequences, has_plain_machines
from milp.tuning import Routes
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, kernel
from wearcore.kernels.shop import NO_JOB
from wearcore.objective import job_costs
from wearcore.work import CELL, NETWORK_ARC, PYTHON_STEP, WORK

# Sums of two costs below this are exact.
_LARGEST_COST = 2.0**50
_BYTES_PER_CELL = 100  # allowed for each pair of a time and a job
_COLUMNS_PER_CALL = 12
# At each time, only so many of the best heads, or tails, are candidates for a job to join.
_CANDIDATES = 6
# Values that differ by less than this share of the pricing bound count as equal.
_EQUAL_SHARE = 1e-12


class _Windows(NamedTuple):
    """The jobs. Job j takes ``time[j]``, and finishes from ``first[j]`` to ``last[j]``."""

    time: Ints
    first: Ints
    last: Ints
    cost: Floats  # by finishing time, then job


class _Paths(NamedTuple):
    """The best heads, or the best tails. Both arrays are by a job's finishing time, then job."""

    value: Floats  # without the job itself
    neighbour: Sequences  # the job next to it in that head or tail, or NO_JOB if that is empty


class _BestPaths(NamedTuple):
    """The best path through each job, and the windows that the good paths leave."""

    pricing_bound: float
    value: Floats  # by job
    finish: Ints  # of each job in its best path
    windows: _Windows


@dataclass(frozen=True)
class TimeIndexed(ColumnSet):
    """The set of all paths whose jobs finish within their windows. There is only one group."""

    members: list[list[int]]  # that group's machines
    windows: _Windows
    heads: _Paths  # scratch space, shared with the networks made from this one
    tails: _Paths
    flag: Ints  # counts the work done

    @classmethod
    def for_root(cls, goal: Goal, groups: Groups) -> "TimeIndexed | None":
        """Return the root's network, or None if the shop does not qualify or is too large."""
        shop = groups.shop
        time = shop.time[0]
        if "time-indexed network" not in goal.rules:
            return None
        if not has_plain_machines(shop) or not goal.has_whole_costs or not time.all():
            return None
        horizon = shop.deadline.max()
        most_cells = min(Routes.NETWORK_CELLS, goal.working_memory / _BYTES_PER_CELL)
        if (horizon + 1) * len(time) > most_cells:
            return None
        finishes = np.arange(int(horizon) + 1.0)[:, None]
        cost = job_costs(shop.weight, goal.instance.due, finishes)
        if cost.max() > _LARGEST_COST:
            return None
        whole_time = time.astype(np.int64)
        last = shop.deadline.astype(np.int64)
        return cls(
            members=groups.members,
            windows=_Windows(time=whole_time, first=whole_time, last=last, cost=cost),
            heads=_Paths(np.zeros(cost.shape), np.zeros(cost.shape, np.int16)),
            tails=_Paths(np.zeros(cost.shape), np.zeros(cost.shape, np.int16)),
            flag=goal.control.flag,
        )

    def allowed_by(self, groups: Groups) -> "TimeIndexed":
        """Return the network with its windows narrowed to a node's limits on finishing times."""
        first = np.maximum(self.windows.first, np.ceil(groups.earliest)).astype(np.int64)
        last = np.minimum(self.windows.last, groups.shop.deadline).astype(np.int64)
        return replace(self, windows=self.windows._replace(first=first, last=last))

    def relaxed_best_path(self, duals: Floats) -> tuple[float, Floats]:
        """Return the least value if any jobs may be adjacent, and how often that path runs each.

        This pricing bound is weaker, but quicker to find.
        """
        self.flag[WORK] += CELL * self.windows.cost.size + PYTHON_STEP
        times = len(self.windows.cost)
        uses = np.zeros(len(duals))
        pricing_bound = _find_relaxed_path(
            self.windows, duals, np.zeros(times), np.zeros(times, np.int64), uses
        )
        return pricing_bound, uses

    def price_quickly(self, duals: Floats) -> Priced:
        """Return the pricing bound, and the best few of the jobs' best paths, if negative."""
        best = self._best_paths(duals, gap=math.inf)
        jobs = np.argsort(best.value)
        values = best.value[jobs]
        # Jobs of equal value most likely share their path.
        rises = np.diff(np.minimum(values, 0), prepend=-math.inf)
        is_distinct = rises > -_EQUAL_SHARE * best.pricing_bound
        paths = self._trace(jobs[is_distinct & (values < 0)][:_COLUMNS_PER_CALL], best.finish)
        columns = Columns(paths, np.zeros(len(paths), np.int64))
        return Priced(columns, np.array([best.pricing_bound]))

    def after_fixing(self, duals: Floats, gap: float) -> "TimeIndexed":
        """Return the network with windows that just span the paths within ``gap`` of the best."""
        return replace(self, windows=self._best_paths(duals, gap).windows)

    def _best_paths(self, duals: Floats, gap: float) -> _BestPaths:
        """Return each job's best path, and the windows of the paths within ``gap`` of the best."""
        self._sweep(duals, self.heads, backwards=False)
        pricing_bound = self._sweep(duals, self.tails, backwards=True)
        windows = self.windows._replace(
            first=self.windows.first.copy(), last=self.windows.last.copy()
        )
        value = np.zeros(len(duals))
        finish = windows.time.copy()
        _join_paths(windows, duals, self.heads, self.tails, pricing_bound + gap, value, finish)
        return _BestPaths(pricing_bound, value, finish, windows)

    def _sweep(self, duals: Floats, paths: _Paths, backwards: bool) -> float:
        """Fill in the heads or, going backwards, the tails. For tails, return the pricing bound."""
        arcs = np.maximum(0, self.windows.last - self.windows.first).sum()
        self.flag[WORK] += 5 * CELL * self.windows.cost.size + NETWORK_ARC * arcs
        candidate_jobs = np.zeros(_CANDIDATES + 1, np.int64)
        candidate_values = np.zeros(_CANDIDATES + 1)
        return _fill_paths(self.windows, duals, paths, backwards, candidate_jobs, candidate_values)

    def _trace(self, jobs: Ints, finish: Ints) -> Sequences:
        """Return the padded best path through each of some jobs, given every job's best finish."""
        time = self.windows.time
        most_jobs = len(self.tails.value) // time.min() + 1
        paths = np.full((len(jobs), most_jobs), NO_JOB, np.int16)
        longest = _write_paths(time, self.heads, self.tails, jobs, finish, paths)
        return paths[:, :longest].copy()


@kernel
def _find_relaxed_path(
    windows: _Windows, duals: Floats, tail_value: Floats, next_job: Ints, uses: Floats
) -> float:
    """Return the least value of a path with any neighbours, and count its jobs in ``uses``.

    ``tail_value`` and ``next_job`` are scratch space for the best path from each time on.
    """
    time, first, last, cost = windows
    for clock in range(len(tail_value) - 1, -1, -1):
        least = 0.0
        chosen = NO_JOB
        for job, dual in enumerate(duals):
            finish = clock + time[job]
            if first[job] <= finish <= last[job]:
                # An unsigned index spares the test for a negative one.
                value = tail_value[np.uint64(finish)] + cost[np.uint64(finish), job] - dual
                if value < least:
                    least = value
                    chosen = job
        tail_value[clock] = least
        next_job[clock] = chosen
    clock = 0
    while next_job[clock] != NO_JOB:
        uses[next_job[clock]] += 1
        clock += time[next_job[clock]]
    return float(tail_value[0])


@kernel
def _fill_paths(
    windows: _Windows, duals: Floats, paths: _Paths, backwards: bool, jobs: Ints, values: Floats
) -> float:
    """Fill in each job's best head at each finish or, going backwards, its best tail.

    For tails, return the least value of a whole path. ``jobs`` and ``values`` are scratch space for
    the candidates at one time.
    """
    time, first, last, cost = windows
    horizon = len(cost) - 1
    last_candidate = len(jobs) - 2
    for step in range(horizon + 1):
        clock = horizon - step if backwards else step
        _rank_candidates(windows, duals, paths, backwards, clock, jobs, values)
        for job in range(len(duals)):
            finish = clock if backwards else clock + time[job]
            if first[job] <= finish <= last[job]:
                # The last is taken untested: no path that passes the test has a lower value.
                rank = 0
                while rank < last_candidate and jobs[rank] != NO_JOB:
                    earlier, later = (job, jobs[rank]) if backwards else (jobs[rank], job)
                    if _may_follow(windows, earlier, later, clock):
                        break
                    rank += 1
                paths.value[finish, job] = values[rank]
                paths.neighbour[finish, job] = jobs[rank]
    return float(values[0])


@inlined
def _rank_candidates(
    windows: _Windows,
    duals: Floats,
    paths: _Paths,
    backwards: bool,
    clock: int,
    jobs: Ints,
    values: Floats,
) -> None:
    """List the best heads that end at ``clock`` or, going backwards, the tails that begin then.

    ``values`` gets their values in rising order, and ``jobs`` the job of each that touches
    ``clock``. The last entry of both is spare, and takes whatever falls off the list.
    """
    time, first, last, cost = windows
    # A tail may always be empty. A head may only at time 0, since a machine never idles.
    jobs[:] = NO_JOB
    values[:] = 0.0 if backwards or clock == 0 else math.inf
    for job, dual in enumerate(duals):
        finish = clock + time[job] if backwards else clock
        if first[job] <= finish <= last[job]:
            value = paths.value[finish, job] + cost[finish, job] - dual
            rank = len(jobs) - 1
            while rank > 0 and value < values[rank - 1]:
                jobs[rank] = jobs[rank - 1]
                values[rank] = values[rank - 1]
                rank -= 1
            jobs[rank] = job
            values[rank] = value


@inlined
def _may_follow(windows: _Windows, earlier: int, later: int, clock: int) -> bool:
    """Return whether two jobs that meet at ``clock`` are in their better order.

    Swapping them changes no other finish. Of equal orders, the shorter job goes first, and then the
    lower number. So no job may follow itself.
    """
    time = windows.time
    cost = windows.cost
    end = clock + time[later]
    as_they_are = cost[clock, earlier] + cost[end, later]
    swapped = cost[end - time[earlier], later] + cost[end, earlier]
    if as_they_are != swapped:
        return bool(as_they_are < swapped)
    return bool(time[earlier] < time[later] or (time[earlier] == time[later] and earlier < later))


@kernel
def _join_paths(
    windows: _Windows,
    duals: Floats,
    heads: _Paths,
    tails: _Paths,
    ceiling: float,
    best_value: Floats,
    best_finish: Ints,
) -> None:
    """Join heads to tails, to write the value of each job's best path, and the job's finish in it.

    Each window is also narrowed to the finishes on paths with a value up to ``ceiling``. If there
    is none, it is left empty.
    """
    for job, dual in enumerate(duals):
        least = math.inf
        first = 0
        last = 0
        for finish in range(windows.first[job], windows.last[job] + 1):
            value = heads.value[finish, job] + tails.value[finish, job]
            value += windows.cost[finish, job] - dual
            if value < least:
                least = value
                best_finish[job] = finish
            if value <= ceiling:
                if first == 0:
                    first = finish
                last = finish
        best_value[job] = least
        windows.first[job] = max(first, windows.time[job])
        windows.last[job] = last


@kernel
def _write_paths(
    time: Ints, heads: _Paths, tails: _Paths, jobs: Ints, finishes: Ints, paths: Sequences
) -> int:
    """Write the best path through each of ``jobs`` in a row of ``paths``. Return the most jobs.

    ``finishes`` has every job's finish in its best path.
    """
    longest = 1
    for row, middle in enumerate(jobs):
        path = paths[row]
        length = 0
        # The head is read backwards, and then turned round.
        job = middle
        finish = finishes[middle]
        while finish > time[job]:
            start = finish - time[job]
            job = heads.neighbour[finish, job]
            finish = start
            path[length] = job
            length += 1
        for left in range(length // 2):
            right = length - 1 - left
            path[left], path[right] = path[right], path[left]
        job = middle
        finish = finishes[middle]
        while job != NO_JOB:
            path[length] = job
            length += 1
            job = tails.neighbour[finish, job]
            finish += time[job]
        longest = max(longest, length)
    return longest
