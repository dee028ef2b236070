"""Heuristic pricing: iterated local search for sequences of low value. It proves nothing.

Each job has a *dual*, or price, and a sequence's *value* is its cost less its jobs' duals. Each
*group* of identical machines has a search of its own, on the group's first machine. A *descent*
drops, adds and trades jobs while that lowers the value. A *kick* then changes the best sequence a
little at random, and another descent follows. The sequence being changed is held in a ``Plan``.

A *service* is maintenance that restores a machine's full performance.
"""

import math
from typing import NamedTuple

import numpy as np

from milp.columns.node import Columns, Groups, Sequences
from milp.columns.pool import Pool
from milp.columns.workers import Workers
from wearcore.arrays import Bools, Floats, Ints
from wearcore.kernels.jit import inlined, kernel, should_stop, subroutine
from wearcore.kernels.plan import (
    Plan,
    best_insertion,
    insert,
    machine_cost,
    make_plan,
    refresh,
    remove,
)
from wearcore.kernels.random_bits import (
    RandomState,
    extend_hash,
    random_below,
    random_state,
    uniform,
)
from wearcore.kernels.shop import NO_JOB, SERVICE, Shop, cost_at_finish, job_work
from wearcore.work import WORK

_SEQUENCES_PER_GROUP = 8
_JOBS_PER_KICK = 2
# A longer sequence gets no more kicks than one of this length, since each descent is slow.
_LONG_SEQUENCE = 15
# Arrays by job end in so many spare entries, so that SERVICE, which is -2, can index them too.
_SPARE_ENTRIES = 2


class SearchEffort(NamedTuple):
    """How far to search, for each job of the starting sequence."""

    kicks_per_job: float
    candidates_per_job: int  # Only the most attractive jobs are candidates for adding.


class _Task(NamedTuple):
    """What one call asks of the searches of all groups."""

    machines: Ints  # the first of each group
    starts: Sequences  # a padded sequence for each group
    duals: Floats  # with the spare entries, which are 0
    tolerance: float  # A move must gain more than this.
    effort: SearchEffort


class _Search(NamedTuple):
    """One group's search. It has a few *slots*, for the best job sets that it has met."""

    jobs: Sequences  # by slot: the set's best order
    length: Ints  # by slot, and 0 if the slot is empty
    value: Floats  # by slot
    hash: Ints  # by slot: of the set, whatever its order
    is_used: Bools  # by job, with the spare entries: whether the plan's sequence has it
    candidates: Ints  # the most attractive first, then perhaps SERVICE, up to a NO_JOB
    random: RandomState


class HeuristicPricer:
    """Runs the local searches of a node's groups, and keeps their arrays between calls."""

    def __init__(self, groups: Groups, workers: Workers, flag: Ints) -> None:
        """Allocate each group's search. ``flag`` stops the work and counts it."""
        self._groups = groups
        self._workers = workers
        self._flag = flag
        self._plan = make_plan(groups.shop)
        by_slot = len(groups), _SEQUENCES_PER_GROUP
        by_job = len(groups), len(groups.shop.due) + _SPARE_ENTRIES
        seeds = [f"pricing/{machine}" for machine in groups.first_machines]
        # Every field has one more axis here: the group.
        self._searches = _Search(
            jobs=np.zeros((*by_slot, self._plan.jobs.shape[1]), np.int16),
            length=np.zeros(by_slot, np.int64),
            value=np.zeros(by_slot),
            hash=np.zeros(by_slot, np.int64),
            is_used=np.zeros(by_job, np.bool_),
            candidates=np.zeros(by_job, np.int64),
            random=np.array([random_state(seed) for seed in seeds]),
        )

    def find_columns(
        self, pool: Pool, duals: Floats, effort: SearchEffort, tolerance: float
    ) -> Columns:
        """Return a few sequences of negative value for each group, from its best in the pool on."""
        groups = self._groups
        searches = self._searches
        task = _Task(
            machines=groups.first_machines,
            starts=pool.best_sequences(duals),
            duals=np.append(duals, [0] * _SPARE_ENTRIES),
            tolerance=tolerance,
            effort=effort,
        )
        threads = min(self._workers.count, len(groups))

        def search_share(thread: int) -> None:
            """Search the groups that fall to one thread."""
            _search_groups(groups.shop, self._plan, task, searches, thread, threads, self._flag)

        self._workers.each(search_share, range(threads))
        group, slot = np.nonzero(searches.length)
        jobs = searches.jobs[group, slot, : max(1, searches.length.max())]
        jobs[np.arange(jobs.shape[1]) >= searches.length[group, slot][:, None]] = NO_JOB
        return Columns(jobs, group.astype(np.int64))


@kernel
def _search_groups(
    shop: Shop, plan: Plan, task: _Task, searches: _Search, first: int, stride: int, flag: Ints
) -> None:
    """Search every ``stride``-th group from ``first`` on, and leave the results in its slots.

    Each descends from its start, and then again and again from a kicked copy of its best sequence.
    """
    for group in range(first, len(task.machines), stride):
        machine = task.machines[group]
        search = _search_of(searches, group)
        search.value[:] = 0.0
        search.length[:] = 0
        _load_sequence(shop, plan, machine, search, task.starts[group])
        most = min(task.effort.candidates_per_job * (plan.length[machine] + 2), len(shop.due))
        duals = task.duals[:-_SPARE_ENTRIES]
        candidates = _choose_candidates(shop, machine, duals, search.candidates[: most + 1])
        if shop.machine[machine].service < math.inf:
            search.candidates[candidates] = SERVICE
            search.candidates[candidates + 1] = NO_JOB
        descents = 1 + int(task.effort.kicks_per_job * min(plan.length[machine], _LONG_SEQUENCE))
        # The work is estimated: at each position, each candidate is tried at each position.
        trials = (candidates + 5) * (plan.length[machine] + 3) ** 2
        flag[WORK] += descents * trials * (4 + 4 * job_work(shop))
        for descent in range(descents):
            if should_stop(flag):
                break
            if descent > 0:
                best = _best_slot(search)
                best_jobs = search.jobs[best, : search.length[best]]
                _load_sequence(shop, plan, machine, search, best_jobs)
                _kick(shop, plan, machine, search, candidates)
            _descend(shop, plan, machine, task, search, flag)


@inlined
def _search_of(searches: _Search, group: int) -> _Search:
    """Return one group's search, as views into the arrays of all groups."""
    return _Search(
        jobs=searches.jobs[group],
        length=searches.length[group],
        value=searches.value[group],
        hash=searches.hash[group],
        is_used=searches.is_used[group],
        candidates=searches.candidates[group],
        random=searches.random[group],
    )


@inlined
def _best_slot(search: _Search) -> int:
    """Return the first slot with the least value."""
    best = 0
    for slot, value in enumerate(search.value):
        if value < search.value[best]:
            best = slot
    return best


@subroutine
def _load_sequence(shop: Shop, plan: Plan, machine: int, search: _Search, jobs: Sequences) -> None:
    """Make a sequence the plan's, without its padding and any service that no job follows."""
    search.is_used[:] = False
    plan.length[machine] = 0
    for place, job in enumerate(jobs):
        if job >= 0 or (job == SERVICE and place + 1 < len(jobs) and jobs[place + 1] >= 0):
            plan.jobs[machine, plan.length[machine]] = job
            plan.length[machine] += 1
            search.is_used[job] = True
    refresh(shop, plan, machine, 0)


@inlined
def _choose_candidates(shop: Shop, machine: int, duals: Floats, chosen: Ints) -> int:
    """Fill ``chosen`` with the jobs that take the least time for their dual, and then ``NO_JOB``.

    They are sorted by insertion. A job that could not earn its dual even if it ran first is left
    out. Return how many there are.
    """
    time = shop.time[machine]
    count = 0
    for job, dual in enumerate(duals):
        soonest_finish = max(shop.machine[machine].ready, shop.release[job]) + time[job]
        if cost_at_finish(shop, job, soonest_finish) < dual:
            place = count
            while place and time[job] * duals[chosen[place - 1]] < time[chosen[place - 1]] * dual:
                chosen[place] = chosen[place - 1]
                place -= 1
            chosen[place] = job
            count = min(count + 1, len(chosen) - 1)
    chosen[count] = NO_JOB
    return count


@inlined
def _kick(shop: Shop, plan: Plan, machine: int, search: _Search, candidates: int) -> None:
    """Remove a few random entries from the plan's sequence, and insert a few random candidates."""
    for _ in range(min(_JOBS_PER_KICK, plan.length[machine])):
        removed = remove(shop, plan, machine, random_below(search.random, plan.length[machine]))
        search.is_used[removed] = False
    for _ in range(min(_JOBS_PER_KICK, candidates)):
        # Squaring favours the first candidates, which are the most attractive.
        job = search.candidates[int(uniform(search.random) ** 2 * candidates)]
        if not search.is_used[job]:
            position = best_insertion(shop, plan, machine, job, math.inf)[1]
            insert(shop, plan, machine, max(0, position), job)
            search.is_used[job] = True


@inlined
def _descend(
    shop: Shop, plan: Plan, machine: int, task: _Task, search: _Search, flag: Ints
) -> None:
    """Improve the plan's sequence until a whole pass gains nothing, and record the good ones met.

    At each position in turn, the job is kept, dropped, or traded for the best candidate at its best
    position, which may be the same job. Past the last position, a candidate is only added.
    """
    position = 0
    steps_in_vain = 0
    value = _record_sequence(plan, machine, task.duals, search)
    while steps_in_vain <= plan.length[machine] and not should_stop(flag):
        removed = NO_JOB
        value_of_keeping = 0.0
        if position < plan.length[machine]:
            cost = machine_cost(plan, machine)
            removed = remove(shop, plan, machine, position)
            search.is_used[removed] = False
            value_of_keeping = cost - machine_cost(plan, machine) - task.duals[removed]
        cutoff = min(0.0, value_of_keeping) - task.tolerance
        job, place = _best_addition(shop, plan, machine, task.duals, search, cutoff, flag)
        # A job that makes no difference stays. Such a service goes.
        most_to_keep = -task.tolerance if removed == SERVICE else task.tolerance
        has_changed = job != NO_JOB or value_of_keeping > most_to_keep
        if not has_changed:
            job = removed
            place = position
        if job != NO_JOB:
            insert(shop, plan, machine, place, job)
            search.is_used[job] = True
        steps_in_vain += 1
        if has_changed:
            # The move was priced incrementally. Only the recomputed value rules out cycling.
            new_value = _record_sequence(plan, machine, task.duals, search)
            if new_value < value:
                value = new_value
                steps_in_vain = 0
        position = 0 if removed == NO_JOB else position + 1


@inlined
def _best_addition(
    shop: Shop, plan: Plan, machine: int, duals: Floats, search: _Search, cutoff: float, flag: Ints
) -> tuple[int, int]:
    """Return the candidate, and its position, whose insertion adds least to the sequence's value.

    That is ``NO_JOB`` and -1 unless some insertion adds less than ``cutoff``.
    """
    best = (NO_JOB, -1)
    for job in search.candidates:
        if job == NO_JOB or should_stop(flag):
            break
        may_add = (
            _has_room_for_service(plan, machine) if job == SERVICE else not search.is_used[job]
        )
        if may_add:
            added_cost, position = best_insertion(shop, plan, machine, job, cutoff + duals[job])
            if position >= 0:
                cutoff = added_cost - duals[job]
                best = (job, position)
    return best


@inlined
def _has_room_for_service(plan: Plan, machine: int) -> bool:
    """Return whether one more service would leave the sequence no more services than jobs."""
    jobs = 0
    for job in plan.jobs[machine, : plan.length[machine]]:
        if job != SERVICE:
            jobs += 1
    return bool(plan.length[machine] < 2 * jobs)


@subroutine
def _record_sequence(plan: Plan, machine: int, duals: Floats, search: _Search) -> float:
    """Return the value of the plan's sequence, and keep it in a slot if it is among the best.

    It competes with the slot that has the same job set, or else with the worst slot.
    """
    length = plan.length[machine]
    value = machine_cost(plan, machine)
    set_hash = 0
    for job in plan.jobs[machine, :length]:
        value -= duals[job]
        set_hash += extend_hash(1, job) if job != SERVICE else 0
    slot = 0
    for other in range(len(search.value)):
        if search.length[other] and search.hash[other] == set_hash:
            slot = other
            break
        if search.value[other] > search.value[slot]:
            slot = other
    if value < search.value[slot]:
        search.value[slot] = value
        search.hash[slot] = set_hash
        search.length[slot] = length
        for position in range(length):
            search.jobs[slot, position] = plan.jobs[machine, position]
    return value
