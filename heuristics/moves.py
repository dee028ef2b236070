"""Small steps: pricing each proposed move from the plan's running sums, and taking some."""

from typing import NamedTuple

from heuristics.proposals import Edit, homecomings, propose
from heuristics.walk import (
    Climate,
    Walk,
    keep_if_best,
    splice,
    tolerated,
)
from wearcore.arrays import Ints
from wearcore.kernels.jit import inlined, is_raised, kernel
from wearcore.kernels.plan import Plan, least_rerun, machine_cost, rerun, state_at
from wearcore.kernels.shop import Shop, State, advance, job_cost
from wearcore.work import JOB_TIMED, WORK


class _Effect(NamedTuple):
    """An edit's added cost up to its end, and the machine's state there."""

    added: float
    state: State
    later: float  # the jobs after it add at least this


@kernel
def take_moves(
    shop: Shop, plan: Plan, walk: Walk, moves: int, climate: Climate, flag: Ints
) -> None:
    ours, theirs = walk.buffers[0], walk.buffers[1]
    # Where machines wait or are serviced, the later jobs are run again.
    timed = len(walk.machine_of) // len(plan.length) * (2 if shop.affine else 5)
    flag[WORK] += moves * JOB_TIMED * (70 + timed)
    for _ in range(moves):
        if is_raised(flag):
            return
        edit, second = propose(shop, plan, walk)
        home, other, second_effect = edit.machine, second.machine, _Effect(0.0, (0.0, 1.0, 0), 0.0)
        if other != home:
            second_effect = _effect(shop, plan, second, theirs, climate)
        effect = _effect(shop, plan, edit, ours, climate)
        room = tolerated(walk, climate) - effect.added - second_effect.added
        if climate.toll:
            room += climate.toll * homecomings(walk, edit, second)
        if edit.end == edit.begin or not effect.later + second_effect.later <= room:
            continue
        room -= _later_cost(shop, plan, edit, effect, room - second_effect.later, climate)
        if not second_effect.later <= room:
            continue
        if other != home:
            if not _later_cost(shop, plan, second, second_effect, room, climate) <= room:
                continue
            splice(shop, plan, walk, other, (second.begin, second.end), theirs[: second.size])
        splice(shop, plan, walk, home, (edit.begin, edit.end), ours[: edit.size])
        keep_if_best(plan, walk)


@inlined
def _effect(shop: Shop, plan: Plan, edit: Edit, jobs: Ints, climate: Climate) -> _Effect:
    machine, begin, end, count = edit
    state = state_at(plan, machine, begin)
    added = plan.cost_before[machine, begin] - plan.cost_before[machine, end]
    for job in jobs[:count]:
        state, own = advance(shop, machine, job, state)
        added += own
    if not shop.affine:
        return _Effect(added, state, least_rerun(shop, plan, machine, end, state))
    shift, stretch = _distortion(plan, edit, state)
    added += climate.pressure * (shift + (stretch - 1) * plan.start[machine, plan.length[machine]])
    # Tardiness is convex, so moving the late jobs alone, at their present slope, underestimates.
    later = shift * plan.late_weight[machine, end] + (stretch - 1) * plan.late_finish[machine, end]
    return _Effect(added, state, later)


@inlined
def _distortion(plan: Plan, edit: Edit, state: State) -> tuple[float, float]:
    """Each later finish t becomes shift + stretch * t."""
    stretch = state[1] / plan.slowness[edit.machine, edit.end]
    return state[0] - stretch * plan.start[edit.machine, edit.end], stretch


@inlined
def _later_cost(
    shop: Shop, plan: Plan, edit: Edit, effect: _Effect, cutoff: float, climate: Climate
) -> float:
    machine = edit.machine
    if not shop.affine:
        return rerun(shop, plan, machine, edit.end, effect.state, cutoff, climate.pressure)
    shift, stretch = _distortion(plan, edit, effect.state)
    added: float = plan.cost_before[machine, edit.end] - machine_cost(plan, machine)
    for position in range(edit.end, plan.length[machine]):
        job, finish = plan.jobs[machine, position], plan.start[machine, position + 1]
        added += job_cost(shop.weight[job], shop.due[job], shift + stretch * finish)
    return added
