"""Among schedules of equal tardiness, finding one that finishes the work earlier.

First the machines' ends count, the later ones far more, and then the jobs' own finishes.
"""

from typing import NamedTuple

import numpy as np

from heuristics.construct import dispatch
from wearcore.evaluation import Evaluation, evaluate
from wearcore.kernels.jit import inlined, kernel, subroutine
from wearcore.kernels.plan import (
    Plan,
    insert,
    machine_cost,
    make_plan,
    remove,
    state_at,
    to_schedule,
)
from wearcore.kernels.shop import NO_JOB, SERVICE, Shop, advance, make_shop
from wearcore.services import with_forced_services, with_sure_services

_WORK = 20_000_000  # jobs timed
_REACH = 6  # places on either side of the job's own time
_POWER, _TIE = 8, 1e-9


class _Edit(NamedTuple):
    """The entry at ``dropped`` goes, and ``job`` comes before the entry at ``place``."""

    machine: int
    dropped: int
    place: int
    job: int


def tidy(known: Evaluation) -> Evaluation:
    """The schedule alone decides the outcome, which has no more tardiness."""
    best, instance, shop = known, known.instance, make_shop(known.instance)
    if known.num_late < instance.num_jobs / 2:
        by_due_date = dispatch(shop, np.lexsort((instance.release, instance.due)))
        spread = evaluate(instance, with_sure_services(instance, by_due_date))
        if (
            spread.total_tardiness <= known.total_tardiness
            and spread.finish.max() < known.finish.max()
        ):
            best = spread
    plan = make_plan(shop, best.schedule)
    if not _improve(shop, plan, float(best.finish.max()) or 1.0):
        return best
    tidied = evaluate(instance, with_forced_services(instance, to_schedule(plan.jobs, plan.length)))
    return tidied if tidied.total_tardiness <= known.total_tardiness * (1 + 1e-14) else best


@kernel
def _improve(shop: Shop, plan: Plan, horizon: float) -> bool:
    """Move and swap jobs while that helps, and work is left. True if any moved."""
    work, machines, unchanged, home, moved = _WORK, len(plan.length), 0, 0, False
    while unchanged < machines and work > 0:
        unchanged, here = unchanged + 1, plan.length[home]
        while here > 0 and work > 0:
            here -= 1
            for other in range(machines):
                job = plan.jobs[home, here]
                if here < plan.length[home] and job != SERVICE and shop.time[other, job] < np.inf:
                    work -= _REACH * (2 + plan.length[home] + 2 * plan.length[other])
                    if _move(shop, plan, home, here, other, horizon):
                        unchanged, moved = 0, True
        home = (home + 1) % machines
    return moved


@inlined
def _move(shop: Shop, plan: Plan, home: int, here: int, other: int, horizon: float) -> bool:
    job, length, near = plan.jobs[home, here], plan.length[other], 0
    while near < length and plan.start[other, near] < plan.start[home, here]:
        near += 1
    without = _change(shop, plan, _Edit(home, here, here, NO_JOB), horizon)
    for step in range(2 * max(0, near - _REACH), 2 * min(length, near + _REACH) + 2):
        place, theirs, ours = step // 2, NO_JOB, without
        edit = _Edit(other, -1, place, job)
        if other == home:
            edit, ours = _Edit(home, here, place, job), (0.0, 0.0, 0.0)
        if step % 2:
            theirs = plan.jobs[other, place]
            if (
                other == home
                or place == length
                or theirs == SERVICE
                or shop.time[home, theirs] == np.inf
            ):
                continue
            edit = _Edit(other, place, place, job)
        cost, ends, finishes = _change(shop, plan, edit, horizon)
        # No machine can save more than it costs.
        if cost > (0.0 if other == home else machine_cost(plan, home)):
            continue
        if theirs != NO_JOB:
            ours = _change(shop, plan, _Edit(home, here, here, theirs), horizon)
        ends, finishes = ends + ours[1], finishes + ours[2]
        if cost + ours[0] <= 0 and (
            ends < -(_TIE**2) or (ends <= 0 and finishes < -_TIE * horizon)
        ):
            remove(shop, plan, home, here)
            if theirs != NO_JOB:
                remove(shop, plan, other, place)
                insert(shop, plan, home, here, theirs)
            insert(shop, plan, other, place - (other == home and place > here), job)
            return True
    return False


@subroutine
def _change(shop: Shop, plan: Plan, edit: _Edit, horizon: float) -> tuple[float, float, float]:
    """What an edit adds to the cost, to the machine's end, and to the sum of the finishes."""
    machine, length = edit.machine, plan.length[edit.machine]
    first = edit.place if edit.dropped < 0 else min(edit.place, edit.dropped)
    state = state_at(plan, machine, first)
    cost, finishes = plan.cost_before[machine, first], 0.0
    for step in range(2 * first, 2 * length + 1):
        position, job = step // 2, edit.job if step == 2 * edit.place else NO_JOB
        if step % 2:
            job = plan.jobs[machine, position]
            finishes -= plan.start[machine, position + 1] * (job != SERVICE)
        if job != NO_JOB and step != 2 * edit.dropped + 1:
            state, own = advance(shop, machine, job, state)
            cost, finishes = cost + own, finishes + state[0] * (job != SERVICE)
    time, end = state[0], plan.start[machine, length]
    if time > max(end, horizon) * (1 + _TIE):
        return np.inf, 0.0, 0.0
    same = abs(time - end) <= _TIE * horizon
    ends = 0.0 if same else (time / horizon) ** _POWER - (end / horizon) ** _POWER
    return cost - machine_cost(plan, machine), ends, finishes
