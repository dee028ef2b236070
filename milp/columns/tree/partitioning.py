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


class Packing(NamedTuple):
    """Columns, of which some must cover each job once, within the room of each group."""

    jobs: Sequences  # padded with NO_JOB
    group: Ints
    cost: Floats  # never negative
    size: Floats
    room: Floats  # of each group
    idle_cost: Floats  # for each unit of a group's room that is not used
    num_jobs: int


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
    idle: Floats  # by level, the room that each group has left


def cheapest_partition(
    enumerated: Enumeration,
    duals: Floats,
    pricing_bounds: Floats,
    budget: float,
    work: int,
    flag: Ints,
    penalty: Floats | None = None,
) -> Partition:
    """Seek partitions of a reduced cost below ``budget``, looking at up to ``work`` columns.

    A job with a finite ``penalty`` may be left out at that cost.
    """
    columns = enumerated.columns
    reduced = enumerated.values(duals) - pricing_bounds[columns.group]
    room = [len(machines) for machines in enumerated.members]
    idle_cost = -pricing_bounds
    if penalty is not None:
        # Each job that is left out is a column of one more group, which has room for all.
        jobs = np.flatnonzero(penalty < np.inf)
        left_out = Columns(jobs[:, None].astype(np.int16), np.full(len(jobs), len(room)))
        columns = Columns.joined([columns, left_out])
        reduced = np.append(reduced, penalty[jobs] - duals[jobs])
        room.append(len(jobs))
        idle_cost = np.append(idle_cost, 0.0)
    sizes = np.ones(len(reduced))
    packing = Packing(*columns, reduced, sizes, np.array(room, float), idle_cost, len(duals))
    found = search_partitions(packing, budget, work, flag)
    if found.columns is None:
        return found
    return found._replace(columns=found.columns.take(found.columns.group < len(pricing_bounds)))


def search_partitions(packing: Packing, budget: float, work: int, flag: Ints) -> Partition:
    """Seek the cheapest partition below ``budget``, looking at up to ``work`` columns."""
    order = np.argsort(packing.cost, kind="stable")
    columns = Columns(packing.jobs, packing.group).take(order)
    enumeration = packing._replace(
        jobs=columns.jobs,
        group=columns.group,
        cost=np.maximum(0, packing.cost[order]),
        size=packing.size[order],
    )
    count = len(order)
    num_jobs = packing.num_jobs
    depth = num_jobs + 2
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
        idle=np.tile(packing.room, (depth, 1)),
    )
    stack.fitting[:count], starts[1] = np.arange(count), count
    complete, cost = _search(enumeration, stack, budget, work, flag)
    return Partition(
        complete, cost, columns.take(stack.best[stack.best >= 0]) if cost < budget else None
    )


@kernel
def _search(
    enumeration: Packing, stack: _Stack, budget: float, work: int, flag: Ints
) -> tuple[bool, float]:
    depth = 0
    _open_level(enumeration, stack, 0)
    while depth >= 0:
        column = _next_choice(enumeration, stack, depth, budget)
        if column < 0:
            depth -= 1
            if depth >= 0:
                _toggle(stack, stack.chosen[depth])
            continue
        size = stack.starts[depth + 1] - stack.starts[depth]
        work -= size + len(stack.uses)
        flag[WORK] += JOB_TIMED * (size + len(stack.uses))
        if work < 0 or is_raised(flag) or stack.starts[depth + 1] + size > len(stack.fitting):
            return False, budget
        stack.chosen[depth] = column
        _toggle(stack, column)
        depth += 1
        for group, idle in enumerate(stack.idle[depth - 1]):
            stack.idle[depth, group] = idle
        stack.idle[depth, enumeration.group[column]] -= enumeration.size[column]
        stack.spent[depth] = stack.spent[depth - 1] + enumeration.cost[column]
        _keep_fitting(enumeration, stack, depth, budget)
        work -= (stack.starts[depth + 1] - stack.starts[depth]) * enumeration.jobs.shape[1]
        _open_level(enumeration, stack, depth)
        if stack.job[depth] == NO_JOB:
            total = stack.spent[depth]
            for group, idle in enumerate(stack.idle[depth]):
                total += idle * enumeration.idle_cost[group]
            if total < budget:
                budget = total
                for level in range(len(stack.best)):
                    stack.best[level] = stack.chosen[level] if level < depth else -1
    return True, budget


@inlined
def _toggle(stack: _Stack, column: int) -> None:
    """Cover a column's jobs, or uncover them again."""
    for word in range(len(stack.covered)):
        stack.covered[word] ^= stack.sets[column, word]


@inlined
def _keep_fitting(enumeration: Packing, stack: _Stack, depth: int, budget: float) -> None:
    end = stack.starts[depth]
    for place in range(stack.starts[depth - 1], stack.starts[depth]):
        column = stack.fitting[place]
        # Costs only add up, and the columns that follow cost no less.
        if stack.spent[depth] + enumeration.cost[column] >= budget:
            break
        overlap = 0
        for word in range(len(stack.covered)):
            overlap |= stack.covered[word] & stack.sets[column, word]
        if (
            overlap == 0
            and stack.idle[depth, enumeration.group[column]] >= enumeration.size[column]
        ):
            stack.fitting[end] = column
            end += 1
    stack.starts[depth + 1] = end


@inlined
def _open_level(enumeration: Packing, stack: _Stack, depth: int) -> None:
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
def _next_choice(enumeration: Packing, stack: _Stack, depth: int, budget: float) -> int:
    job = stack.job[depth]
    while job != NO_JOB and stack.cursor[depth] < stack.starts[depth + 1]:
        column: int = stack.fitting[stack.cursor[depth]]
        stack.cursor[depth] += 1
        if stack.spent[depth] + enumeration.cost[column] >= budget:
            break
        if stack.sets[column, job >> 6] >> (job & 63) & 1:
            return column
    return -1
