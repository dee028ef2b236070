"""A schedule under construction, with the running sums that make a change cheap to price.

After a change at one position, each later finishing time t becomes shift + stretch * t. Waiting,
services, changeovers and downtime break that rule, and the later jobs are then run again.
"""

from typing import NamedTuple

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, kernel, subroutine
from wearcore.kernels.shop import (
    SERVICE,
    Shop,
    State,
    advance,
    cost_in,
    cost_slope,
    decode,
    encode,
    set_up,
)
from wearcore.schedule import Schedule


class Plan(NamedTuple):
    """Each machine's jobs and services. Tables are indexed by machine, then position."""

    jobs: Ints
    length: Ints
    start: Floats  # when the machine is free for this position
    slowness: Floats
    cost_before: Floats
    late_weight: Floats  # of the late jobs from this position on, while no delay is absorbed
    late_finish: Floats  # their weighted finishing times
    family: Ints  # that the machine is set up for


def make_plan(shop: Shop, schedule: Schedule | None = None) -> Plan:
    machines, count = shop.time.shape
    shape = (machines, count * (2 if shop.has_services else 1) + 2)
    start, slowness, *sums = np.zeros((5, *shape))
    start[:, 0], slowness[:, 0] = shop.machine["ready"], shop.machine["slowness"]
    jobs, family = np.zeros((2, *shape), np.int64)
    family[:, 0] = shop.machine["family"]
    plan = Plan(
        jobs, np.zeros(machines, np.int64), start, slowness, sums[0], sums[1], sums[2], family
    )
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


@inlined
def state_at(plan: Plan, machine: int, position: int) -> State:
    at = machine, position
    return plan.start[at], plan.slowness[at], plan.family[at]


@kernel
def refresh(shop: Shop, plan: Plan, machine: int, changed: int) -> None:
    """Bring a machine's sums up to date, after a change from position ``changed`` on."""
    length = plan.length[machine]
    state, cost = state_at(plan, machine, changed), plan.cost_before[machine, changed]
    for position in range(changed, length):
        state, own = advance(shop, machine, plan.jobs[machine, position], state)
        cost, after = cost + own, (machine, position + 1)
        plan.start[after], plan.slowness[after], plan.family[after] = state
        plan.cost_before[machine, position + 1] = cost
    late_weight = late_finish = 0.0
    plan.late_weight[machine, length] = plan.late_finish[machine, length] = 0.0
    for position in range(length - 1, -1, -1):
        job = plan.jobs[machine, position]
        finish = plan.start[machine, position + 1]
        weight = 0.0 if job == SERVICE else cost_slope(shop.weight[job], shop.due[job], finish)
        late_weight += weight
        if not shop.affine and job != SERVICE:
            state = state_at(plan, machine, position)
            may_wait = shop.release[job] > state[0] + set_up(shop, machine, job, state)[0]
            late_weight = 0.0 if may_wait or shop.pauses.shape[1] else late_weight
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
    state, own = advance(shop, machine, job, state_at(plan, machine, position))
    return own + rerun(shop, plan, machine, position, state, cutoff - own, 0.0)


@inlined
def _affine_insertion_cost(
    shop: Shop, plan: Plan, machine: int, position: int, job: int, cutoff: float
) -> float:
    start, stretch = plan.start[machine, position], shop.slowdown[machine, job]
    time = start + shop.time[machine, job] * plan.slowness[machine, position]
    added, shift = cost_in(shop, job, time), time - stretch * start
    # Tardiness is convex, so moving the late jobs alone, at their present slope, underestimates.
    estimate = added + shift * plan.late_weight[machine, position]
    estimate += (stretch - 1) * plan.late_finish[machine, position]
    if estimate > cutoff:
        return float(estimate)
    added += plan.cost_before[machine, position] - machine_cost(plan, machine)
    for later in range(position, plan.length[machine]):
        finish = shift + stretch * plan.start[machine, later + 1]
        added += cost_in(shop, plan.jobs[machine, later], finish)
    return float(added)


@inlined
def least_rerun(shop: Shop, plan: Plan, machine: int, position: int, state: State) -> float:
    """No more than ``rerun`` gives. A delay reaches each job in full, until the machine waits."""
    time, slowness, family = state_at(plan, machine, position)
    # A forced service that comes sooner can leave the machine faster later on.
    is_behind = state[1] == slowness or (
        state[1] > slowness and shop.machine[machine].slowest == np.inf
    )
    # At the same pace a head start gains no more, unless it could jump a pause.
    is_level = state[1] == slowness and shop.pauses.shape[1] == 0
    if (is_level or (state[0] >= time and is_behind)) and state[2] == family:
        return float((state[0] - time) * plan.late_weight[machine, position])
    return -np.inf


@subroutine
def rerun(
    shop: Shop,
    plan: Plan,
    machine: int,
    resume: int,
    state: State,
    cutoff: float,
    pressure: float,
) -> float:
    """The added cost if the jobs from ``resume`` on begin in this state.

    The machine's finishing time costs ``pressure``. A result above ``cutoff`` may be too low.
    """
    added, length = 0.0, plan.length[machine]
    for position in range(resume, length):
        least = added + least_rerun(shop, plan, machine, position, state)
        time, slowness, family = state_at(plan, machine, position)
        if least > cutoff or (state[0] == time and state[1] == slowness and state[2] == family):
            return least
        state, own = advance(shop, machine, plan.jobs[machine, position], state)
        added += own - (
            plan.cost_before[machine, position + 1] - plan.cost_before[machine, position]
        )
    return float(added + pressure * (state[0] - plan.start[machine, length]))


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
        if not cost_in(shop, job, plan.start[machine, position] + base_time) < cutoff:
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
        # A job that shortens a changeover can save the later jobs their cost.
        saving = machine_cost(plan, machine) - plan.cost_before[machine, position]
        saving = saving if shop.has_shortcuts else 0.0
        if job != SERVICE:
            soonest = (
                max(plan.start[machine, position], shop.release[job]) + shop.time[machine, job]
            )
            if not cost_in(shop, job, soonest) < cutoff + saving:
                break
        elif cutoff + saving <= 0:
            break
        added = insertion_cost(shop, plan, machine, position, job, cutoff)
        if added < cutoff:
            cutoff, best_position = added, position
    return cutoff, best_position
