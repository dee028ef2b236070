"""A schedule under construction, with the running sums that make a change cheap to price.

After a change at one position, each later finishing time t becomes shift + stretch * t.
"""

from typing import NamedTuple

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.instance import Instance
from wearcore.kernels.jit import inlined, kernel, subroutine
from wearcore.schedule import Schedule

NO_JOB = -1
# Steers a search away from missed deadlines. Infinity would spoil the running sums.
_PENALTY = 1e6


class Shop(NamedTuple):
    """An instance as the kernels read it. Tables have a row for each machine."""

    time: Floats
    slowdown: Floats  # 1 / (1 - wear)
    due: Floats
    weight: Floats
    deadline: Floats  # inf, except in the nodes of a search tree


class Plan(NamedTuple):
    """Each machine's jobs. Tables are indexed by machine, then position."""

    jobs: Ints
    length: Ints
    start: Floats
    slowness: Floats
    cost_before: Floats
    late_weight: Floats  # of the late jobs from this position on
    late_finish: Floats  # their weighted finishing times


def make_shop(instance: Instance) -> Shop:
    return Shop(
        instance.processing.T.copy(),
        (1 / (1 - instance.wear)).T.copy(),
        instance.due.copy(),
        instance.weights.copy(),
        np.full(instance.num_jobs, np.inf),
    )


def identical_machines(shop: Shop) -> list[list[int]]:
    """The machines, grouped by equal times and wear."""
    groups: dict[bytes, list[int]] = {}
    for machine, (time, slowdown) in enumerate(zip(shop.time, shop.slowdown, strict=True)):
        groups.setdefault(time.tobytes() + slowdown.tobytes(), []).append(machine)
    return list(groups.values())


def make_plan(shop: Shop, schedule: Schedule | None = None) -> Plan:
    machines, jobs = shop.time.shape
    shape = (machines, jobs + 2)
    start, slowness, *sums = np.zeros((5, *shape))
    slowness[:, 0] = 1
    plan = Plan(np.zeros(shape, np.int64), np.zeros(machines, np.int64), start, slowness, *sums)
    for machine, sequence in enumerate(schedule or ()):
        plan.jobs[machine, : len(sequence)] = sequence
        plan.length[machine] = len(sequence)
        refresh(shop, plan, machine, 0)
    return plan


def to_schedule(jobs: Ints, length: Ints) -> Schedule:
    return Schedule(row[:count].tolist() for row, count in zip(jobs, length, strict=True))


@inlined
def machine_cost(plan: Plan, machine: int) -> float:
    cost: float = plan.cost_before[machine, plan.length[machine]]
    return cost


@inlined
def job_cost(shop: Shop, job: int, finish: float) -> float:
    lateness = _PENALTY * finish if finish > shop.deadline[job] else finish - shop.due[job]
    cost: float = shop.weight[job] * max(0.0, lateness)
    return cost


@kernel
def refresh(shop: Shop, plan: Plan, machine: int, changed: int) -> None:
    """Bring a machine's sums up to date, after a change from position ``changed`` on."""
    length = plan.length[machine]
    time = plan.start[machine, changed]
    slowness = plan.slowness[machine, changed]
    cost = plan.cost_before[machine, changed]
    for position in range(changed, length):
        job = plan.jobs[machine, position]
        time += shop.time[machine, job] * slowness
        slowness *= shop.slowdown[machine, job]
        cost += job_cost(shop, job, time)
        plan.start[machine, position + 1] = time
        plan.slowness[machine, position + 1] = slowness
        plan.cost_before[machine, position + 1] = cost
    late_weight = late_finish = 0.0
    plan.late_weight[machine, length] = plan.late_finish[machine, length] = 0.0
    for position in range(length - 1, -1, -1):
        job = plan.jobs[machine, position]
        finish = plan.start[machine, position + 1]
        weight = shop.weight[job] if finish > shop.due[job] else 0.0
        late_weight += weight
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
def splice_cost(
    shop: Shop, plan: Plan, machine: int, position: int, resume: int, job: int, cutoff: float
) -> float:
    """The added cost if ``job`` (or ``NO_JOB``) replaces the jobs from ``position`` to ``resume``.

    A result above ``cutoff`` may be an underestimate.
    """
    time = plan.start[machine, position]
    slowness = plan.slowness[machine, position]
    added = plan.cost_before[machine, position] - plan.cost_before[machine, resume]
    if job != NO_JOB:
        time += shop.time[machine, job] * slowness
        slowness *= shop.slowdown[machine, job]
        added += job_cost(shop, job, time)
    if resume == position:
        stretch = shop.slowdown[machine, job]
    else:
        stretch = slowness / plan.slowness[machine, resume]
    shift = time - stretch * plan.start[machine, resume]
    # Tardiness is convex, so moving the late jobs alone, at their present slope, underestimates.
    estimate = added + shift * plan.late_weight[machine, resume]
    estimate += (stretch - 1) * plan.late_finish[machine, resume]
    if estimate > cutoff:
        return float(estimate)
    added += plan.cost_before[machine, resume] - machine_cost(plan, machine)
    for later in range(resume, plan.length[machine]):
        finish = shift + stretch * plan.start[machine, later + 1]
        added += job_cost(shop, plan.jobs[machine, later], finish)
    return float(added)


@inlined
def best_insertion(
    shop: Shop, plan: Plan, machine: int, job: int, cutoff: float
) -> tuple[float, int]:
    """The least added cost below ``cutoff`` and its position, or ``cutoff`` and -1."""
    best_position = -1
    base_time = shop.time[machine, job]
    for position in range(plan.length[machine] + 1):
        # Starts only grow, so the job's own cost rules out the later positions as well.
        if not job_cost(shop, job, plan.start[machine, position] + base_time) < cutoff:
            break
        added = splice_cost(shop, plan, machine, position, position, job, cutoff)
        if added < cutoff:
            cutoff, best_position = added, position
    return cutoff, best_position
