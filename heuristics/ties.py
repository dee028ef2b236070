"""Deciding which of two plans of equal cost is the better one to hand to a planner.

A plan holds each machine's sequence of jobs and services, and a move changes one or two of them.
Each sequence gets a score of several faults, which are compared in order of importance.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

from typing import NamedTuple

import numpy as np

from heuristics.moves import Move, edit_count, write_sequence
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, subroutine
from wearcore.kernels.plan import Plan, state_at
from wearcore.kernels.shop import SERVICE, Shop, advance, changeover_time, job_cost

# A fault that changes by no more than this counts as unchanged.
_NO_CHANGE = 1e-9
# A job's rank is compared with those of at most this many positions before it.
_LOOK_BACK = 16


class TieBreak(NamedTuple):
    """What to prefer among plans of equal cost. The arrays have an entry for each job.

    Jobs of one ``group`` that run in a row should do so by rising ``rank``. Without a ``horizon``,
    that is all. With one, which is the plan's last finish, changeovers and finishing times count
    too. So does the tardiness, with the ranks as due dates and at each job's ``weight``.
    """

    group: Ints
    rank: Floats
    horizon: float = 0.0
    weight: Floats = np.zeros(0)


NO_TIE_BREAK = TieBreak(np.zeros(0, np.int64), np.zeros(0))


class _Score(NamedTuple):
    """One machine's faults, the gravest first. Times are shares of the horizon."""

    tardiness: float
    changeovers: float  # how many take any time
    inversions: float  # pairs of jobs that are out of order
    overrun: float  # how far the machine ends past the horizon
    end: float  # to the 8th power, so that the latest machines count by far the most
    finishes: float  # the sum of the jobs' finishing times


@subroutine
def wins_tie(shop: Shop, plan: Plan, tie_break: TieBreak, move: Move, buffer: Ints) -> bool:
    """Return whether a move lessens the gravest kind of fault that it changes.

    ``buffer`` is room for one sequence.
    """
    tardiness = changeovers = inversions = overrun = end = finishes = 0.0
    for side in range(edit_count(move)):
        machine = move[side].old.machine
        old = _score(shop, plan, tie_break, machine, plan.jobs[machine, : plan.length[machine]])
        length = write_sequence(plan, move[side], buffer)
        new = _score(shop, plan, tie_break, machine, buffer[:length])
        tardiness += new.tardiness - old.tardiness
        changeovers += new.changeovers - old.changeovers
        inversions += new.inversions - old.inversions
        overrun += new.overrun - old.overrun
        end += new.end - old.end
        finishes += new.finishes - old.finishes
    for change in tardiness, changeovers, inversions, overrun, end, finishes:
        if not abs(change) <= _NO_CHANGE:
            return change < 0
    return False


@subroutine
def _score(shop: Shop, plan: Plan, tie_break: TieBreak, machine: int, sequence: Ints) -> _Score:
    """Return the faults that a machine would have if it ran this sequence from its start."""
    inversions = _count_inversions(tie_break, sequence)
    horizon = tie_break.horizon
    if horizon == 0:
        return _Score(0.0, 0.0, inversions, 0.0, 0.0, 0.0)
    state = state_at(plan, machine, 0)
    tardiness = changeovers = finishes = end = 0.0
    for job in sequence:
        family_before = state.family
        state, _ = advance(shop, machine, job, state)
        if job == SERVICE:
            continue
        tardiness += job_cost(tie_break.weight[job], tie_break.rank[job], state.time) / horizon
        if changeover_time(shop, machine, family_before, state.family) > 0:
            changeovers += 1
        end = state.time / horizon
        finishes += end
    return _Score(tardiness, changeovers, inversions, max(0.0, end - 1), end**8, finishes)


@inlined
def _count_inversions(tie_break: TieBreak, sequence: Ints) -> float:
    """Return how many nearby pairs of jobs, within a run of one group, are against their ranks."""
    count = 0.0
    for position, job in enumerate(sequence):
        if job == SERVICE:
            continue
        for before in range(position - 1, max(-1, position - 1 - _LOOK_BACK), -1):
            earlier = sequence[before]
            if earlier == SERVICE:
                continue
            if tie_break.group[earlier] != tie_break.group[job]:
                break
            if tie_break.rank[earlier] > tie_break.rank[job]:
                count += 1
    return count
