"""Which of two plans of equal cost is the better one to hand to a planner."""

from typing import NamedTuple

import numpy as np

from heuristics.moves import Move, edit_count, write_sequence
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, subroutine
from wearcore.kernels.plan import Plan, state_at
from wearcore.kernels.shop import SERVICE, Shop, advance, changeover_time, job_cost

# Times that differ by less than this share of the horizon count as equal.
_SAME_TIME = 1e-9
# A job's order is compared with that of at most this many jobs before it.
_LOOK_BACK = 16


class Ties(NamedTuple):
    """What to prefer among equal plans.

    Jobs of one ``group`` that run in a row should do so by rising ``rank``. With a ``horizon``,
    which is the plan's last finish, changeovers and finishing times count too. So does the
    tardiness against ``rank``, before all else, at each job's ``weight``.
    """

    group: Ints
    rank: Floats
    horizon: float = 0.0
    weight: Floats = np.zeros(0)


NO_TIES = Ties(np.zeros(0, np.int64), np.zeros(0))


class _Score(NamedTuple):
    """One machine's faults, the gravest first. Times are shares of the horizon."""

    tardiness: float
    changeovers: float
    inversions: float  # pairs of jobs that are out of order
    overrun: float  # of the horizon
    end: float  # to the 8th power, so that the latest machines count by far the most
    finishes: float


@subroutine
def wins_tie(shop: Shop, plan: Plan, ties: Ties, move: Move, buffer: Ints) -> bool:
    """Return whether a move lessens the gravest kind of fault that it changes."""
    tardiness = changeovers = inversions = overrun = end = finishes = 0.0
    for side in range(edit_count(move)):
        machine = move[side].old.machine
        old = _score(shop, plan, ties, machine, plan.jobs[machine, : plan.length[machine]])
        length = write_sequence(plan, move[side], buffer)
        new = _score(shop, plan, ties, machine, buffer[:length])
        tardiness += new.tardiness - old.tardiness
        changeovers += new.changeovers - old.changeovers
        inversions += new.inversions - old.inversions
        overrun += new.overrun - old.overrun
        end += new.end - old.end
        finishes += new.finishes - old.finishes
    for change in tardiness, changeovers, inversions, overrun, end, finishes:
        if not abs(change) <= _SAME_TIME:
            return change < 0
    return False


@subroutine
def _score(shop: Shop, plan: Plan, ties: Ties, machine: int, sequence: Ints) -> _Score:
    inversions = _count_inversions(ties, sequence)
    if ties.horizon == 0:
        return _Score(0.0, 0.0, inversions, 0.0, 0.0, 0.0)
    state = state_at(plan, machine, 0)
    tardiness = changeovers = finishes = end = 0.0
    for job in sequence:
        family = state.family
        state, _ = advance(shop, machine, job, state)
        if job != SERVICE:
            tardiness += job_cost(ties.weight[job], ties.rank[job], state.time) / ties.horizon
            changeovers += changeover_time(shop, machine, family, state.family) > 0
            end = state.time / ties.horizon
            finishes += end
    return _Score(tardiness, changeovers, inversions, max(0.0, end - 1), end**8, finishes)


@inlined
def _count_inversions(ties: Ties, sequence: Ints) -> float:
    """Return how many pairs of jobs, within runs of one group, are against their ranks."""
    count = 0.0
    for position, job in enumerate(sequence):
        if job == SERVICE:
            continue
        for before in range(position - 1, max(-1, position - 1 - _LOOK_BACK), -1):
            earlier = sequence[before]
            if earlier == SERVICE:
                continue
            if ties.group[earlier] != ties.group[job]:
                break
            count += ties.rank[earlier] > ties.rank[job]
    return count
