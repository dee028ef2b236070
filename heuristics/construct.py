"""The paper's construction heuristics, TR and UR."""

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
from wearcore.kernels.jit import inlined, is_raised, kernel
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

# Values this close, relative to the times involved, count as a tie.
_TIE = 1e-11


class Placing(NamedTuple):
    """How TR, or phase 2 of UR, chooses a job's place."""

    by_machine_total: bool  # the receiving machine's tardiness, not the added tardiness
    at_end_only: bool


def construct(
    instance: Instance,
    name: str,
    variant: str = "described",
    seed: int = 0,
    control: Control | None = None,
) -> Schedule:
    """Run one of the eight heuristics, with only the services that are forced.

    It goes by tardiness, with any waits for tools. After a stop, it only appends.
    """
    if name not in HEURISTICS or variant not in VARIANTS:
        raise InputError(f"unknown heuristic {name!r} in variant {variant!r}")
    flag = (control or Control()).flag
    family, rule = name.split("-")
    shop = make_shop(instance, services=False)
    if instance.tool:
        # Tools go to the machines in the order of their true ready times.
        shop.machine["ready"] = instance.ready
        shop = shop._replace(affine=False)
    plan = make_plan(shop)
    tooling = make_tooling(shop, plan, instance.tools) if instance.tool else None
    pending = np.ones(instance.num_jobs, dtype=np.bool_)
    machines = range(instance.num_machines if family == "UR" else 0)
    orders = job_orders(instance, rule, seed, machines)
    if family == "UR":
        fill_on_time(shop, plan, tooling, orders, pending, flag)
    published = variant == "published"
    placing = Placing(published and family == "TR", published and family == "UR")
    place_all(shop, plan, tooling, orders[-1][pending[orders[-1]]], placing, flag)
    return with_forced_services(instance, to_schedule(plan.jobs, plan.length))


def complete(shop: Shop, partial: Schedule, flag: Ints) -> Schedule:
    """Add the jobs that are lacking, as TR would."""
    plan, placed = make_plan(shop, partial), [job for jobs in partial for job in jobs]
    lacking = np.setdiff1d(np.arange(len(shop.due)), placed).astype(np.int64)
    place_all(shop, plan, None, lacking, Placing(False, False), flag)
    return to_schedule(plan.jobs, plan.length)


def dispatch(shop: Shop, order: Ints) -> Schedule:
    """Each job in turn goes to the end of the machine that finishes it first. No services."""
    by_finish = shop._replace(due=0 * shop.due, weight=np.ones(len(shop.due)), counts_late=False)
    plan = make_plan(by_finish)
    place_all(by_finish, plan, None, order.astype(np.int64), Placing(False, True), Control().flag)
    return to_schedule(plan.jobs, plan.length)


def fill_on_time(
    shop: Shop, plan: Plan, tooling: Tooling | None, orders: Ints, pending: Bools, flag: Ints
) -> None:
    """Phase 1 of UR: fill the machines one by one, the slowest first, with no job late."""
    base_times = np.where(np.isfinite(shop.time), shop.time, 0.0)
    unused = np.ones(len(base_times), dtype=np.bool_)
    while unused.any() and pending.any():
        machine = int(np.where(unused, (base_times * pending).sum(axis=1), -1.0).argmax())
        unused[machine] = False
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
    for job in order:
        if is_raised(flag):
            return
        if pending[job] and shop.time[machine, job] < math.inf:
            least_delay, best_position = math.inf, -1
            for position in range(plan.length[machine] + 1):
                delay = _added_finish(shop, plan, machine, position, job)
                if not delay < least_delay - _TIE * min(abs(least_delay), 1e300):
                    continue
                if not _on_time(shop, plan, machine, position, job):
                    continue
                if tooling is not None:  # noqa: SIM102 (numba drops only a plain test)
                    if price_insertion(shop, plan, tooling, machine, position, job) > 0:
                        continue
                least_delay, best_position = delay, position
            if best_position >= 0:
                insert(shop, plan, machine, best_position, job)
                if tooling is not None:
                    retime(shop, plan, tooling)
                pending[job] = False


@inlined
def _on_time(shop: Shop, plan: Plan, machine: int, position: int, job: int) -> bool:
    state = state_at(plan, machine, position)
    for following in range(position, plan.length[machine] + 1):
        state = advance(shop, machine, job, state)[0]
        if state.time - shop.due[job] > ROUNDING * state.time:
            return False
        job = plan.jobs[machine, following]
    return True


@inlined
def _added_finish(shop: Shop, plan: Plan, machine: int, position: int, job: int) -> float:
    length = plan.length[machine]
    if not shop.affine:
        state = state_at(plan, machine, position)
        for following in range(position, length + 1):
            state = advance(shop, machine, job, state)[0]
            job = plan.jobs[machine, following]
        return float(state.time - plan.at[machine, length].time)
    rest = plan.at[machine, length].time - plan.at[machine, position].time
    own: float = shop.time[machine, job] * plan.at[machine, position].slowness
    others: float = (shop.slowdown[machine, job] - 1) * rest
    return own + others


@kernel
def place_all(
    shop: Shop, plan: Plan, tooling: Tooling | None, order: Ints, placing: Placing, flag: Ints
) -> None:
    """TR: least tardiness, then the least sum of finishing times, then the least wear."""
    for job in order:
        at_end_only = placing.at_end_only or is_raised(flag)
        best = (math.inf, math.inf, math.inf)
        best_machine = best_position = -1
        for machine in range(len(plan.length)):
            if shop.time[machine, job] == math.inf:
                continue
            length = plan.length[machine]
            flag[WORK] += 12 * JOB_TIMED * (length + 1) * (1 if shop.affine else 1 + length // 8)
            base = machine_cost(plan, machine) if placing.by_machine_total else 0.0
            for position in range(length, length - 1 if at_end_only else -1, -1):
                tie = _TIE * (machine_cost(plan, machine) + min(best[0], 1e300))
                cutoff = best[0] + tie - base
                cost = base + insertion_cost(shop, plan, machine, position, job, cutoff)
                if best_machine >= 0 and cost - best[0] > tie:
                    continue
                if tooling is not None:
                    flag[WORK] += shop_work(shop)
                    cost = base + price_insertion(shop, plan, tooling, machine, position, job)
                delay = _added_finish(shop, plan, machine, position, job)
                key = (cost, delay, shop.slowdown[machine, job])
                if best_machine < 0 or _precedes(key, best, tie):
                    best, best_machine, best_position = key, machine, position
        insert(shop, plan, best_machine, best_position, job)
        if tooling is not None:
            retime(shop, plan, tooling)


@inlined
def _precedes(
    key: tuple[float, float, float], best: tuple[float, float, float], tie: float
) -> bool:
    if abs(key[0] - best[0]) > tie:
        return key[0] < best[0]
    if abs(key[1] - best[1]) > _TIE * abs(best[1]):
        return key[1] < best[1]
    return key[2] < best[2]
