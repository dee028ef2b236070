"""What a local search keeps beside its plan, and how it makes a move."""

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

# Of a total: a gain below this is a rounding error.
_NO_GAIN = 1e-12


class Snapshot(NamedTuple):
    """A copy of the best plan so far."""

    jobs: Ints
    length: Ints
    value: Floats  # one entry
    is_stale: Bools  # for each machine, whether the plan has changed since the copy


class Walk(NamedTuple):
    """The state of one local search. Its arrays have an entry for each job, unless stated."""

    machine_of: Ints
    position_of: Ints
    fastest: Ints  # the machines, by the job's base time on them
    eligible_count: Ints  # how many of those can run it
    longest_block: int
    most_changeover: float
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
    is_stale = np.zeros(len(plan.length), np.bool_)
    return Walk(
        machine_of=machine_of,
        position_of=position_of,
        fastest=np.argsort(shop.time.T.copy(), axis=1, kind="stable").astype(np.int64),
        eligible_count=(shop.time < math.inf).sum(axis=0, dtype=np.int64),
        longest_block=Parameters.longest_block,
        most_changeover=most_changeover,
        buffers=np.zeros((2, 2 * plan.jobs.shape[1]), np.int64),
        seeks_makespan=seeks_makespan,
        value=np.array([math.inf]),
        best=Snapshot(plan.jobs.copy(), plan.length.copy(), np.array([math.inf]), is_stale),
        random=random_state(key),
    )


@subroutine
def make_move(shop: Shop, plan: Plan, walk: Walk, move: Move) -> None:
    """Change the plan, unless a machine would get more services than its row has room for."""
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
    """Copy the plan, which has this value, if it is the best so far."""
    if not value < best.value[0] * (1 - _NO_GAIN):
        return
    best.value[0] = value
    for machine, length in enumerate(plan.length):
        if best.is_stale[machine]:
            best.is_stale[machine] = False
            best.length[machine] = length
            for position in range(length):
                best.jobs[machine, position] = plan.jobs[machine, position]
