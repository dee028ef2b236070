"""A schedule under construction, with the running sums that make a change cheap to price.

After a change at one position, each later finishing time t becomes shift + stretch * t. Waiting and
services break that rule, and the later jobs are then run again.
"""

from typing import NamedTuple

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, kernel, subroutine
from wearcore.kernels.shop import SERVICE, Shop, advance, decode, encode, job_cost
from wearcore.schedule import Schedule


class Plan(NamedTuple):
    """Each machine's jobs and services. Tables are indexed by machine, then position."""

    jobs: Ints
    length: Ints
    start: Floats  # when the machine is free for this position
    slowness: Floats
    cost_before: Floats
    late_weight: Floats  # of the late jobs from this position on, until the machine waits
    late_finish: Floats  # their weighted finishing times


def make_plan(shop: Shop, schedule: Schedule | None = None) -> Plan:
    machines, jobs = shop.time.shape
    shape = (machines, jobs * (2 if shop.has_services else 1) + 2)
    start, slowness, *sums = np.zeros((5, *shape))
    start[:, 0], slowness[:, 0] = shop.machine["ready"], shop.machine["slowness"]
    plan = Plan(np.zeros(shape, np.int64), np.zeros(machines, np.int64), start, slowness, *sums)
    for machine, sequence in enumerate(encode(shop, schedule) if schedule else []):
        plan.jobs[machine, : len(sequence)] = sequence
        plan.length[machine] = len(sequence)
        refresh(shop, plan, machine, 0)
    return plan


def to_schedule(jobs: Ints, length: Ints) -> Schedule:
    return decode(row[:count].tolist() for row, count in zip(jobs, length, strict=True))


@inlined
def machine_cost(plan: Plan, machine: int) -> float:
    cost: float = plan.cost_before[machine, plan.length[machine]]
    return cost


@kernel
def refresh(shop: Shop, plan: Plan, machine: int, changed: int) -> None:
    """Bring a machine's sums up to date, after a change from position ``changed`` on."""
    length = plan.length[machine]
    time = plan.start[machine, changed]
    slowness = plan.slowness[machine, changed]
    cost = plan.cost_before[machine, changed]
    for position in range(changed, length):
        time, slowness, own = advance(shop, machine, plan.jobs[machine, position], time, slowness)
        cost += own
        plan.start[machine, position + 1] = time
        plan.slowness[machine, position + 1] = slowness
        plan.cost_before[machine, position + 1] = cost
    late_weight = late_finish = 0.0
    plan.late_weight[machine, length] = plan.late_finish[machine, length] = 0.0
    for position in range(length - 1, -1, -1):
        job = plan.jobs[machine, position]
        finish = plan.start[machine, position + 1]
        weight = shop.weight[job] if job != SERVICE and finish > shop.due[job] else 0.0
        late_weight += weight
        if not shop.affine and job != SERVICE and shop.release[job] > plan.start[machine, position]:
            late_weight = 0.0
        late_finish += weight * finish
        plan.late_weight[machine, position] = late_weight
        plan.late_finish[machine, position] = late_finish


@subroutine
def insert(shop: Shop, plan: Plan, machine: int, position: int, job: int) -> None:
    for later in range(plan.length[machine], position, -1):
        plan.jobs[machine, later] = plan.jobs[machine, later - 1]
    plan.jobs[machine, position] = job
    plan.length[machine] += 1
    refresh(shop, plan, machine, position)


@subroutine
def remove(shop: Shop, plan: Plan, machine: int, position: int) -> int:
    job: int = plan.jobs[machine, position]
    plan.length[machine] -= 1
    for later in range(position, plan.length[machine]):
        plan.jobs[machine, later] = plan.jobs[machine, later + 1]
    refresh(shop, plan, machine, position)
    return job


@inlined
def insertion_cost(
    shop: Shop, plan: Plan, machine: int, position: int, job: int, cutoff: float
) -> float:
    """The added cost of a job, or a service. A result above ``cutoff`` may be an underestimate."""
    if shop.affine:
        return _affine_insertion_cost(shop, plan, machine, position, job, cutoff)
    start, slowness = plan.start[machine, position], plan.slowness[machine, position]
    time, slowness, own = advance(shop, machine, job, start, slowness)
    return own + rerun(shop, plan, machine, position, (time, slowness), cutoff - own, 0.0)


@inlined
def _affine_insertion_cost(
    shop: Shop, plan: Plan, machine: int, position: int, job: int, cutoff: float
) -> float:
    start, stretch = plan.start[machine, position], shop.slowdown[machine, job]
    time = start + shop.time[machine, job] * plan.slowness[machine, position]
    added, shift = job_cost(shop, job, time), time - stretch * start
    # Tardiness is convex, so moving the late jobs alone, at their present slope, underestimates.
    estimate = added + shift * plan.late_weight[machine, position]
    estimate += (stretch - 1) * plan.late_finish[machine, position]
    if estimate > cutoff:
        return float(estimate)
    added += plan.cost_before[machine, position] - machine_cost(plan, machine)
    for later in range(position, plan.length[machine]):
        finish = shift + stretch * plan.start[machine, later + 1]
        added += job_cost(shop, plan.jobs[machine, later], finish)
    return float(added)


@inlined
def least_rerun(plan: Plan, machine: int, position: int, state: tuple[float, float]) -> float:
    """No more than ``rerun`` gives. A delay reaches each job in full, until the machine waits."""
    delay = state[0] - plan.start[machine, position]
    if delay >= 0 and state[1] >= plan.slowness[machine, position]:
        return float(delay * plan.late_weight[machine, position])
    return -np.inf


@subroutine
def rerun(
    shop: Shop,
    plan: Plan,
    machine: int,
    resume: int,
    state: tuple[float, float],
    cutoff: float,
    pressure: float,
) -> float:
    """The added cost if the jobs from ``resume`` on begin at this time and slowness.

    The machine's finishing time costs ``pressure``. A result above ``cutoff`` may be too low.
    """
    (time, slowness), added, length = state, 0.0, plan.length[machine]
    for position in range(resume, length):
        least = added + least_rerun(plan, machine, position, (time, slowness))
        as_before = time == plan.start[machine, position]
        if least > cutoff or (as_before and slowness == plan.slowness[machine, position]):
            return least
        time, slowness, own = advance(shop, machine, plan.jobs[machine, position], time, slowness)
        added += own - (
            plan.cost_before[machine, position + 1] - plan.cost_before[machine, position]
        )
    return float(added + pressure * (time - plan.start[machine, length]))


@inlined
def best_insertion(
    shop: Shop, plan: Plan, machine: int, job: int, cutoff: float
) -> tuple[float, int]:
    """The least added cost below ``cutoff`` and its position, or ``cutoff`` and -1."""
    if not shop.affine:
        return _best_insertion_by_rerun(shop, plan, machine, job, cutoff)
    best_position = -1
    base_time = shop.time[machine, job]
    for position in range(plan.length[machine] + 1):
        # Starts only grow, so the job's own cost rules out the later positions as well.
        if not job_cost(shop, job, plan.start[machine, position] + base_time) < cutoff:
            break
        added = _affine_insertion_cost(shop, plan, machine, position, job, cutoff)
        if added < cutoff:
            cutoff, best_position = added, position
    return cutoff, best_position


@subroutine
def _best_insertion_by_rerun(
    shop: Shop, plan: Plan, machine: int, job: int, cutoff: float
) -> tuple[float, int]:
    best_position = -1
    for position in range(plan.length[machine] + 1):
        if not advance(shop, machine, job, plan.start[machine, position], 1.0)[2] < cutoff:
            break
        added = insertion_cost(shop, plan, machine, position, job, cutoff)
        if added < cutoff:
            cutoff, best_position = added, position
    return cutoff, best_position
