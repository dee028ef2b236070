"""Small moves: of jobs or services on one machine, or of runs of them between two."""

import math
from typing import NamedTuple

from heuristics.walk import Walk, position_of, suitable_machine
from wearcore.arrays import Ints
from wearcore.kernels.jit import inlined, subroutine
from wearcore.kernels.plan import Plan
from wearcore.kernels.random_bits import below, uniform
from wearcore.kernels.shop import SERVICE, Shop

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


class Edit(NamedTuple):
    """``size`` new jobs in the positions from ``begin`` to ``end``."""

    machine: int
    begin: int
    end: int
    size: int


@inlined
def propose(shop: Shop, plan: Plan, walk: Walk) -> tuple[Edit, Edit]:
    """A move at random, with its new jobs in the walk's buffers.

    The second edit is void if it is of the same machine, and both are if the first is empty.
    """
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
        return edit, Edit(home, 0, 0, 0)
    if as_block:
        mine, yours = _choose_blocks(plan, walk, home, here, other)
    else:
        mine, yours = _choose_exchange(plan, walk, home, here, other)
    ours, theirs = walk.buffers[0], walk.buffers[1]
    return _exchange(plan, mine, yours, ours), _exchange(plan, yours, mine, theirs)


@inlined
def homecomings(walk: Walk, edit: Edit, second: Edit) -> int:
    """How many more jobs a move would put on their usual machine."""
    ours, theirs = walk.buffers[0, : edit.size], walk.buffers[1, : second.size]
    return _homed(walk, edit.machine, ours) + _homed(walk, second.machine, theirs)


@inlined
def _homed(walk: Walk, machine: int, jobs: Ints) -> int:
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
def _reorder(plan: Plan, walk: Walk, machine: int, here: int) -> Edit:
    jobs, buffer, length = plan.jobs[machine], walk.buffers[0], plan.length[machine]
    distance = 1 + int(uniform(walk.random) ** 2 * (length - 1))
    there = here + (distance if uniform(walk.random) < 0.5 else -distance)
    if not 0 <= there < length:
        return Edit(machine, here, here, 0)
    begin, swaps = min(here, there), uniform(walk.random) < _INNER_SWAP
    step = 0 if swaps else 1 if there > here else -1
    for position in range(begin, begin + distance + 1):
        buffer[position - begin] = jobs[max(0, position + step)]
    buffer[there - begin] = jobs[here]
    if swaps:
        buffer[here - begin] = jobs[there]
    return Edit(machine, begin, begin + distance + 1, distance + 1)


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
def _move_block(shop: Shop, plan: Plan, walk: Walk, machine: int, here: int) -> Edit:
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
        return Edit(machine, here, here, 0)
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
def _reservice(plan: Plan, walk: Walk, machine: int, here: int) -> Edit:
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
    return Edit(machine, begin, end, size)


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
def _exchange(plan: Plan, part: _Part, given: _Part, buffer: Ints) -> Edit:
    count = 0
    for machine, begin, end in (
        (part.machine, part.end, part.entry),
        (given.machine, given.begin, given.end),
        (part.machine, part.entry, part.begin),
    ):
        for position in range(begin, end):
            buffer[count] = plan.jobs[machine, position]
            count += 1
    return Edit(part.machine, min(part.begin, part.entry), max(part.end, part.entry), count)
