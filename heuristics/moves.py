"""Small steps: move jobs or services on one machine, or exchange runs of them between two."""

import math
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
from wearcore.kernels.plan import Plan, least_rerun, machine_cost, rerun, state_at
from wearcore.kernels.random_bits import below, uniform
from wearcore.kernels.shop import SERVICE, Shop, State, advance
from wearcore.work import JOB_TIMED, WORK

# The chance of each move within a machine, and then of each exchange; the rest are swaps.
_REORDER, _INNER_SWAP = 0.3, 0.3
_TAILS, _RUNS, _TRANSFER = 0.05, 0.2, 0.15
_KEEP_TIMES = 0.6  # of the swaps: each job keeps its time, and not the other's place
_RESERVICE = 0.35  # of the moves within a machine that can be serviced
_AS_BLOCK = 0.6  # of the moves, where there are changeovers
_LONGEST_RUN, _LONGEST_BLOCK, _MOST_PLACES = 4, 16, 24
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
        job = below(walk.random, len(walk.machine_of))
        home = walk.machine_of[job]
        here, other = position_of(plan, home, job), home
        if uniform(walk.random) >= _REORDER:
            other = suitable_machine(shop, walk, job, _SLOWER * shop.time[home, job])
            if other == home:
                other = suitable_machine(shop, walk, job, _SLOWER * shop.time[home, job])
        as_block = shop.changeovers.shape[1] > 1 and uniform(walk.random) < _AS_BLOCK
        if other == home:
            if shop.machine[home].service < math.inf and uniform(walk.random) < _RESERVICE:
                edit = _reservice(plan, walk, home, here)
            elif as_block:
                edit = _move_block(shop, plan, walk, home, here)
            else:
                edit = _reorder(plan, walk, home, here)
            second, second_effect = _Edit(home, 0, 0, 0), _Effect(0.0, (0.0, 1.0, 0), 0.0)
        else:
            if as_block:
                mine, yours = _choose_blocks(plan, walk, home, here, other)
            else:
                mine, yours = _choose_exchange(plan, walk, home, here, other)
            edit, second = _exchange(plan, mine, yours, ours), _exchange(plan, yours, mine, theirs)
            second_effect = _effect(shop, plan, second, theirs, climate)
        effect = _effect(shop, plan, edit, ours, climate)
        room = tolerated(walk, climate) - effect.added - second_effect.added
        if climate.toll and other != home:
            homed = _homed(walk, home, ours[: edit.size]) + _homed(
                walk, other, theirs[: second.size]
            )
            room += climate.toll * homed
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
def _homed(walk: Walk, machine: int, jobs: Ints) -> int:
    """How many more of these jobs would be on their usual machine, if they went to this one."""
    count = 0
    for job in jobs:
        if job != SERVICE:
            count += (walk.usual[job] == machine) - (walk.usual[job] == walk.machine_of[job])
    return count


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


@subroutine
def _block(plan: Plan, walk: Walk, machine: int, here: int) -> tuple[int, int]:
    """The run of one family around a position, or else any few jobs in a row."""
    length, after = plan.length[machine], plan.family[machine]
    begin, end = here, min(length, here + 1)
    while begin > 0 and after[begin] == after[here + 1]:
        begin -= 1
    while end < length and after[end + 1] == after[here + 1]:
        end += 1
    if end - begin < 2 or uniform(walk.random) < 0.3:
        return here, min(length, here + 1 + int(uniform(walk.random) ** 2 * _LONGEST_BLOCK))
    return begin, end


@inlined
def _family_at(shop: Shop, plan: Plan, machine: int, position: int) -> int:
    """For a service any will do, since this only guides a choice."""
    return int(shop.family[max(0, plan.jobs[machine, position])])


@subroutine
def _move_block(shop: Shop, plan: Plan, walk: Walk, machine: int, here: int) -> _Edit:
    """To whichever of a few places adds the least changeover, since the others seldom pay."""
    (begin, end), length = _block(plan, walk, machine, here), plan.length[machine]
    times, after = shop.changeovers[shop.machine[machine].changeovers], plan.family[machine]
    head, tail, entry, least = _family_at(shop, plan, machine, begin), after[end], -1, math.inf
    for _ in range(1 + below(walk.random, _MOST_PLACES)):
        distance = 1 + int(uniform(walk.random) ** 2 * length)
        place = end + distance if uniform(walk.random) < 0.5 else begin - distance
        if 0 <= place <= length and tail < times.shape[1]:
            added = times[after[place], head]
            if place < length:
                following = _family_at(shop, plan, machine, place)
                added += times[tail, following] - times[after[place], following]
            entry, least = (place, added) if added < least else (entry, least)
    if entry < 0:
        return _Edit(machine, here, here, 0)
    block = _Part(machine, begin, end, entry)
    return _exchange(plan, block, block, walk.buffers[0])


@subroutine
def _choose_blocks(plan: Plan, walk: Walk, home: int, here: int, other: int) -> tuple[_Part, _Part]:
    """A block goes to another machine, perhaps for one of that machine's."""
    (begin, end), length = _block(plan, walk, home, here), plan.length[other]
    offset = _offset(walk, length / 2 + 1)
    there = _place_near(plan, other, plan.start[home, begin], begin, offset)
    since, until = there, there
    if there < length and uniform(walk.random) < 0.7:
        since, until = _block(plan, walk, other, there)
    return _Part(home, begin, end, begin), _Part(other, since, until, since)


@inlined
def _reservice(plan: Plan, walk: Walk, machine: int, here: int) -> _Edit:
    """Clear the services near a job, and perhaps put one just before it."""
    begin = max(0, here - 1 - below(walk.random, 3))
    end, entries = min(plan.length[machine], here + 1 + below(walk.random, 3)), 0
    for length in plan.length:
        entries += length
    # A row has room for as many services as there are jobs.
    adds, size = uniform(walk.random) < 0.6 and entries < 2 * len(walk.machine_of), 0
    for position in range(begin, end):
        if position == here and adds:
            walk.buffers[0, size], size = SERVICE, size + 1
        if plan.jobs[machine, position] != SERVICE:
            walk.buffers[0, size], size = plan.jobs[machine, position], size + 1
    return _Edit(machine, begin, end, size)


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
def _distortion(plan: Plan, edit: _Edit, state: State) -> tuple[float, float]:
    """Each later finish t becomes shift + stretch * t."""
    stretch = state[1] / plan.slowness[edit.machine, edit.end]
    return state[0] - stretch * plan.start[edit.machine, edit.end], stretch


@inlined
def _later_cost(
    shop: Shop, plan: Plan, edit: _Edit, effect: _Effect, cutoff: float, climate: Climate
) -> float:
    machine = edit.machine
    if not shop.affine:
        return rerun(shop, plan, machine, edit.end, effect.state, cutoff, climate.pressure)
    shift, stretch = _distortion(plan, edit, effect.state)
    added: float = plan.cost_before[machine, edit.end] - machine_cost(plan, machine)
    for position in range(edit.end, plan.length[machine]):
        job, finish = plan.jobs[machine, position], plan.start[machine, position + 1]
        added += shop.weight[job] * max(0.0, shift + stretch * finish - shop.due[job])
    return added
