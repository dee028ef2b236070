"""The kernel of the local search: ruin, recreate, then move and swap what was placed."""

import math
from typing import NamedTuple

from wearcore.arrays import Bools, Floats, Ints
from wearcore.kernels.jit import inlined, is_raised, kernel, subroutine
from wearcore.kernels.plan import (
    Plan,
    Shop,
    best_insertion,
    insert,
    job_cost,
    machine_cost,
    refresh,
    remove,
    splice_cost,
)
from wearcore.kernels.random_bits import RandomState, below, uniform

MOST_REMOVED = 8
_SKIP_CHANCE = 0.05
_ROUNDING = 1e-12


class Snapshot(NamedTuple):
    jobs: Ints
    length: Ints
    cost: Floats  # one entry: the total


class Walk(NamedTuple):
    """The search's state, beside the plan that it changes."""

    fastest: Ints  # for each job, the machines by base time
    choices: Ints  # for each job, how many of those can run it
    machine_of: Ints
    removed: Ints
    touched: Bools  # machines on which the plan differs from ``accepted``
    accepted: Snapshot
    best: Snapshot
    random: RandomState


@kernel
def take_steps(
    shop: Shop, plan: Plan, walk: Walk, steps: int, temperature: float, flag: Ints
) -> None:
    """Accept each step's outcome as simulated annealing does."""
    for _ in range(steps):
        if is_raised(flag):
            return
        count = _ruin(shop, plan, walk)
        for index in range(count):
            pick = index + below(walk.random, count - index)
            walk.removed[index], walk.removed[pick] = walk.removed[pick], walk.removed[index]
            _place(shop, plan, walk, walk.removed[index], _SKIP_CHANCE)
        for index in range(count):
            _move(shop, plan, walk, walk.removed[index])
            _swap(shop, plan, walk, walk.removed[index])
        total = 0.0
        for machine in range(len(plan.length)):
            total += machine_cost(plan, machine)
        if total < walk.best.cost[0] * (1 - _ROUNDING):
            walk.best.cost[0] = total
            for machine in range(len(plan.length)):
                _save(plan, walk.best, machine)
        keep = total <= walk.accepted.cost[0] - temperature * math.log(1 - uniform(walk.random))
        if keep:
            walk.accepted.cost[0] = total
        for machine in range(len(plan.length)):
            if walk.touched[machine]:
                walk.touched[machine] = False
                if keep:
                    _save(plan, walk.accepted, machine)
                else:
                    _restore(shop, plan, walk, machine)


@inlined
def _ruin(shop: Shop, plan: Plan, walk: Walk) -> int:
    """Remove jobs along a chain: each leaves a machine that would suit the one before."""
    job = below(walk.random, len(walk.machine_of))
    machine = walk.machine_of[job]
    position = _position(plan, machine, job)
    count = 0
    for _ in range(2 + below(walk.random, MOST_REMOVED - 1)):
        if plan.length[machine] > 0:
            job = walk.removed[count] = remove(shop, plan, machine, position)
            walk.touched[machine] = True
            count += 1
        rank = below(walk.random, walk.choices[job])
        if shop.time[walk.fastest[job, rank], job] > shop.time[machine, job]:
            rank = below(walk.random, min(3, walk.choices[job]))
        machine = walk.fastest[job, rank]
        position = below(walk.random, plan.length[machine])
    return count


@subroutine
def _place(shop: Shop, plan: Plan, walk: Walk, job: int, skip_chance: float) -> None:
    """Insert a job where it adds the least, overlooking each machine with the given chance."""
    least, best_machine, best_position = math.inf, walk.fastest[job, 0], 0
    for rank in range(walk.choices[job]):
        machine = walk.fastest[job, rank]
        if job_cost(shop, job, shop.time[machine, job]) >= least:
            break
        if uniform(walk.random) >= skip_chance:
            least, position = best_insertion(shop, plan, machine, job, least)
            if position >= 0:
                best_machine, best_position = machine, position
    insert(shop, plan, best_machine, best_position, job)
    walk.machine_of[job] = best_machine
    walk.touched[best_machine] = True


@inlined
def _move(shop: Shop, plan: Plan, walk: Walk, job: int) -> None:
    """Move a job to its best place, on its own machine or another."""
    machine = walk.machine_of[job]
    remove(shop, plan, machine, _position(plan, machine, job))
    _place(shop, plan, walk, job, 0.0)


@inlined
def _swap(shop: Shop, plan: Plan, walk: Walk, job: int) -> None:
    """Make the first swap that helps, with a job on one of this job's fastest machines."""
    home = walk.machine_of[job]
    here = _position(plan, home, job)
    for rank in range(min(3, walk.choices[job])):
        machine = walk.fastest[job, rank]
        needed = -_ROUNDING * (machine_cost(plan, home) + machine_cost(plan, machine))
        for there in range(plan.length[machine]):
            other = plan.jobs[machine, there]
            if machine == home:
                added = _inner_swap_cost(shop, plan, home, min(here, there), max(here, there))
            elif shop.time[home, other] < math.inf:
                # Quick underestimates first: most swaps fail on them.
                added = splice_cost(shop, plan, home, here, here + 1, other, -math.inf)
                added += splice_cost(shop, plan, machine, there, there + 1, job, needed - added)
                if added < needed:
                    added = splice_cost(shop, plan, home, here, here + 1, other, math.inf)
                    added += splice_cost(shop, plan, machine, there, there + 1, job, math.inf)
            else:
                continue
            if added < needed:
                plan.jobs[home, here], plan.jobs[machine, there] = other, job
                walk.machine_of[job], walk.machine_of[other] = machine, home
                walk.touched[machine] = True
                refresh(shop, plan, machine, min(here, there))
                refresh(shop, plan, home, min(here, there))
                return


@inlined
def _inner_swap_cost(shop: Shop, plan: Plan, machine: int, first: int, last: int) -> float:
    """The added cost of a swap within a machine. Distant pairs are left to the moves."""
    if not 0 < last - first <= 4:
        return math.inf
    time, slowness = plan.start[machine, first], plan.slowness[machine, first]
    added: float = plan.cost_before[machine, first] - machine_cost(plan, machine)
    for position in range(first, plan.length[machine]):
        source = last if position == first else first if position == last else position
        job = plan.jobs[machine, source]
        time += shop.time[machine, job] * slowness
        slowness *= shop.slowdown[machine, job]
        added += job_cost(shop, job, time)
    return added


@inlined
def _position(plan: Plan, machine: int, job: int) -> int:
    position = 0
    while plan.jobs[machine, position] != job:
        position += 1
    return position


@inlined
def _save(plan: Plan, snapshot: Snapshot, machine: int) -> None:
    snapshot.length[machine] = plan.length[machine]
    for position in range(plan.length[machine]):
        snapshot.jobs[machine, position] = plan.jobs[machine, position]


@inlined
def _restore(shop: Shop, plan: Plan, walk: Walk, machine: int) -> None:
    plan.length[machine] = walk.accepted.length[machine]
    for position in range(plan.length[machine]):
        job = plan.jobs[machine, position] = walk.accepted.jobs[machine, position]
        walk.machine_of[job] = machine
    refresh(shop, plan, machine, 0)
