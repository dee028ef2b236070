"""Closing the gap on identical machines without wear, by dispatching jobs in time order.

Some optimal schedule always gives the next job to the machine that is free first. Such schedules
merge whenever they have run the same jobs and leave the same free times, a symmetry that branching
cannot see. The root's prizes and completion table bound the rest.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.columns.pricing.completion import Bound, completion_bound
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, is_raised, kernel
from wearcore.kernels.plan import Shop, job_cost
from wearcore.kernels.random_bits import mix

_STATE = np.dtype(
    [("cost", np.float64), ("next", np.int32), ("parent", np.int32), ("job", np.int64)]
)


class Dispatched(NamedTuple):
    """If ``complete``, no schedule costs less than ``cost``, which ``sequences`` reach, if any."""

    complete: bool
    cost: float
    sequences: list[list[int]] | None


class _Store(NamedTuple):
    states: NDArray[Any]
    done: Ints  # a bit for each job
    free: Floats  # when each machine is free, in rising order
    free_bits: Ints  # the same memory
    buckets: NDArray[np.int32]


def bytes_a_state(shop: Shop) -> int:
    return _STATE.itemsize + 8 * (len(shop.due) // 64 + 1 + len(shop.time)) + 8


def dispatch(shop: Shop, bound: Bound, budget: float, capacity: int, flag: Ints) -> Dispatched:
    """Seek the best schedule that costs less than ``budget``, in at most ``capacity`` states."""
    machines, jobs = shop.time.shape
    free = np.zeros((capacity, machines))
    store = _Store(
        np.zeros(capacity, _STATE),
        np.zeros((capacity, jobs // 64 + 1), np.int64),
        free,
        free.view(np.int64),
        np.empty(1 << capacity.bit_length(), np.int32),
    )
    begin, end = 0, 1
    for _ in range(jobs):
        begin, end = end, _extend(shop, bound, store, (begin, end), budget, flag)
        if end <= begin:
            return Dispatched(end == begin, budget, None)
    index = begin + int(store.states["cost"][begin:end].argmin())
    cost, order = float(store.states["cost"][index]), []
    while index:
        order.append(int(store.states["job"][index]))
        index = store.states["parent"][index]
    loads, sequences = np.zeros(machines), [list[int]() for _ in range(machines)]
    for job in reversed(order):
        sequences[loads.argmin()].append(job)
        loads[loads.argmin()] += shop.time[0, job]
    return Dispatched(True, min(cost, budget), sequences)


@kernel
def _extend(
    shop: Shop, bound: Bound, store: _Store, span: tuple[int, int], budget: float, flag: Ints
) -> int:
    """Add one job to each state in ``span``. Returns the number of states, or -1 if cut short."""
    count = span[1]
    buckets = store.buckets[: 8 * (span[1] - span[0]) + 64]
    buckets[:] = -1
    for index in range(span[0], span[1]):
        if is_raised(flag):
            return -1
        free, cost = store.free[index], store.states[index].cost
        shared = cost
        for machine in range(1, len(free)):
            shared += completion_bound(bound.table, free[machine], 0.0)
        # A job that would cost more than its reward even now is in no completion of the table.
        for job in range(len(shop.due)):
            if not store.done[index, job >> 6] >> (job & 63) & 1:
                shared += max(bound.rewards[job], job_cost(shop, job, free[0] + shop.time[0, job]))
        for job in range(len(shop.due)):
            if store.done[index, job >> 6] >> (job & 63) & 1:
                continue
            finish = free[0] + shop.time[0, job]
            own = job_cost(shop, job, finish)
            rest = completion_bound(bound.table, finish, 0.0) - max(bound.rewards[job], own)
            if finish > shop.deadline[job] or shared + own + rest >= budget:
                continue
            if count == len(store.states):
                return -1
            state = store.states[count]
            state.cost, state.parent, state.job = cost + own, index, job
            count += _admit(store, count, _write_key(store, index, count, finish) % len(buckets))
    return count


@inlined
def _write_key(store: _Store, parent: int, child: int, finish: float) -> int:
    """Set the child's jobs and free times, and return their hash."""
    job, machines, key_hash = store.states[child].job, store.free.shape[1], 0
    for word in range(store.done.shape[1]):
        store.done[child, word] = store.done[parent, word] | int(word == job >> 6) << (job & 63)
        key_hash = mix(key_hash, store.done[child, word])
    for machine in range(machines):
        following = store.free[parent, machine + 1] if machine + 1 < machines else math.inf
        store.free[child, machine], finish = min(finish, following), max(finish, following)
        key_hash = mix(key_hash, store.free_bits[child, machine])
    return key_hash


@inlined
def _admit(store: _Store, index: int, bucket: int) -> int:
    """Of two states with the same future, keep the cheaper. Returns 1 if ``index`` is a new one."""
    new = store.states[index]
    other = store.buckets[bucket]
    while other >= 0:
        old, difference = store.states[other], 0
        for word in range(store.done.shape[1]):
            difference |= store.done[other, word] ^ store.done[index, word]
        for machine in range(store.free.shape[1]):
            difference |= store.free_bits[other, machine] ^ store.free_bits[index, machine]
        if difference == 0:
            if new.cost < old.cost:
                old.cost, old.parent, old.job = new.cost, new.parent, new.job
            return 0
        other = old.next
    new.next, store.buckets[bucket] = store.buckets[bucket], index
    return 1
