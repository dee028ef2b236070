"""Heuristic pricing: local search over one machine's sequences. It proves nothing."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.plan import Plan, Shop, best_insertion, insert, machine_cost, refresh, remove
from heuristics.random_bits import RandomState, below, uniform
from wearcore.arrays import Bools, Floats, Ints
from wearcore.jit import inlined, is_raised, kernel, subroutine

_KICK_SIZE = 2
_ONLY = np.int64(0)  # the shop and the plan hold a single machine


class Market(NamedTuple):
    prizes: Floats
    candidates: Ints  # the most attractive first
    tolerance: float


class Trail(NamedTuple):
    """The search's state: the few best job sets that it met, each in its best order."""

    jobs: Ints
    length: Ints
    value: Floats
    hash: Ints
    used: Bools
    random: RandomState


def make_trail(num_jobs: int, size: int, random: RandomState) -> Trail:
    jobs = np.zeros((size, num_jobs), np.int64)
    length, hashes = np.zeros((2, size), np.int64)
    return Trail(jobs, length, np.zeros(size), hashes, np.zeros(num_jobs, np.bool_), random)


@kernel
def explore(shop: Shop, plan: Plan, market: Market, trail: Trail, kicks: int, flag: Ints) -> None:
    """Descend from the plan's sequence, then ``kicks`` times from a shaken copy of the best."""
    trail.value[:] = 0.0
    trail.length[:] = 0
    for kick in range(kicks + 1):
        if kick > 0:
            _load_best(plan, trail)
        trail.used[:] = False
        for position in range(plan.length[_ONLY]):
            trail.used[plan.jobs[_ONLY, position]] = True
        refresh(shop, plan, _ONLY, 0)
        if kick > 0:
            _shake(shop, plan, market, trail)
        _descend(shop, plan, market, trail, flag)
    _load_best(plan, trail)
    refresh(shop, plan, _ONLY, 0)


@inlined
def _load_best(plan: Plan, trail: Trail) -> None:
    best = 0
    for slot in range(len(trail.value)):
        if trail.value[slot] < trail.value[best]:
            best = slot
    plan.length[_ONLY] = trail.length[best]
    for position in range(trail.length[best]):
        plan.jobs[_ONLY, position] = trail.jobs[best, position]


@inlined
def _shake(shop: Shop, plan: Plan, market: Market, trail: Trail) -> None:
    for _ in range(min(_KICK_SIZE, plan.length[_ONLY])):
        trail.used[remove(shop, plan, _ONLY, below(trail.random, plan.length[_ONLY]))] = False
    for _ in range(min(_KICK_SIZE, len(market.candidates))):
        job = market.candidates[int(uniform(trail.random) ** 2 * len(market.candidates))]
        if not trail.used[job]:
            position = best_insertion(shop, plan, _ONLY, job, math.inf)[1]
            insert(shop, plan, _ONLY, max(0, position), job)
            trail.used[job] = True


@inlined
def _descend(shop: Shop, plan: Plan, market: Market, trail: Trail, flag: Ints) -> None:
    """At each position in turn, drop the job or trade it for the best one, anywhere; then add."""
    position = unchanged = 0
    value = _record(plan, market, trail)
    while unchanged <= plan.length[_ONLY] and not is_raised(flag):
        dropped, keeping = -1, 0.0
        if position < plan.length[_ONLY]:
            cost = machine_cost(plan, _ONLY)
            dropped = remove(shop, plan, _ONLY, position)
            trail.used[dropped] = False
            keeping = cost - machine_cost(plan, _ONLY) - market.prizes[dropped]
        job, place = _best_addition(shop, plan, market, trail, min(0.0, keeping) - market.tolerance)
        changed = job >= 0 or keeping > market.tolerance
        if not changed:
            job, place = dropped, position
        if job >= 0:
            insert(shop, plan, _ONLY, place, job)
            trail.used[job] = True
        unchanged += 1
        # The move was priced incrementally. Only the recomputed value rules out going in circles.
        reached = _record(plan, market, trail) if changed else value
        if reached < value:
            value, unchanged = reached, 0
        position = 0 if dropped < 0 else position + 1


@inlined
def _best_addition(
    shop: Shop, plan: Plan, market: Market, trail: Trail, cutoff: float
) -> tuple[int, int]:
    best = (-1, -1)
    for job in market.candidates:
        if not trail.used[job]:
            prize = market.prizes[job]
            added, position = best_insertion(shop, plan, _ONLY, job, cutoff + prize)
            if position >= 0:
                cutoff, best = added - prize, (job, position)
    return best


@subroutine
def _record(plan: Plan, market: Market, trail: Trail) -> float:
    """Note the plan's sequence if it is among the best, and return its value."""
    length = plan.length[_ONLY]
    value, set_hash = machine_cost(plan, _ONLY), 0
    for position in range(length):
        job = plan.jobs[_ONLY, position]
        value -= market.prizes[job]
        scrambled = (job + 1) * 0x2545F4914F6CDD1D
        set_hash += scrambled ^ (scrambled >> 29)
    slot = 0
    for other in range(len(trail.value)):
        if trail.length[other] == length and trail.hash[other] == set_hash:
            slot = other
            break
        if trail.value[other] > trail.value[slot]:
            slot = other
    if value < trail.value[slot]:
        trail.value[slot], trail.hash[slot], trail.length[slot] = value, set_hash, length
        for position in range(length):
            trail.jobs[slot, position] = plan.jobs[_ONLY, position]
    return value
