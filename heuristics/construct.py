"""The paper's construction heuristics, TR and UR, which build a schedule one job at a time.

TR and UR are the paper's names. TR takes the jobs in the order of a priority rule, and inserts each
where it adds the least tardiness. UR first fills the machines, one by one, with jobs that are on
time there. It then places the remaining jobs as TR does.

The *described* variant follows the paper's text, and the *published* one reproduces its tables. A
*plan* is the schedule under construction, and a *tooling* holds its times with the waits for tools,
if the shop has any. ``plan.at`` has each machine's state before each position, and at its end.

A job takes its base time times the machine's *slowness*, which is 1 / performance, and then
multiplies the slowness by its *wear factor*. A *service* is maintenance that restores a machine's
full performance.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.names import HEURISTICS, VARIANTS
from heuristics.rules import job_orders
from wearcore.arrays import Bools, Ints
from wearcore.control import Control
from wearcore.errors import InputError
from wearcore.evaluation import ROUNDING
from wearcore.instance import Instance
from wearcore.kernels.jit import inlined, kernel, should_stop
from wearcore.kernels.plan import (
    Plan,
    insert,
    insertion_cost,
    machine_cost,
    make_plan,
    state_at,
    to_schedule,
)
from wearcore.kernels.shop import Shop, advance, make_shop
from wearcore.kernels.tools import Tooling, make_tooling, price_insertion, retime, shop_work
from wearcore.schedule import Schedule
from wearcore.services import with_forced_services
from wearcore.work import JOB_TIMED, WORK

# Values that differ by at most this share count as a tie.
_TIE = 1e-11
# Stands in for infinity where a tolerance is taken as a share of the best value so far.
_HUGE = 1e300


class PlacementRule(NamedTuple):
    """How TR, or the second phase of UR, chooses a job's place."""

    by_machine_total: bool = False  # Go by the receiving machine's cost, not by the added cost.
    at_end_only: bool = False  # Try only the end of each machine.


class _Score(NamedTuple):
    """What decides between two places for a job, in order of importance. Less is better."""

    cost: float
    machine_delay: float  # how much later the receiving machine ends
    wear_factor: float  # that the job causes there


def construct(
    instance: Instance,
    name: str,
    variant: str = "described",
    seed: int = 0,
    control: Control | None = None,
) -> Schedule:
    """Return the schedule of one of the eight heuristics, such as "TR-d".

    It goes by tardiness, with any waits for tools, and has only the services that are forced. The
    ``seed`` breaks ties between jobs. Once ``control`` stops it, the remaining jobs are only tried
    at the machines' ends.
    """
    if name not in HEURISTICS or variant not in VARIANTS:
        raise InputError(f"unknown heuristic {name!r} in variant {variant!r}")
    flag = (control or Control()).flag
    method, priority_rule = name.split("-")
    shop = make_shop(instance, services=False)
    if instance.tool:
        # Tools go to the machines in the order of their true ready times.
        shop.machine["ready"] = instance.ready
        shop = shop._replace(back_to_back=False)
    plan = make_plan(shop)
    tooling = make_tooling(shop, plan, instance.tools) if instance.tool else None
    pending = np.ones(instance.num_jobs, dtype=np.bool_)
    machines_to_fill = range(instance.num_machines if method == "UR" else 0)
    orders = job_orders(instance, priority_rule, seed, machines_to_fill)
    if method == "UR":
        fill_on_time(shop, plan, tooling, orders, pending, flag)
    is_published = variant == "published"
    placement = PlacementRule(
        by_machine_total=is_published and method == "TR",
        at_end_only=is_published and method == "UR",
    )
    shop_order = orders[-1]
    place_all(shop, plan, tooling, shop_order[pending[shop_order]], placement, flag)
    return with_forced_services(instance, to_schedule(plan.jobs, plan.length))


def complete(shop: Shop, partial: Schedule, flag: Ints) -> Schedule:
    """Return the schedule with each job that it lacks inserted where that adds the least cost."""
    plan = make_plan(shop, partial)
    placed = [job for jobs in partial for job in jobs]
    lacking = np.setdiff1d(np.arange(len(shop.due)), placed).astype(np.int64)
    place_all(shop, plan, None, lacking, PlacementRule(), flag)
    return to_schedule(plan.jobs, plan.length)


def dispatch(shop: Shop, order: Ints) -> Schedule:
    """Return the schedule in which each job in turn goes last on the machine that ends it soonest.

    It lists no services.
    """
    # With due dates of 0 and equal weights, a job's cost is its finish.
    by_finish = shop._replace(due=0 * shop.due, weight=np.ones(len(shop.due)), counts_late=False)
    plan = make_plan(by_finish)
    placement = PlacementRule(at_end_only=True)
    place_all(by_finish, plan, None, order.astype(np.int64), placement, Control().flag)
    return to_schedule(plan.jobs, plan.length)


def fill_on_time(
    shop: Shop, plan: Plan, tooling: Tooling | None, orders: Ints, pending: Bools, flag: Ints
) -> None:
    """Run UR's first phase: fill the machines one by one, with no job late.

    The next machine is the one with the greatest total time for the ``pending`` jobs. It is offered
    them in its row of ``orders``, and those that it takes are cleared from ``pending``.
    """
    base_times = np.where(np.isfinite(shop.time), shop.time, 0.0)
    unfilled = np.ones(len(base_times), dtype=np.bool_)
    while unfilled.any() and pending.any():
        pending_time = (base_times * pending).sum(axis=1)
        machine = int(np.where(unfilled, pending_time, -1.0).argmax())
        unfilled[machine] = False
        _fill_machine(shop, plan, tooling, machine, orders[machine], pending, flag)


@kernel
def _fill_machine(
    shop: Shop,
    plan: Plan,
    tooling: Tooling | None,
    machine: int,
    order: Ints,
    pending: Bools,
    flag: Ints,
) -> None:
    """Offer a machine the pending jobs in this order, and insert each that leaves no job late."""
    for job in order:
        if should_stop(flag):
            return
        if not pending[job] or shop.time[machine, job] == math.inf:
            continue
        position = _best_on_time_position(shop, plan, tooling, machine, job)
        if position >= 0:
            insert(shop, plan, machine, position, job)
            if tooling is not None:
                retime(shop, plan, tooling)
            pending[job] = False


@inlined
def _best_on_time_position(
    shop: Shop, plan: Plan, tooling: Tooling | None, machine: int, job: int
) -> int:
    """Return the position where a job makes none late and ends the machine soonest, or else -1."""
    least_delay = math.inf
    best_position = -1
    for position in range(plan.length[machine] + 1):
        delay = _machine_delay(shop, plan, machine, position, job)
        if not delay < least_delay - _TIE * min(abs(least_delay), _HUGE):
            continue
        if not _stays_on_time(shop, plan, machine, position, job):
            continue
        if tooling is not None:  # noqa: SIM102 (numba drops only a plain test)
            if price_insertion(shop, plan, tooling, machine, position, job) > 0:
                continue
        least_delay, best_position = delay, position
    return best_position


@inlined
def _stays_on_time(shop: Shop, plan: Plan, machine: int, position: int, job: int) -> bool:
    """Return whether a job that is inserted at a position is on time, and so are all after it."""
    state = state_at(plan, machine, position)
    for new_position in range(position, plan.length[machine] + 1):
        next_job = job if new_position == position else plan.jobs[machine, new_position - 1]
        state, _ = advance(shop, machine, next_job, state)
        if state.time - shop.due[next_job] > ROUNDING * state.time:
            return False
    return True


@inlined
def _machine_delay(shop: Shop, plan: Plan, machine: int, position: int, job: int) -> float:
    """Return how much later a machine ends if a job is inserted at a position."""
    length = plan.length[machine]
    end = plan.at[machine, length].time
    if shop.back_to_back:
        # Nothing waits or pauses, so the job adds its own time, and stretches all the later work.
        before = plan.at[machine, position]
        own_time = shop.time[machine, job] * before.slowness
        return float(own_time + (shop.wear_factor[machine, job] - 1) * (end - before.time))
    state = state_at(plan, machine, position)
    for new_position in range(position, length + 1):
        next_job = job if new_position == position else plan.jobs[machine, new_position - 1]
        state, _ = advance(shop, machine, next_job, state)
    return float(state.time - end)


@kernel
def place_all(
    shop: Shop, plan: Plan, tooling: Tooling | None, order: Ints, rule: PlacementRule, flag: Ints
) -> None:
    """Run TR: insert each job of ``order`` in turn at its best place on any machine.

    That is the place of least cost, then of least delay to the machine's end, then of least wear.
    Once the flag is raised, only the machines' ends are tried, which soon places every job.
    """
    for job in order:
        at_end_only = rule.at_end_only or should_stop(flag)
        best = _Score(math.inf, math.inf, math.inf)
        best_machine = best_position = -1
        for machine in range(len(plan.length)):
            if shop.time[machine, job] == math.inf:
                continue
            length = plan.length[machine]
            work_per_position = 12 * JOB_TIMED * (1 if shop.back_to_back else 1 + length // 8)
            flag[WORK] += work_per_position * (length + 1)
            base_cost = machine_cost(plan, machine) if rule.by_machine_total else 0.0
            first_position = length if at_end_only else 0
            for position in range(length, first_position - 1, -1):
                tolerance = _TIE * (machine_cost(plan, machine) + min(best.cost, _HUGE))
                limit = best.cost + tolerance - base_cost
                cost = base_cost + insertion_cost(shop, plan, machine, position, job, limit)
                if best_machine >= 0 and cost - best.cost > tolerance:
                    continue
                if tooling is not None:
                    flag[WORK] += shop_work(shop)
                    cost = base_cost + price_insertion(shop, plan, tooling, machine, position, job)
                delay = _machine_delay(shop, plan, machine, position, job)
                score = _Score(cost, delay, shop.wear_factor[machine, job])
                if best_machine < 0 or _is_better(score, best, tolerance):
                    best, best_machine, best_position = score, machine, position
        insert(shop, plan, best_machine, best_position, job)
        if tooling is not None:
            retime(shop, plan, tooling)


@inlined
def _is_better(score: _Score, other: _Score, cost_tolerance: float) -> bool:
    """Return whether a score is less than another, in the first field in which they do not tie."""
    if abs(score.cost - other.cost) > cost_tolerance:
        return score.cost < other.cost
    if abs(score.machine_delay - other.machine_delay) > _TIE * abs(other.machine_delay):
        return score.machine_delay < other.machine_delay
    return score.wear_factor < other.wear_factor
