"""Set partitioning by depth-first search: the cheapest columns that cover each job exactly once.

A *column* is a set of jobs for one *group* of machines. At each *depth* of the search, the
uncovered job that the fewest columns hold is picked, and each of those columns is tried in turn. A
column *fits* if it shares no job with those chosen, its group has room for it, and it keeps the
cost below the *budget*. The budget falls to the cost of each partition that is found.
"""

import math
from typing import NamedTuple

import numpy as np

from milp.columns.node import Columns, Sequences
from milp.columns.pricing.enumeration import Enumeration
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, kernel, should_stop
from wearcore.kernels.shop import NO_JOB
from wearcore.work import JOB_TIMED, WORK

_NO_COLUMN = -1
# The lists of fitting columns shrink fast with depth, so all together get room for so many copies.
_MOST_FULL_LISTS = 16


class PartitioningProblem(NamedTuple):
    """A set partitioning problem, in which the sizes of a group's columns must fit in its room."""

    jobs: Sequences  # by column, padded with NO_JOB
    group: Ints  # by column
    cost: Floats  # by column, and never negative
    size: Floats  # by column
    room: Floats  # by group
    idle_cost: Floats  # by group, for each unit of its room that is not used
    num_jobs: int


class Partition(NamedTuple):
    """The result of a search. If it is ``complete``, no partition costs less than ``cost``.

    ``columns`` is the best partition found. If there is none, ``cost`` is the budget.
    """

    complete: bool
    cost: float
    columns: Columns | None


class _Stack(NamedTuple):
    """The state of the search. Sets of jobs are rows of 64-bit words."""

    fitting: Ints  # the columns that fit at each depth, one list after the other
    starts: Ints  # by depth: where its list begins
    cursor: Ints  # by depth: the next place in its list to try
    job: Ints  # by depth: the job to cover, or NO_JOB if all are covered
    spent: Floats  # by depth: the cost of the columns chosen before it
    room_left: Floats  # by depth, then group
    chosen: Ints  # by depth: the column being tried
    best: Ints  # the columns of the best partition, and then _NO_COLUMN
    covered: Ints  # the jobs of the chosen columns
    job_sets: Ints  # by column
    holders: Ints  # scratch space, by job: how many fitting columns hold it


def cheapest_partition(
    enumeration: Enumeration,
    duals: Floats,
    pricing_bounds: Floats,
    gap: float,
    work: int,
    flag: Ints,
    leave_out_cost: Floats | None = None,
) -> Partition:
    """Seek the best schedule of enumerated columns that is within ``gap`` of the Lagrangian bound.

    The result's cost counts from that bound: it is the sum of the reduced costs under these duals
    and pricing bounds. The search looks at up to ``work`` columns. A job with a finite
    ``leave_out_cost`` may be left uncovered at that cost.
    """
    columns = enumeration.columns
    reduced_costs = enumeration.values(duals) - pricing_bounds[columns.group]
    room = [len(machines) for machines in enumeration.members]
    # An idle machine runs the empty column, whose value is 0.
    idle_cost = -pricing_bounds
    if leave_out_cost is not None:
        # Each job that is left out is a column of one more group, which has room for all.
        jobs = np.flatnonzero(leave_out_cost < np.inf)
        left_out = Columns(jobs[:, None].astype(np.int16), np.full(len(jobs), len(room)))
        columns = Columns.joined([columns, left_out])
        reduced_costs = np.append(reduced_costs, leave_out_cost[jobs] - duals[jobs])
        room.append(len(jobs))
        idle_cost = np.append(idle_cost, 0.0)
    packing = PartitioningProblem(
        jobs=columns.jobs,
        group=columns.group,
        cost=reduced_costs,
        size=np.ones(len(reduced_costs)),
        room=np.array(room, float),
        idle_cost=idle_cost,
        num_jobs=len(duals),
    )
    found = search_partitions(packing, gap, work, flag)
    if found.columns is None:
        return found
    is_on_machine = found.columns.group < len(pricing_bounds)
    return found._replace(columns=found.columns.take(is_on_machine))


def search_partitions(
    packing: PartitioningProblem, budget: float, work: int, flag: Ints
) -> Partition:
    """Seek the cheapest partition below ``budget``, looking at up to ``work`` columns."""
    order = np.argsort(packing.cost, kind="stable")
    columns = Columns(packing.jobs, packing.group).take(order)
    cheapest_first = packing._replace(
        jobs=columns.jobs,
        group=columns.group,
        cost=np.maximum(0, packing.cost[order]),
        size=packing.size[order],
    )
    stack = _make_stack(cheapest_first)
    complete, cost = _search(cheapest_first, stack, budget, work, flag)
    best = columns.take(stack.best[stack.best >= 0]) if cost < budget else None
    return Partition(complete, cost, best)


def _make_stack(packing: PartitioningProblem) -> _Stack:
    """Return the state before any choice, in which every column is listed as fitting."""
    count = len(packing.cost)
    depths = packing.num_jobs + 2
    job_sets = np.zeros((count, packing.num_jobs // 64 + 1), np.int64)
    for jobs in packing.jobs.T.astype(np.int64):
        columns = np.flatnonzero(jobs >= 0)
        job_sets[columns, jobs[columns] >> 6] |= 1 << (jobs[columns] & 63)
    stack = _Stack(
        fitting=np.empty(count * min(depths, _MOST_FULL_LISTS) + 1, np.int64),
        starts=np.zeros(depths, np.int64),
        cursor=np.zeros(depths, np.int64),
        job=np.zeros(depths, np.int64),
        spent=np.zeros(depths),
        room_left=np.tile(packing.room, (depths, 1)),
        chosen=np.zeros(depths, np.int64),
        best=np.full(depths, _NO_COLUMN, np.int64),
        covered=np.zeros(job_sets.shape[1], np.int64),
        job_sets=job_sets,
        holders=np.zeros(packing.num_jobs, np.int64),
    )
    stack.fitting[:count] = np.arange(count)
    stack.starts[1] = count
    return stack


@kernel
def _search(
    packing: PartitioningProblem, stack: _Stack, budget: float, work: int, flag: Ints
) -> tuple[bool, float]:
    """Search columns that are sorted by cost, and leave the best partition in the stack.

    Return whether the search finished, without running out of work or room or being stopped, and
    the final budget.
    """
    depth = 0
    _pick_job(packing, stack, 0)
    while depth >= 0:
        column = _next_column(packing, stack, depth, budget)
        if column < 0:
            depth -= 1
            if depth >= 0:
                _toggle_cover(stack, stack.chosen[depth])
            continue
        listed = stack.starts[depth + 1] - stack.starts[depth]
        work -= listed + len(stack.holders)
        flag[WORK] += JOB_TIMED * (listed + len(stack.holders))
        if work < 0 or should_stop(flag) or stack.starts[depth + 1] + listed > len(stack.fitting):
            return False, budget
        _choose_column(packing, stack, depth, column)
        depth += 1
        _list_fitting(packing, stack, depth, budget)
        work -= (stack.starts[depth + 1] - stack.starts[depth]) * packing.jobs.shape[1]
        _pick_job(packing, stack, depth)
        if stack.job[depth] == NO_JOB:
            budget = _record_partition(packing, stack, depth, budget)
    return True, budget


@inlined
def _choose_column(packing: PartitioningProblem, stack: _Stack, depth: int, column: int) -> None:
    """Choose a column at a depth: cover its jobs, and set the next depth's room and cost."""
    stack.chosen[depth] = column
    _toggle_cover(stack, column)
    for group, room in enumerate(stack.room_left[depth]):
        stack.room_left[depth + 1, group] = room
    stack.room_left[depth + 1, packing.group[column]] -= packing.size[column]
    stack.spent[depth + 1] = stack.spent[depth] + packing.cost[column]


@inlined
def _record_partition(
    packing: PartitioningProblem, stack: _Stack, depth: int, budget: float
) -> float:
    """Keep the chosen columns as the best, if they and the idle room cost less than the budget.

    Return the new budget.
    """
    total: float = stack.spent[depth]
    for group, room in enumerate(stack.room_left[depth]):
        total += room * packing.idle_cost[group]
    if total < budget:
        for level in range(len(stack.best)):
            stack.best[level] = stack.chosen[level] if level < depth else _NO_COLUMN
        return total
    return budget


@inlined
def _toggle_cover(stack: _Stack, column: int) -> None:
    """Mark a column's jobs as covered, or as uncovered again."""
    for word in range(len(stack.covered)):
        stack.covered[word] ^= stack.job_sets[column, word]


@inlined
def _list_fitting(packing: PartitioningProblem, stack: _Stack, depth: int, budget: float) -> None:
    """List the columns that fit at a depth, from those that did at the depth before."""
    end = stack.starts[depth]
    for place in range(stack.starts[depth - 1], stack.starts[depth]):
        column = stack.fitting[place]
        # Costs only add up, and the columns that follow cost no less.
        if stack.spent[depth] + packing.cost[column] >= budget:
            break
        overlap = 0
        for word in range(len(stack.covered)):
            overlap |= stack.covered[word] & stack.job_sets[column, word]
        if overlap == 0 and stack.room_left[depth, packing.group[column]] >= packing.size[column]:
            stack.fitting[end] = column
            end += 1
    stack.starts[depth + 1] = end


@inlined
def _pick_job(packing: PartitioningProblem, stack: _Stack, depth: int) -> None:
    """Pick the uncovered job that the fewest fitting columns hold, and rewind the cursor."""
    stack.holders[:] = 0
    for place in range(stack.starts[depth], stack.starts[depth + 1]):
        for job in packing.jobs[stack.fitting[place]]:
            if job >= 0:
                stack.holders[job] += 1
    fewest = math.inf
    stack.job[depth] = NO_JOB
    for job, holders in enumerate(stack.holders):
        if holders < fewest and not stack.covered[job >> 6] >> (job & 63) & 1:
            fewest = holders
            stack.job[depth] = job
    stack.cursor[depth] = stack.starts[depth]


@inlined
def _next_column(packing: PartitioningProblem, stack: _Stack, depth: int, budget: float) -> int:
    """Return the next fitting column that holds a depth's job, or else ``_NO_COLUMN``."""
    job = stack.job[depth]
    while job != NO_JOB and stack.cursor[depth] < stack.starts[depth + 1]:
        column: int = stack.fitting[stack.cursor[depth]]
        stack.cursor[depth] += 1
        if stack.spent[depth] + packing.cost[column] >= budget:
            break
        if stack.job_sets[column, job >> 6] >> (job & 63) & 1:
            return column
    return _NO_COLUMN
