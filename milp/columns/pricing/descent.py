"""Heuristic pricing: local search over each group's sequences. It proves nothing."""

import math
from typing import NamedTuple

import numpy as np

from milp.columns.node import Columns, Groups, Sequences
from milp.columns.pool import Pool
from milp.columns.workers import Workers
from wearcore.arrays import Bools, Floats, Ints
from wearcore.kernels.jit import inlined, is_raised, kernel, subroutine
from wearcore.kernels.plan import (
    Plan,
    best_insertion,
    insert,
    machine_cost,
    make_plan,
    refresh,
    remove,
)
from wearcore.kernels.random_bits import RandomState, below, mix, random_state, uniform
from wearcore.kernels.shop import NO_JOB, SERVICE, Shop, cost_in, job_work
from wearcore.work import WORK

_SEQUENCES_A_GROUP = 8
_KICK_SIZE = 2
_LONG = 15  # longer sequences get no more kicks: each is slow


class Depth(NamedTuple):
    """How far to search, for each job of the starting sequence."""

    kicks: float
    candidates: int


class _Task(NamedTuple):
    machines: Ints
    starts: Sequences  # a padded sequence for each group
    duals: Floats
    tolerance: float
    depth: Depth


class _Trail(NamedTuple):
    """One group's search: the few best job sets that it met, each in its best order."""

    jobs: Sequences
    length: Ints
    value: Floats
    hash: Ints
    used: Bools  # this and the duals end in two spare entries, of which SERVICE indexes one
    candidates: Ints  # the most attractive first, then perhaps SERVICE, up to a NO_JOB
    random: RandomState


class HeuristicPricer:
    def __init__(self, groups: Groups, workers: Workers, flag: Ints) -> None:
        self._groups, self._workers, self._flag = groups, workers, flag
        self._plan = make_plan(groups.shop)
        jobs, slots = len(groups.shop.due), (len(groups), _SEQUENCES_A_GROUP)
        # Every field has one more axis here: the group.
        self._trails = _Trail(
            jobs=np.zeros((*slots, self._plan.jobs.shape[1]), np.int16),
            length=np.zeros(slots, np.int64),
            value=np.zeros(slots),
            hash=np.zeros(slots, np.int64),
            used=np.zeros((len(groups), jobs + 2), np.bool_),
            candidates=np.zeros((len(groups), jobs + 2), np.int64),
            random=np.array([random_state(f"pricing/{machine}") for machine in groups.leaders]),
        )

    def explore(self, pool: Pool, duals: Floats, depth: Depth, tolerance: float) -> Columns:
        """Sequences of low value, searching from each group's best in the pool."""
        groups, trails = self._groups, self._trails
        task = _Task(
            groups.leaders, pool.best_jobs(duals), np.append(duals, [0, 0]), tolerance, depth
        )
        parts = min(self._workers.count, len(groups))

        def explore_part(part: int) -> None:
            _explore_groups(groups.shop, self._plan, task, trails, (part, parts), self._flag)

        self._workers.each(explore_part, range(parts))
        filled = np.nonzero(trails.length)
        jobs = trails.jobs[:, :, : max(1, trails.length.max())][filled]
        jobs[np.arange(jobs.shape[1]) >= trails.length[filled][:, None]] = NO_JOB
        return Columns(jobs, filled[0].astype(np.int64))


@kernel
def _explore_groups(
    shop: Shop, plan: Plan, task: _Task, trails: _Trail, part: tuple[int, int], flag: Ints
) -> None:
    """Descend from each group's start, then again and again from a shaken copy of the best."""
    for group in range(part[0], len(task.machines), part[1]):
        machine = task.machines[group]
        trail = _Trail(
            trails.jobs[group],
            trails.length[group],
            trails.value[group],
            trails.hash[group],
            trails.used[group],
            trails.candidates[group],
            trails.random[group],
        )
        trail.value[:], trail.length[:] = 0.0, 0
        _load(shop, plan, machine, trail, task.starts[group])
        most = task.depth.candidates * (plan.length[machine] + 2)
        count = _choose_candidates(
            shop, machine, task.duals[:-2], trail.candidates[: min(most, len(shop.due)) + 1]
        )
        if shop.machine[machine].service < math.inf:
            trail.candidates[count], trail.candidates[count + 1] = SERVICE, NO_JOB
        length = plan.length[machine] + 3
        kicks = 1 + int(task.depth.kicks * min(plan.length[machine], _LONG))
        flag[WORK] += kicks * (count + 5) * length**2 * (4 + 4 * job_work(shop))
        for kick in range(kicks):
            if is_raised(flag):
                break
            if kick > 0:
                best = 0
                for slot, value in enumerate(trail.value):
                    best = slot if value < trail.value[best] else best
                _load(shop, plan, machine, trail, trail.jobs[best, : trail.length[best]])
                _shake(shop, plan, machine, trail, count)
            _descend(shop, plan, machine, task, trail, flag)


@subroutine
def _load(shop: Shop, plan: Plan, machine: int, trail: _Trail, jobs: Sequences) -> None:
    trail.used[:], plan.length[machine] = False, 0
    for place, job in enumerate(jobs):
        if job >= 0 or (job == SERVICE and place + 1 < len(jobs) and jobs[place + 1] >= 0):
            plan.jobs[machine, plan.length[machine]], trail.used[job] = job, True
            plan.length[machine] += 1
    refresh(shop, plan, machine, 0)


@inlined
def _choose_candidates(shop: Shop, machine: int, duals: Floats, chosen: Ints) -> int:
    """The jobs with the least time for their dual, sorted by insertion."""
    time, count = shop.time[machine], 0
    for job, dual in enumerate(duals):
        soonest = max(shop.machine[machine].ready, shop.release[job]) + time[job]
        if cost_in(shop, job, soonest) < dual:
            place = count
            while place and time[job] * duals[chosen[place - 1]] < time[chosen[place - 1]] * dual:
                chosen[place] = chosen[place - 1]
                place -= 1
            chosen[place] = job
            count = min(count + 1, len(chosen) - 1)
    chosen[count] = NO_JOB
    return count


@inlined
def _shake(shop: Shop, plan: Plan, machine: int, trail: _Trail, candidates: int) -> None:
    for _ in range(min(_KICK_SIZE, plan.length[machine])):
        trail.used[remove(shop, plan, machine, below(trail.random, plan.length[machine]))] = False
    for _ in range(min(_KICK_SIZE, candidates)):
        job = trail.candidates[int(uniform(trail.random) ** 2 * candidates)]
        if not trail.used[job]:
            position = best_insertion(shop, plan, machine, job, math.inf)[1]
            insert(shop, plan, machine, max(0, position), job)
            trail.used[job] = True


@inlined
def _descend(shop: Shop, plan: Plan, machine: int, task: _Task, trail: _Trail, flag: Ints) -> None:
    """At each position in turn, drop the job or trade it for the best one, anywhere; then add."""
    position = unchanged = 0
    value = _record(plan, machine, task.duals, trail)
    while unchanged <= plan.length[machine] and not is_raised(flag):
        dropped, keeping = NO_JOB, 0.0
        if position < plan.length[machine]:
            cost = machine_cost(plan, machine)
            dropped = remove(shop, plan, machine, position)
            trail.used[dropped] = False
            keeping = cost - machine_cost(plan, machine) - task.duals[dropped]
        cutoff = min(0.0, keeping) - task.tolerance
        job, place = _best_addition(shop, plan, machine, task.duals, trail, cutoff, flag)
        changed = job != NO_JOB or keeping > (
            -task.tolerance if dropped == SERVICE else task.tolerance
        )
        if not changed:
            job, place = dropped, position
        if job != NO_JOB:
            insert(shop, plan, machine, place, job)
            trail.used[job] = True
        unchanged += 1
        # The move was priced incrementally. Only the recomputed value rules out going in circles.
        reached = _record(plan, machine, task.duals, trail) if changed else value
        if reached < value:
            value, unchanged = reached, 0
        position = 0 if dropped == NO_JOB else position + 1


@inlined
def _best_addition(
    shop: Shop, plan: Plan, machine: int, duals: Floats, trail: _Trail, cutoff: float, flag: Ints
) -> tuple[int, int]:
    best = (NO_JOB, -1)
    for job in trail.candidates:
        if job == NO_JOB or is_raised(flag):
            break
        if _has_room(plan, machine) if job == SERVICE else not trail.used[job]:
            added, position = best_insertion(shop, plan, machine, job, cutoff + duals[job])
            if position >= 0:
                cutoff, best = added - duals[job], (job, position)
    return best


@inlined
def _has_room(plan: Plan, machine: int) -> bool:
    """Whether a further service would leave no more of them than jobs."""
    jobs = 0
    for job in plan.jobs[machine, : plan.length[machine]]:
        jobs += job != SERVICE
    return bool(plan.length[machine] < 2 * jobs)


@subroutine
def _record(plan: Plan, machine: int, duals: Floats, trail: _Trail) -> float:
    """Note the plan's sequence if it is among the best, and return its value."""
    length = plan.length[machine]
    value, set_hash = machine_cost(plan, machine), 0
    for job in plan.jobs[machine, :length]:
        value -= duals[job]
        set_hash += mix(1, job) if job != SERVICE else 0
    slot = 0
    for other in range(len(trail.value)):
        if trail.length[other] and trail.hash[other] == set_hash:
            slot = other
            break
        if trail.value[other] > trail.value[slot]:
            slot = other
    if value < trail.value[slot]:
        trail.value[slot], trail.hash[slot], trail.length[slot] = value, set_hash, length
        for position in range(length):
            trail.jobs[slot, position] = plan.jobs[machine, position]
    return value
