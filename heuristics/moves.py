"""Small steps: move or swap jobs on one machine, or exchange runs of jobs between two."""

from typing import NamedTuple

from heuristics.walk import (
    Climate,
    Walk,
    keep_if_best,
    position_of,
    splice,
    suitable_machine,
    tolerated,
)
from wearcore.arrays import Ints
from wearcore.kernels.jit import inlined, is_raised, kernel, subroutine
from wearcore.kernels.plan import Plan, Shop, machine_cost
from wearcore.kernels.random_bits import below, uniform

# The chance of each move within a machine, and then of each exchange; the rest are swaps.
_REORDER, _INNER_SWAP = 0.3, 0.3
_TAILS, _RUNS, _TRANSFER = 0.05, 0.2, 0.15
_KEEP_TIMES = 0.6  # of the swaps: each job keeps its time, and not the other's place
_LONGEST_RUN = 4
_SLOWER = 1.5


class _Part(NamedTuple):
    """A machine gives up the positions from ``begin`` to ``end``, and takes jobs at ``entry``."""

    machine: int
    begin: int
    end: int
    entry: int


class _Edit(NamedTuple):
    """``size`` new jobs in the positions from ``begin`` to ``end``."""

    machine: int
    begin: int
    end: int
    size: int


class _Effect(NamedTuple):
    """An edit's added cost up to its end. Each later finish t becomes shift + stretch * t."""

    added: float
    shift: float
    stretch: float
    later: float  # at most what that adds


@kernel
def take_moves(
    shop: Shop, plan: Plan, walk: Walk, moves: int, climate: Climate, flag: Ints
) -> None:
    ours, theirs = walk.buffers[0], walk.buffers[1]
    for _ in range(moves):
        if is_raised(flag):
            return
        job = below(walk.random, len(walk.machine_of))
        home = walk.machine_of[job]
        here, other = position_of(plan, home, job), home
        if uniform(walk.random) >= _REORDER:
            other = suitable_machine(shop, walk, job, _SLOWER * shop.time[home, job])
            if other == home:
                other = suitable_machine(shop, walk, job, _SLOWER * shop.time[home, job])
        if other == home:
            edit, second = _reorder(plan, walk, home, here), _Edit(home, 0, 0, 0)
            second_effect = _Effect(0.0, 0.0, 1.0, 0.0)
        else:
            mine, yours = _choose_exchange(plan, walk, home, here, other)
            edit, second = _exchange(plan, mine, yours, ours), _exchange(plan, yours, mine, theirs)
            second_effect = _effect(shop, plan, second, theirs, climate)
        effect = _effect(shop, plan, edit, ours, climate)
        room = tolerated(walk, climate) - effect.added - second_effect.added
        if edit.end == edit.begin or not effect.later + second_effect.later <= room:
            continue
        room -= _later_cost(shop, plan, edit, effect)
        if not second_effect.later <= room:
            continue
        if other != home:
            if not _later_cost(shop, plan, second, second_effect) <= room:
                continue
            splice(shop, plan, walk, other, (second.begin, second.end), theirs[: second.size])
        splice(shop, plan, walk, home, (edit.begin, edit.end), ours[: edit.size])
        keep_if_best(plan, walk)


@inlined
def _offset(walk: Walk, reach: float) -> int:
    """From -reach to reach, and mostly near 0."""
    draw = 2 * uniform(walk.random) - 1
    return int(draw * abs(draw) * reach + (0.5 if draw > 0 else -0.5))


@subroutine
def _place_near(plan: Plan, machine: int, time: float, guess: int, offset: int) -> int:
    """The gap between jobs that is nearest to ``time``, moved by ``offset`` places."""
    length, start = plan.length[machine], plan.start[machine]
    place = min(guess, length)
    while place > 0 and start[place] > time:
        place -= 1
    while place < length and start[place] + start[place + 1] < 2 * time:
        place += 1
    return int(max(0, min(length, place + offset)))


@inlined
def _reorder(plan: Plan, walk: Walk, machine: int, here: int) -> _Edit:
    jobs, buffer, length = plan.jobs[machine], walk.buffers[0], plan.length[machine]
    distance = 1 + int(uniform(walk.random) ** 2 * (length - 1))
    there = here + (distance if uniform(walk.random) < 0.5 else -distance)
    if not 0 <= there < length:
        return _Edit(machine, here, here, 0)
    begin, swaps = min(here, there), uniform(walk.random) < _INNER_SWAP
    step = 0 if swaps else 1 if there > here else -1
    for position in range(begin, begin + distance + 1):
        buffer[position - begin] = jobs[max(0, position + step)]
    buffer[there - begin] = jobs[here]
    if swaps:
        buffer[here - begin] = jobs[there]
    return _Edit(machine, begin, begin + distance + 1, distance + 1)


@inlined
def _choose_exchange(
    plan: Plan, walk: Walk, home: int, here: int, other: int
) -> tuple[_Part, _Part]:
    """Parts of two machines that run at about the same time."""
    length, time, draw = plan.length[other], plan.start[home, here], uniform(walk.random)
    near = _place_near(plan, other, time, here, 0)
    if draw < _TAILS:
        return _Part(home, here, plan.length[home], here), _Part(other, near, length, near)
    if draw < _TAILS + _RUNS:
        end = min(plan.length[home], here + 1 + int(uniform(walk.random) ** 2 * _LONGEST_RUN))
        begin = max(0, min(length, near + _offset(walk, 1.5)))
        until = plan.start[other, begin] + plan.start[home, end] - time
        their_end = max(begin, _place_near(plan, other, until, begin, 0))
        return _Part(home, here, end, here), _Part(other, begin, their_end, begin)
    there = near + _offset(walk, length / 2 + 1)
    if draw < _TAILS + _RUNS + _TRANSFER or not 0 <= there < length:
        there = max(0, min(length, there))
        return _Part(home, here, here + 1, here), _Part(other, there, there, there)
    entry, their_entry = here, there
    if uniform(walk.random) < _KEEP_TIMES:
        entry = _place_near(plan, home, plan.start[other, there], there, _offset(walk, 1.0))
        their_entry = max(0, min(length, near + _offset(walk, 1.0)))
    return _Part(home, here, here + 1, entry), _Part(other, there, there + 1, their_entry)


@inlined
def _exchange(plan: Plan, part: _Part, given: _Part, buffer: Ints) -> _Edit:
    count = 0
    for machine, begin, end in (
        (part.machine, part.end, part.entry),
        (given.machine, given.begin, given.end),
        (part.machine, part.entry, part.begin),
    ):
        for position in range(begin, end):
            buffer[count] = plan.jobs[machine, position]
            count += 1
    return _Edit(part.machine, min(part.begin, part.entry), max(part.end, part.entry), count)


@inlined
def _effect(shop: Shop, plan: Plan, edit: _Edit, jobs: Ints, climate: Climate) -> _Effect:
    machine, begin, end, count = edit
    time, slowness = plan.start[machine, begin], plan.slowness[machine, begin]
    added = plan.cost_before[machine, begin] - plan.cost_before[machine, end]
    for job in jobs[:count]:
        time += shop.time[machine, job] * slowness
        slowness *= shop.slowdown[machine, job]
        added += shop.weight[job] * max(0.0, time - shop.due[job])
    stretch = slowness / plan.slowness[machine, end]
    shift = time - stretch * plan.start[machine, end]
    added += climate.pressure * (shift + (stretch - 1) * plan.start[machine, plan.length[machine]])
    # Tardiness is convex, so moving the late jobs alone, at their present slope, underestimates.
    later = shift * plan.late_weight[machine, end] + (stretch - 1) * plan.late_finish[machine, end]
    return _Effect(added, shift, stretch, later)


@inlined
def _later_cost(shop: Shop, plan: Plan, edit: _Edit, effect: _Effect) -> float:
    machine = edit.machine
    added: float = plan.cost_before[machine, edit.end] - machine_cost(plan, machine)
    for position in range(edit.end, plan.length[machine]):
        job, finish = plan.jobs[machine, position], plan.start[machine, position + 1]
        added += shop.weight[job] * max(0.0, effect.shift + effect.stretch * finish - shop.due[job])
    return added
