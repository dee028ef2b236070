"""The cheapest exact cover of the jobs by listed columns, found by depth-first search."""

import math
from typing import NamedTuple

import numpy as np

from milp.columns.node import Columns, Jobs
from milp.columns.pricing.listing import Listing
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, is_raised, kernel
from wearcore.kernels.shop import NO_JOB, SERVICE


class _Sorted(NamedTuple):
    """Columns in order of cost, which is never negative."""

    jobs: Jobs  # padded with NO_JOB
    group: Ints
    cost: Floats
    idle_cost: Floats  # of an empty machine, for each group
    sizes: Ints  # the machines of each group


class Cover(NamedTuple):
    """If ``complete``, no cover costs less than ``cost``. ``columns`` is None if none was found."""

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


def cheapest_cover(
    listed: Listing, prizes: Floats, floors: Floats, budget: float, work: int, flag: Ints
) -> Cover:
    """Seek covers of a reduced cost below ``budget``, looking at no more than ``work`` columns."""
    reduced = listed.values(prizes) - floors[listed.columns.group]
    if sum(map(len, listed.members)) == 2:
        return _cheapest_pair(listed, np.maximum(0, reduced), -floors, len(prizes), budget)
    order, num_jobs = np.argsort(reduced, kind="stable"), len(prizes)
    columns, sizes = listed.columns.take(order), np.array([len(each) for each in listed.members])
    listing = _Sorted(*columns, np.maximum(0, reduced[order]), -floors, sizes)
    count, depth = len(listing.cost), int(listing.sizes.sum()) + 2
    sets = np.zeros((count, num_jobs // 64 + 1), np.int64)
    for jobs in listing.jobs.T.astype(np.int64):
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
        idle=listing.sizes.copy(),
    )
    stack.fitting[:count], starts[1] = np.arange(count), count
    complete, cost = _search(listing, stack, budget, work, flag)
    return Cover(
        complete, cost, columns.take(stack.best[stack.best >= 0]) if cost < budget else None
    )


def _cheapest_pair(
    listed: Listing, cost: Floats, idle: Floats, num_jobs: int, budget: float
) -> Cover:
    """On two machines, each job set has one partner: the other jobs.

    Sets are told apart by a sum of random keys. A clash could only lower the least cost.
    """
    keys = np.random.default_rng(0).integers(2**62, size=num_jobs + 2)
    keys[[NO_JOB, SERVICE]] = 0
    # An idle machine is one more column of each group.
    columns = Columns.joined([listed.columns, Columns.of([[]] * len(idle), range(len(idle)))])
    cost, sums = np.append(cost, idle), np.zeros(len(columns.group), np.int64)
    for jobs in columns.jobs.T:
        sums += keys[jobs]
    first, second = (np.flatnonzero(columns.group == group) for group in (0, len(idle) - 1))
    second = second[np.lexsort((cost[second], sums[second]))]
    wanted = keys.sum() - sums[first]
    partner = second[np.minimum(np.searchsorted(sums[second], wanted), len(second) - 1)]
    totals = np.where(sums[partner] == wanted, cost[first] + cost[partner], np.inf)
    best = int(totals.argmin())
    if not totals[best] < budget:
        return Cover(True, budget, None)
    return Cover(True, float(totals[best]), columns.take(np.array([first[best], partner[best]])))


@kernel
def _search(
    listing: _Sorted, stack: _Stack, budget: float, work: int, flag: Ints
) -> tuple[bool, float]:
    depth = 0
    _open_level(listing, stack, 0)
    while depth >= 0:
        column = _next_choice(listing, stack, depth, budget)
        if column < 0:
            depth -= 1
            if depth >= 0:
                _toggle(listing, stack, stack.chosen[depth], 1)
            continue
        size = stack.starts[depth + 1] - stack.starts[depth]
        work -= size + len(stack.uses)
        if work < 0 or is_raised(flag) or stack.starts[depth + 1] + size > len(stack.fitting):
            return False, budget
        stack.chosen[depth] = column
        _toggle(listing, stack, column, -1)
        depth += 1
        stack.spent[depth] = stack.spent[depth - 1] + listing.cost[column]
        _keep_fitting(listing, stack, depth, budget)
        work -= (stack.starts[depth + 1] - stack.starts[depth]) * listing.jobs.shape[1]
        _open_level(listing, stack, depth)
        if stack.job[depth] == NO_JOB:
            total = stack.spent[depth]
            for group, idle in enumerate(stack.idle):
                total += idle * listing.idle_cost[group]
            if total < budget:
                budget = total
                for level in range(len(stack.best)):
                    stack.best[level] = stack.chosen[level] if level < depth else -1
    return True, budget


@inlined
def _toggle(listing: _Sorted, stack: _Stack, column: int, machines: int) -> None:
    stack.idle[listing.group[column]] += machines
    for word in range(len(stack.covered)):
        stack.covered[word] ^= stack.sets[column, word]


@inlined
def _keep_fitting(listing: _Sorted, stack: _Stack, depth: int, budget: float) -> None:
    end = stack.starts[depth]
    for place in range(stack.starts[depth - 1], stack.starts[depth]):
        column = stack.fitting[place]
        # Costs only add up, and the columns that follow cost no less.
        if stack.spent[depth] + listing.cost[column] >= budget:
            break
        overlap = 0
        for word in range(len(stack.covered)):
            overlap |= stack.covered[word] & stack.sets[column, word]
        if overlap == 0 and stack.idle[listing.group[column]] > 0:
            stack.fitting[end] = column
            end += 1
    stack.starts[depth + 1] = end


@inlined
def _open_level(listing: _Sorted, stack: _Stack, depth: int) -> None:
    """Choose the uncovered job that the fewest columns hold."""
    stack.uses[:] = 0
    for place in range(stack.starts[depth], stack.starts[depth + 1]):
        for job in listing.jobs[stack.fitting[place]]:
            if job >= 0:
                stack.uses[job] += 1
    fewest, stack.job[depth] = math.inf, NO_JOB
    for job, uses in enumerate(stack.uses):
        if uses < fewest and not stack.covered[job >> 6] >> (job & 63) & 1:
            fewest, stack.job[depth] = uses, job
    stack.cursor[depth] = stack.starts[depth]


@inlined
def _next_choice(listing: _Sorted, stack: _Stack, depth: int, budget: float) -> int:
    job = stack.job[depth]
    while job != NO_JOB and stack.cursor[depth] < stack.starts[depth + 1]:
        column: int = stack.fitting[stack.cursor[depth]]
        stack.cursor[depth] += 1
        if stack.spent[depth] + listing.cost[column] >= budget:
            break
        if stack.sets[column, job >> 6] >> (job & 63) & 1:
            return column
    return -1
