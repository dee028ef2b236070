"""A schedule that compiled code can edit, with the running sums that make a change cheap to price.

A *plan* has a sequence for each machine, of jobs and of ``SERVICE``. For each *position* in it, the
plan stores the machine's state just before: its time, its *slowness* (1 divided by its performance)
and so on. To *price* a change is to compute what it adds to the cost. A shop is *back to back*
if no machine ever waits, pauses, changes over or is serviced.

A change leaves its machine in a new state at some position, and the jobs from there on are the
same as before. ``least_later_change`` bounds what that does to their cost in constant time, and
``later_change`` computes it.

The bound rests on convexity. Each later finishing time is the greatest of some linear functions of
the machine's time and slowness, since a job starts at its release or when the last one ends. The
cost is convex too, so its *slopes* in those two can only underestimate a change. With downtime this
holds in working time, and only for delays: a small head start can carry a job over a whole night.
The cost of a late job is not convex. It has no slope, and a head start may save all of it.

Each job multiplies the slowness by its *wear factor*. A *service* is maintenance that restores a
machine's full performance. A *family* is a kind of job, and a *changeover* sets a machine up for
another family.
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
    changeover_time,
    cost_at_finish,
    cost_slope,
    decode,
    encode,
    pause_table_of,
    setup_before,
)
from wearcore.schedule import Schedule

# The same jobs in another order leave the same slowness, but for a rounding error of this share.
_SAME_SLOWNESS = 1e-13

# The record of one position in ``Plan.at``.
_POSITION = np.dtype(
    [
        # The machine's ``State`` before this position.
        ("time", np.float64),
        ("slowness", np.float64),
        ("family", np.int64),
        ("pause", np.int64),
        # Its downtime so far, and the cost of its jobs so far.
        ("downtime", np.float64),
        ("cost_before", np.float64),
        # The rise in the cost of the jobs from here on, for each unit of delay.
        ("delay_slope", np.float64),
        # The same for a relative rise in the slowness: 1% more costs at least 0.01 of this.
        ("slowness_slope", np.float64),
        # Whether a job follows, its family, and the changeover to it. Unused if back to back.
        ("has_next_job", np.int64),
        ("next_family", np.int64),
        ("changeover", np.float64),
    ]
)


class Plan(NamedTuple):
    """Each machine's sequence and running sums. Tables are by machine, and then by position."""

    jobs: Ints  # The sequences. An extra last row holds one ``SERVICE``, for moves that add one.
    length: Ints  # The length of each sequence.
    at: NDArray[Any]  # A ``_POSITION`` record for each position, and one for the end.
    # A change is charged this much for each unit of time by which it makes a machine end later.
    makespan_weight: float


def make_plan(shop: Shop, schedule: Schedule | None = None) -> Plan:
    """Return the plan of a schedule, or an empty plan. Each machine has room for all the jobs."""
    machines, jobs = shop.time.shape
    # Each job may have a service before it.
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
    if schedule:
        for machine, sequence in enumerate(encode(shop, schedule)):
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
    """Return when a machine's last job ends, or 0 if it has none, as a makespan counts it."""
    # A move can leave services with no job after them, so skip those. The record of the position
    # after the last job has that job's finish.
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
    """Recompute a machine's records, after a change to its sequence from ``changed`` on."""
    state = state_at(plan, machine, changed)
    cost = at_position(plan, machine, changed).cost_before
    at_position(plan, machine, changed).downtime = _downtime_so_far(shop, machine, state)
    for position in range(changed, plan.length[machine]):
        state, own_cost = advance(shop, machine, job_at(plan, machine, position), state)
        cost += own_cost
        after = at_position(plan, machine, position + 1)
        after.time, after.slowness, after.family, after.pause = state
        after.downtime = _downtime_so_far(shop, machine, state)
        after.cost_before = cost
    _update_slopes(shop, plan, machine)


@inlined
def _downtime_so_far(shop: Shop, machine: int, state: State) -> float:
    """Return for how long a machine has been down, by the time of this state."""
    if shop.pauses.shape[1] == 0:
        return 0.0
    return downtime_by(shop.pauses[pause_table_of(shop, machine)], state.pause, state.time)


@inlined
def _update_slopes(shop: Shop, plan: Plan, machine: int) -> None:
    """Recompute, from a machine's end backwards, each position's slopes and its next job."""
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
        if shop.back_to_back:
            continue
        at.has_next_job = True
        at.next_family = shop.family[job]
        at.changeover = changeover_time(shop, machine, at.family, at.next_family)
        if shop.release[job] > at.time:
            setup, _ = setup_before(shop, machine, job, state_at(plan, machine, position))
            pauses = shop.pauses[pause_table_of(shop, machine)]
            setup_end, _ = after_work(pauses, at.pause, at.time, setup)
            if shop.release[job] > setup_end:
                # The machine waits for this job anyway, so a small delay costs nothing.
                at.delay_slope = 0.0


@subroutine
def insert(shop: Shop, plan: Plan, machine: int, position: int, job: int) -> None:
    """Put a job, or ``SERVICE``, before a position, and bring the records up to date."""
    for later in range(plan.length[machine], position, -1):
        plan.jobs[machine, later] = job_at(plan, machine, later - 1)
    plan.jobs[machine, position] = job
    plan.length[machine] += 1
    refresh(shop, plan, machine, position)


@subroutine
def remove(shop: Shop, plan: Plan, machine: int, position: int) -> int:
    """Take out the job or the ``SERVICE`` at a position, update the records, and return it."""
    job: int = job_at(plan, machine, position)
    plan.length[machine] -= 1
    for later in range(position, plan.length[machine]):
        plan.jobs[machine, later] = job_at(plan, machine, later + 1)
    refresh(shop, plan, machine, position)
    return job


@inlined
def least_later_change(shop: Shop, plan: Plan, machine: int, position: int, state: State) -> float:
    """Return a lower bound on ``later_change``, in constant time.

    That is the change in the cost of the jobs from ``position`` on, if the machine reaches them in
    ``state``. The bound ignores that a job which misses its deadline might shed its penalty.
    """
    at = at_position(plan, machine, position)
    delay = state.time - at.time
    extra_slowness = state.slowness / at.slowness - 1
    if shop.back_to_back:
        return float(delay * at.delay_slope + extra_slowness * at.slowness_slope)

    # The later jobs could save all that they cost, but the machine cannot end before it resumes.
    end = at_end(plan, machine)
    trivial_bound = (
        at.cost_before - end.cost_before + plan.makespan_weight * (state.time - end.time)
    )
    if abs(extra_slowness) < _SAME_SLOWNESS:
        extra_slowness = 0.0
    elif shop.machine[as_index(machine)].slowest < math.inf:
        # A slower machine is forced into a service sooner, and can then be the faster one.
        return float(trivial_bound)

    # The slopes apply to the delay in working time, after the changeover to the next job.
    downtime = _downtime_so_far(shop, machine, state)
    delay -= downtime - at.downtime
    if at.has_next_job:
        delay += changeover_time(shop, machine, state.family, at.next_family) - at.changeover
    by_delay = delay * at.delay_slope
    by_slowness = extra_slowness * at.slowness_slope
    meets_downtime = min(downtime, at.downtime) < end.downtime
    is_sooner = delay < 0 or state.time < at.time
    if meets_downtime and ((is_sooner and at.delay_slope > 0) or by_slowness < 0):
        # A head start may carry a job over a pause, and so save more than the slopes say.
        return float(trivial_bound)
    if shop.counts_late and (is_sooner or extra_slowness < 0):
        # A head start may put all the later jobs on time.
        return float(by_delay + by_slowness + at.cost_before - end.cost_before)
    return float(by_delay + by_slowness)


@inlined
def later_change(
    shop: Shop, plan: Plan, machine: int, position: int, state: State, limit: float
) -> float:
    """Return the change in the cost of the jobs from ``position`` on, if they begin in ``state``.

    It includes the charge for the machine's ending later. The computation may stop early once the
    change is sure to exceed ``limit``. The result is then too low, but still above the limit.
    """
    if shop.back_to_back:
        return _back_to_back_later_change(shop, plan, machine, position, state)
    change = 0.0
    for later in range(position, plan.length[machine]):
        state, own_cost = advance(shop, machine, job_at(plan, machine, later), state)
        after = at_position(plan, machine, later + 1)
        added = own_cost - (after.cost_before - at_position(plan, machine, later).cost_before)
        change += added
        is_same = state.time == after.time and state.slowness == after.slowness
        if is_same and state.family == after.family:
            # The machine is back in its old state, so the remaining jobs are unaffected.
            return float(change)
        if added > 0:
            least = change + least_later_change(shop, plan, machine, later + 1, state)
            if least > limit:
                return float(least)
    return float(change + plan.makespan_weight * (state.time - at_end(plan, machine).time))


@inlined
def _back_to_back_later_change(
    shop: Shop, plan: Plan, machine: int, position: int, state: State
) -> float:
    """Return ``later_change`` in a back-to-back shop, without running the jobs again.

    There, a new state turns each later finish t into shift + stretch * t.
    """
    at = at_position(plan, machine, position)
    stretch = state.slowness / at.slowness
    shift = state.time - stretch * at.time
    end = at_end(plan, machine)
    change = at.cost_before - end.cost_before
    for later in range(position, plan.length[machine]):
        finish = shift + stretch * at_position(plan, machine, later + 1).time
        change += cost_at_finish(shop, as_index(job_at(plan, machine, later)), finish)
    return float(change + plan.makespan_weight * (shift + (stretch - 1) * end.time))


@inlined
def insertion_cost(
    shop: Shop, plan: Plan, machine: int, position: int, job: int, limit: float
) -> float:
    """Return the cost that a job, or ``SERVICE``, would add if it were put before a position.

    The result is exact if that cost is at most ``limit``, and is otherwise some number above
    ``limit``. It includes the charge for the machine's ending later. A back-to-back shop has no
    services, so there ``job`` must be a job.
    """
    if shop.back_to_back:
        return _back_to_back_insertion_cost(shop, plan, machine, position, job, limit)
    state, own_cost = advance(shop, machine, job, state_at(plan, machine, position))
    least = own_cost + least_later_change(shop, plan, machine, position, state)
    if least > limit:
        return least
    return own_cost + later_change(shop, plan, machine, position, state, limit - own_cost)


@inlined
def _back_to_back_insertion_cost(
    shop: Shop, plan: Plan, machine: int, position: int, job: int, limit: float
) -> float:
    """Return ``insertion_cost`` in a back-to-back shop, with the bound by slopes written out."""
    at = at_position(plan, machine, position)
    finish = at.time + shop.time[machine, job] * at.slowness
    wear_factor = shop.wear_factor[machine, job]
    own_cost = cost_at_finish(shop, job, finish)
    least = own_cost + (finish - at.time) * at.delay_slope + (wear_factor - 1) * at.slowness_slope
    if least > limit:
        return float(least)
    state = State(finish, at.slowness * wear_factor, 0, 0)
    return own_cost + _back_to_back_later_change(shop, plan, machine, position, state)


@inlined
def best_insertion(
    shop: Shop, plan: Plan, machine: int, job: int, limit: float
) -> tuple[float, int]:
    """Return the least cost that inserting a job anywhere on a machine adds, and that position.

    If no position adds less than ``limit``, the result is ``limit`` and -1.
    """
    if not shop.back_to_back:
        return _best_general_insertion(shop, plan, machine, job, limit)
    machine = as_index(machine)
    job = as_index(job)
    best_position = -1
    base_time = shop.time[machine, job]
    for position in range(plan.length[machine] + 1):
        # Starts only grow, so the job's own cost rules out the later positions as well.
        soonest_finish = at_position(plan, machine, position).time + base_time
        if not cost_at_finish(shop, job, soonest_finish) < limit:
            break
        added = _back_to_back_insertion_cost(shop, plan, machine, position, job, limit)
        if added < limit:
            limit, best_position = added, position
    return limit, best_position


@subroutine
def _best_general_insertion(
    shop: Shop, plan: Plan, machine: int, job: int, limit: float
) -> tuple[float, int]:
    """Return ``best_insertion`` in a shop that is not back to back. ``job`` may be ``SERVICE``."""
    best_position = -1
    for position in range(plan.length[machine] + 1):
        at = at_position(plan, machine, position)
        # A job that shortens a changeover can save the later jobs their cost.
        saving = machine_cost(plan, machine) - at.cost_before if shop.has_shortcuts else 0.0
        own_cost = 0.0
        if job != SERVICE:
            own_cost = cost_at_finish(
                shop, job, max(at.time, shop.release[job]) + shop.time[machine, job]
            )
        if not own_cost < limit + saving:
            break
        added = insertion_cost(shop, plan, machine, position, job, limit)
        if added < limit:
            limit, best_position = added, position
    return limit, best_position
