"""Pricing for the lateness bound when all weights are equal, with few repeats.

With k jobs left to run, the better order of the next two follows from a key that depends on k
alone. A best sequence obeys it at every position, and that leaves a job little room to come again.
"""

import math
from typing import NamedTuple

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, is_raised, kernel
from wearcore.work import CELL, PYTHON_STEP, WORK

_MOST_VALUES = 8_000_000


class Tails(NamedTuple):
    """Row ``offset[k] + i`` of ``value`` is for k jobs that start with ``jobs[i]``."""

    grid: Floats  # of starting slownesses
    value: Floats
    offset: Ints
    jobs: Ints  # those that are worth running with the most jobs after them come first
    order: Ints
    key: Floats
    following: Floats


class OrderedPricing:
    def __init__(self, time: Floats, slowdown: Floats, grid: Floats, rows: int) -> None:
        self._time, self._slowdown, jobs = time, slowdown, time.shape[1]
        offset, order = np.zeros((2, jobs + 2), np.int64)
        value, following = np.empty((rows, len(grid))), np.zeros(2 * len(grid) + 1)
        self._tails = Tails(grid, value, offset, order, order, np.zeros(jobs), following)

    @classmethod
    def of(
        cls, time: Floats, slowdown: Floats, grid: Floats, duals: Floats
    ) -> "OrderedPricing | None":
        """None if the tables would be too large for duals like these."""
        rows = 1.5 * _followers(time, duals).sum(axis=1).max() + time.shape[1]
        return cls(time, slowdown, grid, int(rows)) if rows * len(grid) <= _MOST_VALUES else None

    def price(self, machine: int, duals: Floats, uses: Floats, flag: Ints) -> float:
        """The least value, or -inf if stopped or too large. Counts its jobs in ``uses``."""
        time, slowdown = self._time[machine], self._slowdown[machine]
        jobs = np.argsort(-_followers(time, duals), kind="stable")
        tails = self._tails._replace(jobs=jobs, order=np.argsort(-time[jobs], kind="stable"))
        flag[WORK] += PYTHON_STEP // 2 + 20 * CELL * len(time)
        return _price(time, slowdown, duals, tails, uses, flag)


def _followers(time: Floats, duals: Floats) -> Floats:
    """A job that delays this many, itself included, costs its whole dual."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return np.where(duals > 0, np.minimum(duals / time, len(duals) + 1), 0.0)


@kernel
def _price(
    time: Floats, slowdown: Floats, duals: Floats, tails: Tails, uses: Floats, flag: Ints
) -> float:
    least, best, count = 0.0, (0, 0), len(duals)
    for length in range(1, len(duals) + 1):
        # A job whose own time costs more than its dual is better left out.
        shorter = count
        while (
            count and not length * time[tails.jobs[count - 1]] <= duals[tails.jobs[count - 1]] > 0
        ):
            count -= 1
        tails.offset[length + 1] = tails.offset[length] + count
        if tails.offset[length + 1] > len(tails.value) or is_raised(flag):
            return -math.inf
        flag[WORK] += 3 * CELL * count * len(tails.grid)
        _sort(time, slowdown, tails, length, shorter if length > 1 else count)
        lowest, following = 0.0, tails.following
        following[:] = 0.0 if length == 1 else math.inf
        for rank in range(shorter if length > 1 else count):
            place = tails.order[rank]
            job, row = tails.jobs[place], tails.offset[length] + place
            if place < count:
                _prepend(tails, tails.value[row], length * time[job], slowdown[job], duals[job])
                lowest = min(lowest, tails.value[row, 0])
                if tails.value[row, 0] < least:
                    least, best = tails.value[row, 0], (length, place)
            if length > 1:
                tail = tails.value[tails.offset[length - 1] + place]
                for point in range(len(tail)):
                    following[point] = (
                        tail[point] if tail[point] < following[point] else following[point]
                    )
        # Each tail of a best sequence has a negative value.
        if lowest >= 0:
            break
    _count_uses(time, slowdown, tails, best, uses)
    return least


@inlined
def _key(time: float, slowdown: float, length: int) -> float:
    """Of the first two of ``length`` jobs, the one with the greater key should go first."""
    gain = 1 - (length - 1) * (slowdown - 1)
    return gain / time if gain else 0.0


@inlined
def _sort(time: Floats, slowdown: Floats, tails: Tails, length: int, count: int) -> None:
    """Keep the first ``count`` places, by rising key and then place. Little changes each time."""
    order, key, kept = tails.order, tails.key, 0
    for rank in range(len(order)):
        if kept == count:
            break
        place, slot = order[rank], kept
        if place < count:
            key[place] = own = _key(time[tails.jobs[place]], slowdown[tails.jobs[place]], length)
            while slot and (key[order[slot - 1]], order[slot - 1]) > (own, place):
                order[slot], slot = order[slot - 1], slot - 1
            order[slot], kept = place, kept + 1


@inlined
def _prepend(tails: Tails, values: Floats, time: float, slowdown: float, dual: float) -> None:
    grid, last = tails.grid, len(tails.grid) - 1
    shift, share = grid_step(grid, slowdown)
    tails.following[last + 1 : last + shift + 2] = tails.following[last]
    below, above = tails.following[shift:], tails.following[shift + 1 :]
    if below[0] == math.inf:
        values[:] = math.inf
        return
    for point in range(len(grid)):
        values[point] = (
            time * grid[point] - dual + below[point] + share * (above[point] - below[point])
        )


@inlined
def grid_step(grid: Floats, slowdown: float) -> tuple[int, float]:
    """On a geometric grid, a job moves every point by the same steps and share of one."""
    shift = 0
    while shift < len(grid) - 2 and grid[shift + 1] <= slowdown:
        shift += 1
    return shift, min(1.0, (slowdown - grid[shift]) / (grid[shift + 1] - grid[shift]))


@inlined
def _count_uses(
    time: Floats, slowdown: Floats, tails: Tails, best: tuple[int, int], uses: Floats
) -> None:
    place, slowness = best[1], 1.0
    for length in range(best[0], 0, -1):
        job = tails.jobs[place]
        uses[job] += 1
        slowness *= slowdown[job]
        point, share = grid_step(tails.grid, slowness)
        ceiling, least = (_key(time[job], slowdown[job], length), place), math.inf
        for other in range(tails.offset[length] - tails.offset[length - 1]):
            tail = tails.value[tails.offset[length - 1] + other]
            value = tail[point] + share * (tail[point + 1] - tail[point])
            follower = tails.jobs[other]
            if (
                value < least
                and (_key(time[follower], slowdown[follower], length), other) < ceiling
            ):
                least, place = value, other
