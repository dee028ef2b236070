"""Set partitioning over enumerated columns, by depth-first search."""

import math
from typing import NamedTuple

import numpy as np

from milp.columns.node import Columns, Sequences
from milp.columns.pricing.enumeration import Enumeration
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, is_raised, kernel
from wearcore.kernels.shop import NO_JOB
from wearcore.work import JOB_TIMED, WORK


class _Sorted(NamedTuple):
    """Columns in order of cost, which is never negative."""

    jobs: Sequences  # padded with NO_JOB
    group: Ints
    cost: Floats
    idle_cost: Floats  # of an empty machine, for each group
    sizes: Ints  # the machines of each group


class Partition(NamedTuple):
    """If ``complete``, no partition costs less than ``cost``. ``columns`` is the one found."""

    complete: bool
    cost: float
    columns: Columns | None


class _Stack(NamedTuple):
    """Level d has the columns that fit beside the first d choices, from ``starts[d]`` on."""

    fitting: Ints
    starts: Ints
    cursor: Ints
    job: Ints  # the job that the level's choices cover
    spent: Floats
    chosen: Ints
    best: Ints
    uses: Ints  # of each job, by the newest level's columns
    covered: Ints  # a bit for each job
    sets: Ints  # the same bits, for each column
    idle: Ints


def cheapest_partition(
    enumerated: Enumeration,
    duals: Floats,
    pricing_bounds: Floats,
    budget: float,
    work: int,
    flag: Ints,
) -> Partition:
    """Seek partitions of a reduced cost below ``budget``, looking at up to ``work`` columns."""
    reduced = enumerated.values(duals) - pricing_bounds[enumerated.columns.group]
    order, num_jobs = np.argsort(reduced, kind="stable"), len(duals)
    columns, sizes = (
        enumerated.columns.take(order),
        np.array([len(each) for each in enumerated.members]),
    )
    enumeration = _Sorted(*columns, np.maximum(0, reduced[order]), -pricing_bounds, sizes)
    count, depth = len(enumeration.cost), int(enumeration.sizes.sum()) + 2
    sets = np.zeros((count, num_jobs // 64 + 1), np.int64)
    for jobs in enumeration.jobs.T.astype(np.int64):
        held = np.flatnonzero(jobs >= 0)
        sets[held, jobs[held] >> 6] |= 1 << (jobs[held] & 63)
    starts, cursor, job, chosen = np.zeros((4, depth), np.int64)
    stack = _Stack(
        fitting=np.empty(count * min(depth, 16) + 1, np.int64),
        starts=starts,
        cursor=cursor,
        job=job,
        spent=np.zeros(depth),
        chosen=chosen,
        best=np.full(depth, -1, np.int64),
        uses=np.zeros(num_jobs, np.int64),
        covered=np.zeros(sets.shape[1], np.int64),
        sets=sets,
        idle=enumeration.sizes.copy(),
    )
    stack.fitting[:count], starts[1] = np.arange(count), count
    complete, cost = _search(enumeration, stack, budget, work, flag)
    return Partition(
        complete, cost, columns.take(stack.best[stack.best >= 0]) if cost < budget else None
    )


@kernel
def _search(
    enumeration: _Sorted, stack: _Stack, budget: float, work: int, flag: Ints
) -> tuple[bool, float]:
    depth = 0
    _open_level(enumeration, stack, 0)
    while depth >= 0:
        column = _next_choice(enumeration, stack, depth, budget)
        if column < 0:
            depth -= 1
            if depth >= 0:
                _toggle(enumeration, stack, stack.chosen[depth], 1)
            continue
        size = stack.starts[depth + 1] - stack.starts[depth]
        work -= size + len(stack.uses)
        flag[WORK] += JOB_TIMED * (size + len(stack.uses))
        if work < 0 or is_raised(flag) or stack.starts[depth + 1] + size > len(stack.fitting):
            return False, budget
        stack.chosen[depth] = column
        _toggle(enumeration, stack, column, -1)
        depth += 1
        stack.spent[depth] = stack.spent[depth - 1] + enumeration.cost[column]
        _keep_fitting(enumeration, stack, depth, budget)
        work -= (stack.starts[depth + 1] - stack.starts[depth]) * enumeration.jobs.shape[1]
        _open_level(enumeration, stack, depth)
        if stack.job[depth] == NO_JOB:
            total = stack.spent[depth]
            for group, idle in enumerate(stack.idle):
                total += idle * enumeration.idle_cost[group]
            if total < budget:
                budget = total
                for level in range(len(stack.best)):
                    stack.best[level] = stack.chosen[level] if level < depth else -1
    return True, budget


@inlined
def _toggle(enumeration: _Sorted, stack: _Stack, column: int, machines: int) -> None:
    stack.idle[enumeration.group[column]] += machines
    for word in range(len(stack.covered)):
        stack.covered[word] ^= stack.sets[column, word]


@inlined
def _keep_fitting(enumeration: _Sorted, stack: _Stack, depth: int, budget: float) -> None:
    end = stack.starts[depth]
    for place in range(stack.starts[depth - 1], stack.starts[depth]):
        column = stack.fitting[place]
        # Costs only add up, and the columns that follow cost no less.
        if stack.spent[depth] + enumeration.cost[column] >= budget:
            break
        overlap = 0
        for word in range(len(stack.covered)):
            overlap |= stack.covered[word] & stack.sets[column, word]
        if overlap == 0 and stack.idle[enumeration.group[column]] > 0:
            stack.fitting[end] = column
            end += 1
    stack.starts[depth + 1] = end


@inlined
def _open_level(enumeration: _Sorted, stack: _Stack, depth: int) -> None:
    """Choose the uncovered job that the fewest columns hold."""
    stack.uses[:] = 0
    for place in range(stack.starts[depth], stack.starts[depth + 1]):
        for job in enumeration.jobs[stack.fitting[place]]:
            if job >= 0:
                stack.uses[job] += 1
    fewest, stack.job[depth] = math.inf, NO_JOB
    for job, uses in enumerate(stack.uses):
        if uses < fewest and not stack.covered[job >> 6] >> (job & 63) & 1:
            fewest, stack.job[depth] = uses, job
    stack.cursor[depth] = stack.starts[depth]


@inlined
def _next_choice(enumeration: _Sorted, stack: _Stack, depth: int, budget: float) -> int:
    job = stack.job[depth]
    while job != NO_JOB and stack.cursor[depth] < stack.starts[depth + 1]:
        column: int = stack.fitting[stack.cursor[depth]]
        stack.cursor[depth] += 1
        if stack.spent[depth] + enumeration.cost[column] >= budget:
            break
        if stack.sets[column, job >> 6] >> (job & 63) & 1:
            return column
    return -1
