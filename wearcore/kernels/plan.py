"""A schedule under construction, with the running sums that make a change cheap to price.

A change leaves its machine in a new state at some position, and the jobs from there on are the
same as before. ``least_later_change`` bounds what that does to their cost in constant time, and
``later_change`` computes it.

Each later finishing time is the greatest of some linear functions of the machine's time and
slowness, since a job starts at its release or when the last one ends. The cost is convex too, so
its *slopes* in those two can only underestimate a change. With downtime this holds in working
time, and only for delays: a small head start can carry a job over a whole night. The cost of
a late job is not convex. It has no slope, and a head start may save all of it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearcore.arrays import Ints
from wearcore.kernels.jit import as_index, inlined, kernel, subroutine
from wearcore.kernels.pauses import after_work, downtime_by
from wearcore.kernels.shop import (
    SERVICE,
    Shop,
    State,
    advance,
    calendar_of,
    changeover_time,
    cost_in,
    cost_slope,
    decode,
    encode,
    set_up,
)
from wearcore.schedule import Schedule

# The same jobs in another order leave the same slowness, but for a rounding error of this share.
_SAME_SLOWNESS = 1e-13

_POSITION = np.dtype(
    [
        # The machine's state before this position, and the cost up to there.
        ("time", np.float64),
        ("slowness", np.float64),
        ("family", np.int64),
        ("pause", np.int64),
        ("downtime", np.float64),
        ("cost_before", np.float64),
        # The rise in the later jobs' cost for each unit of delay, and for each added share of
        # slowness.
        ("delay_slope", np.float64),
        ("slowness_slope", np.float64),
        # Any next job's family, and the changeover to it.
        ("has_next_job", np.int64),
        ("next_family", np.int64),
        ("changeover", np.float64),
    ]
)


class Plan(NamedTuple):
    """Each machine's jobs and services. Tables are indexed by machine, and then by position.

    A further row of ``jobs`` holds a spare service, for moves that add one. Changes in cost
    include ``makespan_weight`` for each unit of time by which a machine ends later.
    """

    jobs: Ints
    length: Ints
    at: NDArray[Any]
    makespan_weight: float


def make_plan(shop: Shop, schedule: Schedule | None = None) -> Plan:
    """Return the plan of a schedule, or an empty one. Each row has room for every job."""
    machines, jobs = shop.time.shape
    width = jobs * (2 if shop.has_services else 1) + 2
    plan = Plan(
        jobs=np.zeros((machines + 1, width), np.int64),
        length=np.zeros(machines, np.int64),
        at=np.zeros((machines, width), _POSITION),
        makespan_weight=0.0,
    )
    plan.jobs[machines, 0] = SERVICE
    plan.at["time"][:, 0] = shop.machine["ready"]
    plan.at["slowness"][:, 0] = shop.machine["slowness"]
    plan.at["family"][:, 0] = shop.machine["family"]
    for machine, sequence in enumerate(encode(shop, schedule) if schedule else []):
        plan.jobs[machine, : len(sequence)] = sequence
        plan.length[machine] = len(sequence)
        refresh(shop, plan, machine, 0)
    return plan


def to_schedule(jobs: Ints, length: Ints) -> Schedule:
    """Return the schedule that a plan's ``jobs`` and ``length``, or a copy of them, stand for."""
    return decode(jobs[machine, :count].tolist() for machine, count in enumerate(length))


@inlined
def at_position(plan: Plan, machine: int, position: int) -> Any:
    """Return the record of a position: the state before it, and sums over the jobs around it."""
    return plan.at[as_index(machine), as_index(position)]


@inlined
def at_end(plan: Plan, machine: int) -> Any:
    """Return the record of the position after a machine's last job."""
    return at_position(plan, machine, plan.length[as_index(machine)])


@inlined
def job_at(plan: Plan, machine: int, position: int) -> int:
    """Return the job at a position, or ``SERVICE``."""
    return int(plan.jobs[as_index(machine), as_index(position)])


@inlined
def machine_cost(plan: Plan, machine: int) -> float:
    """Return the cost of a machine's jobs."""
    cost: float = at_end(plan, machine).cost_before
    return cost


@inlined
def last_finish(plan: Plan, machine: int) -> float:
    """Return when a machine's last job ends, or 0 if it has none."""
    position = plan.length[machine]
    while position > 0 and job_at(plan, machine, position - 1) == SERVICE:
        position -= 1
    return float(at_position(plan, machine, position).time) if position else 0.0


@inlined
def state_at(plan: Plan, machine: int, position: int) -> State:
    """Return a machine's state just before a position."""
    at = at_position(plan, machine, position)
    return State(at.time, at.slowness, at.family, at.pause)


@kernel
def refresh(shop: Shop, plan: Plan, machine: int, changed: int) -> None:
    """Bring a machine's sums up to date, after a change from position ``changed`` on."""
    state = state_at(plan, machine, changed)
    cost = at_position(plan, machine, changed).cost_before
    at_position(plan, machine, changed).downtime = _downtime_so_far(shop, machine, state)
    for position in range(changed, plan.length[machine]):
        state, own = advance(shop, machine, job_at(plan, machine, position), state)
        cost += own
        after = at_position(plan, machine, position + 1)
        after.time, after.slowness, after.family, after.pause = state
        after.downtime = _downtime_so_far(shop, machine, state)
        after.cost_before = cost
    _sum_backwards(shop, plan, machine)


@inlined
def _downtime_so_far(shop: Shop, machine: int, state: State) -> float:
    """Return for how long a machine has been down, by the time of this state."""
    if shop.pauses.shape[1] == 0:
        return 0.0
    return downtime_by(shop.pauses[calendar_of(shop, machine)], state.pause, state.time)


@inlined
def _sum_backwards(shop: Shop, plan: Plan, machine: int) -> None:
    """Fill in what each position knows of the jobs that follow it."""
    # The machine's end counts like one more job that is always late.
    end = at_end(plan, machine)
    end.delay_slope = plan.makespan_weight
    end.slowness_slope = 0.0
    end.has_next_job = False
    for position in range(plan.length[machine] - 1, -1, -1):
        job = job_at(plan, machine, position)
        at = at_position(plan, machine, position)
        after = at_position(plan, machine, position + 1)
        if job == SERVICE:
            at.delay_slope = after.delay_slope
            at.slowness_slope = 0.0
            at.has_next_job = after.has_next_job
            at.next_family = after.next_family
            at.changeover = after.changeover
            continue
        job = as_index(job)
        slope = after.delay_slope
        if not shop.counts_late:
            slope += cost_slope(shop.weight[job], shop.due[job], after.time)
        at.delay_slope = slope
        at.slowness_slope = after.slowness_slope + slope * shop.time[machine, job] * at.slowness
        if shop.affine:
            continue
        at.has_next_job = True
        at.next_family = shop.family[job]
        at.changeover = changeover_time(shop, machine, at.family, at.next_family)
        if shop.release[job] > at.time:
            before, _ = set_up(shop, machine, job, state_at(plan, machine, position))
            pauses = shop.pauses[calendar_of(shop, machine)]
            set_up_by, _ = after_work(pauses, at.pause, at.time, before)
            if shop.release[job] > set_up_by:
                at.delay_slope = 0.0


@subroutine
def insert(shop: Shop, plan: Plan, machine: int, position: int, job: int) -> None:
    """Put a job, or a service, before a position."""
    for later in range(plan.length[machine], position, -1):
        plan.jobs[machine, later] = job_at(plan, machine, later - 1)
    plan.jobs[machine, position] = job
    plan.length[machine] += 1
    refresh(shop, plan, machine, position)


@subroutine
def remove(shop: Shop, plan: Plan, machine: int, position: int) -> int:
    """Take out the job, or the service, at a position, and return it."""
    job: int = job_at(plan, machine, position)
    plan.length[machine] -= 1
    for later in range(position, plan.length[machine]):
        plan.jobs[machine, later] = job_at(plan, machine, later + 1)
    refresh(shop, plan, machine, position)
    return job


@inlined
def least_later_change(shop: Shop, plan: Plan, machine: int, position: int, state: State) -> float:
    """Return a lower bound on the change in cost, if the jobs from ``position`` on begin so.

    It does not count on saving the penalty of a job that now misses its deadline.
    """
    at = at_position(plan, machine, position)
    delay = state.time - at.time
    slower = state.slowness / at.slowness - 1
    if shop.affine:
        return float(delay * at.delay_slope + slower * at.slowness_slope)

    # The later jobs could save all that they cost, but the machine cannot end before it resumes.
    end = at_end(plan, machine)
    least = at.cost_before - end.cost_before + plan.makespan_weight * (state.time - end.time)
    if abs(slower) < _SAME_SLOWNESS:
        slower = 0.0
    elif shop.machine[as_index(machine)].slowest < math.inf:
        # A slower machine is forced into a service sooner, and can then be the faster one.
        return float(least)

    downtime = _downtime_so_far(shop, machine, state)
    delay -= downtime - at.downtime
    if at.has_next_job:
        delay += changeover_time(shop, machine, state.family, at.next_family) - at.changeover
    by_delay = delay * at.delay_slope
    by_slowness = slower * at.slowness_slope
    meets_downtime = min(downtime, at.downtime) < end.downtime
    is_sooner = delay < 0 or state.time < at.time
    if meets_downtime and ((is_sooner and at.delay_slope > 0) or by_slowness < 0):
        return float(least)
    if shop.counts_late and (is_sooner or slower < 0):
        return float(by_delay + by_slowness + at.cost_before - end.cost_before)
    return float(by_delay + by_slowness)


@inlined
def later_change(
    shop: Shop, plan: Plan, machine: int, position: int, state: State, limit: float
) -> float:
    """Return the change in cost, if the jobs from ``position`` on begin in this state.

    A change above ``limit`` may be underestimated, but stays above it.
    """
    if shop.affine:
        return _change_when_stretched(shop, plan, machine, position, state)
    change = 0.0
    for later in range(position, plan.length[machine]):
        state, own = advance(shop, machine, job_at(plan, machine, later), state)
        after = at_position(plan, machine, later + 1)
        added = own - (after.cost_before - at_position(plan, machine, later).cost_before)
        change += added
        is_same = state.time == after.time and state.slowness == after.slowness
        if is_same and state.family == after.family:
            return float(change)
        if added > 0:
            least = change + least_later_change(shop, plan, machine, later + 1, state)
            if least > limit:
                return float(least)
    return float(change + plan.makespan_weight * (state.time - at_end(plan, machine).time))


@inlined
def _change_when_stretched(
    shop: Shop, plan: Plan, machine: int, position: int, state: State
) -> float:
    """Return ``later_change`` in an affine shop: each finish t becomes shift + stretch * t."""
    at = at_position(plan, machine, position)
    stretch = state.slowness / at.slowness
    shift = state.time - stretch * at.time
    end = at_end(plan, machine)
    change = at.cost_before - end.cost_before
    for later in range(position, plan.length[machine]):
        finish = shift + stretch * at_position(plan, machine, later + 1).time
        change += cost_in(shop, as_index(job_at(plan, machine, later)), finish)
    return float(change + plan.makespan_weight * (shift + (stretch - 1) * end.time))


@inlined
def insertion_cost(
    shop: Shop, plan: Plan, machine: int, position: int, job: int, limit: float
) -> float:
    """Return the cost that a job, or a service, would add before a position.

    A cost above ``limit`` may be underestimated, but stays above it.
    """
    if shop.affine:
        return _affine_insertion_cost(shop, plan, machine, position, job, limit)
    state, own = advance(shop, machine, job, state_at(plan, machine, position))
    least = own + least_later_change(shop, plan, machine, position, state)
    if least > limit:
        return least
    return own + later_change(shop, plan, machine, position, state, limit - own)


@inlined
def _affine_insertion_cost(
    shop: Shop, plan: Plan, machine: int, position: int, job: int, limit: float
) -> float:
    at = at_position(plan, machine, position)
    finish = at.time + shop.time[machine, job] * at.slowness
    slowdown = shop.slowdown[machine, job]
    own = cost_in(shop, job, finish)
    least = own + (finish - at.time) * at.delay_slope + (slowdown - 1) * at.slowness_slope
    if least > limit:
        return float(least)
    state = State(finish, at.slowness * slowdown, 0, 0)
    return own + _change_when_stretched(shop, plan, machine, position, state)


@inlined
def best_insertion(
    shop: Shop, plan: Plan, machine: int, job: int, limit: float
) -> tuple[float, int]:
    """Return the least added cost below ``limit`` and its position, or ``limit`` and -1."""
    if not shop.affine:
        return _best_general_insertion(shop, plan, machine, job, limit)
    machine = as_index(machine)
    job = as_index(job)
    best_position = -1
    base_time = shop.time[machine, job]
    for position in range(plan.length[machine] + 1):
        # Starts only grow, so the job's own cost rules out the later positions as well.
        if not cost_in(shop, job, at_position(plan, machine, position).time + base_time) < limit:
            break
        added = _affine_insertion_cost(shop, plan, machine, position, job, limit)
        if added < limit:
            limit, best_position = added, position
    return limit, best_position


@subroutine
def _best_general_insertion(
    shop: Shop, plan: Plan, machine: int, job: int, limit: float
) -> tuple[float, int]:
    best_position = -1
    for position in range(plan.length[machine] + 1):
        at = at_position(plan, machine, position)
        # A job that shortens a changeover can save the later jobs their cost.
        saving = machine_cost(plan, machine) - at.cost_before if shop.has_shortcuts else 0.0
        own = 0.0
        if job != SERVICE:
            own = cost_in(shop, job, max(at.time, shop.release[job]) + shop.time[machine, job])
        if not own < limit + saving:
            break
        added = insertion_cost(shop, plan, machine, position, job, limit)
        if added < limit:
            limit, best_position = added, position
    return limit, best_position
