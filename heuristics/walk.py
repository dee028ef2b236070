"""The state that a local search keeps beside its plan, and how making a move updates both.

A *plan* holds each machine's sequence of jobs and services, with running sums of their times and
costs. A *walk* is one run of local search on a plan. A move edits one or two machines.

A *service* is maintenance that restores a machine's full performance.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.moves import Move, edit_count, write_sequence
from heuristics.parameters import Parameters
from wearcore.arrays import Bools, Floats, Ints
from wearcore.kernels.jit import inlined, subroutine
from wearcore.kernels.plan import Plan, refresh
from wearcore.kernels.random_bits import RandomState, random_state
from wearcore.kernels.shop import SERVICE, Shop

# A gain below this share of a plan's value is a rounding error.
_NO_GAIN = 1e-12


class Snapshot(NamedTuple):
    """A copy of the best plan so far. A machine's row is copied anew only if it is stale."""

    jobs: Ints
    length: Ints
    value: Floats  # It has one entry, since a kernel can change an array but not a field.
    is_stale: Bools  # for each machine, whether the plan has changed since the copy


class Walk(NamedTuple):
    """The state of one run of local search, apart from its plan."""

    machine_of: Ints  # each job
    position_of: Ints  # each job, on its machine
    machines_by_time: Ints  # for each job, all machines, the fastest first
    eligible_count: Ints  # for each job, how many of those can run it
    longest_block: int  # the most jobs that move together, unless they are a batch or a tail
    most_changeover: float  # Each step draws a limit of up to this on added changeover time.
    buffers: Ints  # room for two sequences
    seeks_makespan: bool  # A plan's value is then its makespan, and its cost only guides the steps.
    value: Floats  # one entry: that of the plan, as the last step left it
    best: Snapshot
    random: RandomState


def make_walk(shop: Shop, plan: Plan, key: str, seeks_makespan: bool = False) -> Walk:
    """Return the state of a search that starts from this plan. The ``key`` seeds it."""
    machine_of, position_of = np.zeros((2, len(shop.due)), np.int64)
    for machine, length in enumerate(plan.length):
        positions = np.flatnonzero(plan.jobs[machine, :length] != SERVICE)
        machine_of[plan.jobs[machine, positions]] = machine
        position_of[plan.jobs[machine, positions]] = positions
    most_changeover = math.inf
    if shop.has_changeovers:
        most_changeover = Parameters.most_changeover * shop.typical_changeover
    best = Snapshot(
        jobs=plan.jobs.copy(),
        length=plan.length.copy(),
        value=np.array([math.inf]),
        is_stale=np.zeros(len(plan.length), np.bool_),
    )
    return Walk(
        machine_of=machine_of,
        position_of=position_of,
        machines_by_time=np.argsort(shop.time.T.copy(), axis=1, kind="stable").astype(np.int64),
        eligible_count=(shop.time < math.inf).sum(axis=0, dtype=np.int64),
        longest_block=Parameters.longest_block,
        most_changeover=most_changeover,
        buffers=np.zeros((2, 2 * plan.jobs.shape[1]), np.int64),
        seeks_makespan=seeks_makespan,
        value=np.array([math.inf]),
        best=best,
        random=random_state(key),
    )


@subroutine
def make_move(shop: Shop, plan: Plan, walk: Walk, move: Move) -> None:
    """Apply a move to the plan and the walk, unless added services would overfill a row."""
    # Both new sequences are written out first, since each reads from the other's old one.
    lengths = (
        write_sequence(plan, move.first, walk.buffers[0]),
        write_sequence(plan, move.second, walk.buffers[1]),
    )
    if max(lengths) >= plan.jobs.shape[1]:
        return
    for side in range(edit_count(move)):
        machine, begin, _ = move[side].old
        for position in range(begin, lengths[side]):
            job = walk.buffers[side, position]
            plan.jobs[machine, position] = job
            if job != SERVICE:
                walk.machine_of[job] = machine
                walk.position_of[job] = position
        plan.length[machine] = lengths[side]
        walk.best.is_stale[machine] = True
        refresh(shop, plan, machine, begin)


@inlined
def keep_if_best(plan: Plan, best: Snapshot, value: float) -> None:
    """Copy the plan into ``best``, if its ``value`` is less than that of the copy there."""
    if not value < best.value[0] * (1 - _NO_GAIN):
        return
    best.value[0] = value
    for machine, length in enumerate(plan.length):
        if best.is_stale[machine]:
            best.is_stale[machine] = False
            best.length[machine] = length
            for position in range(length):
                best.jobs[machine, position] = plan.jobs[machine, position]
