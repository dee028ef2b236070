"""A tighter pricing for the lateness bound, where all weights are equal and nothing is serviced.

Pricing seeks one machine's sequence of least *value*, which is the sum of its finishing times less
its jobs' duals. A dynamic program builds *tails*, the last jobs of a sequence, from short to long,
for each starting slowness on a geometric grid. It lets jobs repeat, which weakens the bound.

With k jobs left to run, the better order of the next two follows from a *key* that depends only on
k and on the job. A best sequence obeys the keys at every position, so only such neighbours are
allowed. That leaves a job little room to come again.

A job's *place* is its index in ``_Tails.jobs``. Of equal keys, the higher place goes first.

A job takes its base time times the machine's *slowness*, which is 1 / performance, and then
multiplies the slowness by its *wear factor*.
"""

import math
from typing import NamedTuple

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, kernel, should_stop
from wearcore.work import CELL, PYTHON_STEP, WORK

_MOST_STORED_VALUES = 8_000_000
# The table has this multiple of the rows that the first duals need, since duals may rise.
_ROW_HEADROOM = 1.5


class _Tails(NamedTuple):
    """The dynamic program of one machine at a time.

    Row ``first_row[k] + place`` of ``value`` holds, for each grid point, the least value of a tail
    of k jobs that begins with the job at that place.
    """

    grid: Floats  # the slownesses at which a tail may start
    value: Floats
    first_row: Ints
    jobs: Ints  # Those that can pay at the head of the longest tails come first.
    by_key: Ints  # the places, by rising key for the present length
    key: Floats  # by place
    # By grid point, the least value of the tails that may follow the present job. It has room to
    # repeat its last value past the grid's end.
    best_following: Floats


class OrderedPricing:
    """Prices machines with these times and wear factors, which are by machine and job.

    The table has so many ``rows``, each with a value for every slowness of the ``grid``.
    """

    def __init__(self, time: Floats, wear_factor: Floats, grid: Floats, rows: int) -> None:
        self._time = time
        self._wear_factor = wear_factor
        job_count = time.shape[1]
        set_by_price = np.zeros(0, np.int64)
        self._tails = _Tails(
            grid=grid,
            value=np.empty((rows, len(grid))),
            first_row=np.zeros(job_count + 2, np.int64),
            jobs=set_by_price,
            by_key=set_by_price,
            key=np.zeros(job_count),
            best_following=np.zeros(2 * len(grid) + 1),
        )

    @classmethod
    def of(
        cls, time: Floats, wear_factor: Floats, grid: Floats, duals: Floats
    ) -> "OrderedPricing | None":
        """Return a pricing with room for duals like these, or None if that would be too large."""
        rows = _ROW_HEADROOM * _longest_tails(time, duals).sum(axis=1).max() + time.shape[1]
        if rows * len(grid) <= _MOST_STORED_VALUES:
            return cls(time, wear_factor, grid, int(rows))
        return None

    def price(self, machine: int, duals: Floats, uses: Floats, flag: Ints) -> float:
        """Return a lower bound on a machine's least value, or -inf if stopped or out of rows.

        The jobs of the best sequence are added to ``uses``.
        """
        time = self._time[machine]
        jobs = np.argsort(-_longest_tails(time, duals), kind="stable")
        # For a tail of one job, the key rises as the time falls.
        by_key = np.argsort(-time[jobs], kind="stable")
        tails = self._tails._replace(jobs=jobs, by_key=by_key)
        flag[WORK] += PYTHON_STEP // 2 + 20 * CELL * len(time)
        return _price(time, self._wear_factor[machine], duals, tails, uses, flag)


def _longest_tails(time: Floats, duals: Floats) -> Floats:
    """Return the length of tail at which each job, at its head, costs its whole dual in delays."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return np.where(duals > 0, np.minimum(duals / time, len(duals) + 1), 0.0)


@kernel
def _price(
    time: Floats, wear_factor: Floats, duals: Floats, tails: _Tails, uses: Floats, flag: Ints
) -> float:
    """Build ever longer tails, and return the least value of any at a slowness of 1.

    Return -inf if stopped or out of rows. The jobs of the best tail are added to ``uses``.
    """
    least = 0.0
    best_tail = (0, 0)  # its length, and the place of its first job
    head_count = len(duals)  # So many of the first places can head a tail of the present length.
    for length in range(1, len(duals) + 1):
        shorter_head_count = head_count
        while head_count and not _can_pay(time, duals, tails.jobs[head_count - 1], length):
            head_count -= 1
        tails.first_row[length + 1] = tails.first_row[length] + head_count
        if tails.first_row[length + 1] > len(tails.value) or should_stop(flag):
            return -math.inf
        flag[WORK] += 3 * CELL * head_count * len(tails.grid)

        # The places are taken by rising key, so each may be followed by all those before it.
        place_count = shorter_head_count if length > 1 else head_count
        _sort_by_key(time, wear_factor, tails, length, place_count)
        tails.best_following[:] = 0.0 if length == 1 else math.inf
        least_of_length = 0.0
        for rank in range(place_count):
            place = tails.by_key[rank]
            if place < head_count:
                job = tails.jobs[place]
                values = tails.value[tails.first_row[length] + place]
                _set_tail_values(tails, values, length * time[job], wear_factor[job], duals[job])
                least_of_length = min(least_of_length, values[0])
                if values[0] < least:
                    least, best_tail = values[0], (length, place)
            if length > 1:
                _allow_to_follow(tails, tails.value[tails.first_row[length - 1] + place])
        # Each tail of a best sequence has a negative value.
        if least_of_length >= 0:
            break
    _count_uses(time, wear_factor, tails, best_tail, uses)
    return least


@inlined
def _can_pay(time: Floats, duals: Floats, job: int, length: int) -> bool:
    """Return whether a job's dual covers the delay that its time causes to a tail of this length.

    If not, the tail is better without it.
    """
    return bool(length * time[job] <= duals[job] and duals[job] > 0)


@inlined
def _key(time: float, wear_factor: float, length: int) -> float:
    """Return a job's key. Of the first two of ``length`` jobs, the greater key should go first."""
    numerator = 1 - (length - 1) * (wear_factor - 1)
    return numerator / time if numerator else 0.0


@inlined
def _sort_by_key(time: Floats, wear_factor: Floats, tails: _Tails, length: int, count: int) -> None:
    """Put the places below ``count`` at the front of ``by_key``, by rising key and then place.

    This is an insertion sort, since the order changes little from one length to the next.
    """
    order = tails.by_key
    keys = tails.key
    sorted_count = 0
    for rank in range(len(order)):
        if sorted_count == count:
            break
        place = order[rank]
        if place < count:
            job = tails.jobs[place]
            key = _key(time[job], wear_factor[job], length)
            keys[place] = key
            slot = sorted_count
            while slot and (keys[order[slot - 1]], order[slot - 1]) > (key, place):
                order[slot] = order[slot - 1]
                slot -= 1
            order[slot] = place
            sorted_count += 1


@inlined
def _allow_to_follow(tails: _Tails, values: Floats) -> None:
    """Lower ``best_following`` to the values of one more tail, wherever those are less."""
    best = tails.best_following
    for point in range(len(values)):
        best[point] = values[point] if values[point] < best[point] else best[point]


@inlined
def _set_tail_values(
    tails: _Tails, values: Floats, time_cost: float, wear_factor: float, dual: float
) -> None:
    """Set ``values``, by grid point, to those of a job and then the best tail that may follow it.

    ``time_cost`` is the job's time at a slowness of 1, times the number of jobs that it delays.
    """
    grid = tails.grid
    following = tails.best_following
    last_point = len(grid) - 1
    shift, fraction = grid_step(grid, wear_factor)
    # A slowness past the grid counts as its last, which only lowers the value.
    following[last_point + 1 : last_point + shift + 2] = following[last_point]
    below = following[shift:]
    above = following[shift + 1 :]
    if below[0] == math.inf:
        values[:] = math.inf
        return
    for point in range(len(grid)):
        own_value = time_cost * grid[point] - dual
        values[point] = own_value + below[point] + fraction * (above[point] - below[point])


@inlined
def grid_step(grid: Floats, wear_factor: float) -> tuple[int, float]:
    """Return the whole grid points by which a wear factor moves a slowness, and a share of one.

    The grid is geometric and begins at 1, so the answer is the same from every point.
    """
    shift = 0
    while shift < len(grid) - 2 and grid[shift + 1] <= wear_factor:
        shift += 1
    return shift, min(1.0, (wear_factor - grid[shift]) / (grid[shift + 1] - grid[shift]))


@inlined
def _count_uses(
    time: Floats, wear_factor: Floats, tails: _Tails, best_tail: tuple[int, int], uses: Floats
) -> None:
    """Follow the best tail, given by its length and first place, and add its jobs to ``uses``."""
    best_length, place = best_tail
    slowness = 1.0
    for length in range(best_length, 0, -1):
        job = tails.jobs[place]
        uses[job] += 1
        slowness *= wear_factor[job]
        point, fraction = grid_step(tails.grid, slowness)
        # The next job heads the best of the shorter tails that may follow this one.
        own_rank = _key(time[job], wear_factor[job], length), place
        least = math.inf
        for other in range(tails.first_row[length] - tails.first_row[length - 1]):
            tail = tails.value[tails.first_row[length - 1] + other]
            value = tail[point] + fraction * (tail[point + 1] - tail[point])
            if value < least:
                follower = tails.jobs[other]
                if (_key(time[follower], wear_factor[follower], length), other) < own_rank:
                    least, place = value, other
