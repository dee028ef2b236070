"""Large steps: take a few jobs out, and put each back where it adds the least."""

import math

from heuristics.walk import (
    Climate,
    Walk,
    keep_if_best,
    position_of,
    save,
    splice,
    suitable_machine,
    tolerated,
)
from wearcore.arrays import Ints
from wearcore.kernels.jit import inlined, is_raised, kernel, subroutine
from wearcore.kernels.plan import Plan, best_insertion, insert, machine_cost, remove
from wearcore.kernels.random_bits import below, uniform
from wearcore.kernels.shop import SERVICE, Shop, cost_in
from wearcore.work import JOB_TIMED, WORK

_MOST_REMOVED = 8
_SKIP_CHANCE = 0.05


@kernel
def rebuild(shop: Shop, plan: Plan, walk: Walk, steps: int, climate: Climate, flag: Ints) -> None:
    removed, undo = walk.buffers[0], walk.undo
    for _ in range(steps):
        if is_raised(flag):
            return
        limit = _energy(plan, climate) + tolerated(walk, climate)
        count = _ruin(shop, plan, walk, removed)
        places = len(walk.machine_of) + 10 * len(plan.length)
        flag[WORK] += count * JOB_TIMED * places * (8 if shop.affine else 20)
        for index in range(count):
            pick = index + below(walk.random, count - index)
            removed[index], removed[pick] = removed[pick], removed[index]
            _place(shop, plan, walk, removed[index], _SKIP_CHANCE)
        for job in removed[:count]:
            remove(shop, plan, walk.machine_of[job], position_of(plan, walk.machine_of[job], job))
            _place(shop, plan, walk, job, 0.0)
        keep_if_best(plan, walk)
        rejected = not _energy(plan, climate) <= limit
        for machine in range(len(plan.length)):
            if undo.changed[machine] and rejected:
                jobs = undo.jobs[machine, : undo.length[machine]]
                splice(shop, plan, walk, machine, (0, plan.length[machine]), jobs)
            undo.changed[machine] = False


@inlined
def _energy(plan: Plan, climate: Climate) -> float:
    total = 0.0
    for machine, length in enumerate(plan.length):
        total += machine_cost(plan, machine) + climate.pressure * plan.start[machine, length]
    return total


@inlined
def _touch(plan: Plan, walk: Walk, machine: int) -> None:
    if not walk.undo.changed[machine]:
        walk.undo.changed[machine] = walk.best.changed[machine] = True
        save(plan, walk.undo, machine)


@inlined
def _ruin(shop: Shop, plan: Plan, walk: Walk, removed: Ints) -> int:
    """Remove jobs along a chain: each leaves a machine that would suit the one before."""
    job = below(walk.random, len(walk.machine_of))
    machine = walk.machine_of[job]
    position = position_of(plan, machine, job)
    count = 0
    for _ in range(2 + below(walk.random, _MOST_REMOVED - 1)):
        if plan.length[machine] > 0 and plan.jobs[machine, position] != SERVICE:
            _touch(plan, walk, machine)
            job = removed[count] = remove(shop, plan, machine, position)
            count += 1
        machine = suitable_machine(shop, walk, job, shop.time[machine, job])
        position = below(walk.random, plan.length[machine])
    return count


@subroutine
def _place(shop: Shop, plan: Plan, walk: Walk, job: int, skip_chance: float) -> None:
    """Insert a job where it adds the least, overlooking each machine with the given chance."""
    least, best_machine, best_position = math.inf, walk.fastest[job, 0], 0
    for rank in range(walk.choices[job]):
        machine = walk.fastest[job, rank]
        if cost_in(shop, job, shop.time[machine, job]) >= least:
            break
        if uniform(walk.random) >= skip_chance:
            least, position = best_insertion(shop, plan, machine, job, least)
            if position >= 0:
                best_machine, best_position = machine, position
    _touch(plan, walk, best_machine)
    insert(shop, plan, best_machine, best_position, job)
    walk.machine_of[job] = best_machine
