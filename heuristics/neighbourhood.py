"""The moves that one step of local search tries.

A step cuts the plan at a random job, and again at about the same time on some machine. It then
*sweeps*: for each pair of short blocks that begin at the two cuts, it tries trading their places.
A block may be empty, so this one kind of move shifts jobs, swaps them, and exchanges runs of them.
"""

import math
from typing import Any, NamedTuple

from heuristics.moves import Segment
from heuristics.walk import Walk
from wearcore.kernels.jit import inlined
from wearcore.kernels.plan import Plan, at_position, job_at
from wearcore.kernels.random_bits import below, uniform
from wearcore.kernels.shop import SERVICE, Shop, changeover_time

# The chances of each kind of step. Their exact values matter little.
_SERVICE_STEP = 0.06
_SAME_MACHINE = 0.25
_WHOLE_BATCH = 0.3
_WHOLE_TAILS = 0.04


class Cut(NamedTuple):
    """The gap before a machine's ``position``, and the lengths of the blocks to try there."""

    machine: int
    position: int
    shortest: int
    longest: int


class Sweep(NamedTuple):
    """Two cuts. Their blocks lie after them if ``direction`` is 1, and before them if it is -1."""

    ours: Cut
    theirs: Cut
    direction: int
    most_changeover: float  # A move that adds more is not worth pricing.


@inlined
def block_at(cut: Cut, direction: int, length: int) -> Segment:
    """Return the block of that length on one side of a cut."""
    far_end = cut.position + direction * length
    return Segment(cut.machine, min(cut.position, far_end), max(cut.position, far_end))


@inlined
def draw_sweep(shop: Shop, plan: Plan, walk: Walk) -> Sweep:
    """Return a random sweep. It may hold no move at all."""
    job = below(walk.random, len(walk.machine_of))
    home = walk.machine_of[job]
    begin = walk.position_of[job]
    if shop.machine[home].service < math.inf and uniform(walk.random) < _SERVICE_STEP:
        return _service_sweep(plan, walk, home, begin)

    direction = 1 if uniform(walk.random) < 0.5 else -1
    end = begin + 1
    if shop.has_changeovers and uniform(walk.random) < _WHOLE_BATCH:
        begin, end = _batch_around(plan, home, begin)
    here = begin if direction > 0 else end
    other = home if uniform(walk.random) < _SAME_MACHINE else _draw_machine(shop, walk, job)
    there = _draw_second_cut(shop, plan, walk, (home, here), other, direction)

    most_changeover = walk.most_changeover * (0.2 + 0.8 * uniform(walk.random))

    our_room = plan.length[home] - here if direction > 0 else here
    their_room = plan.length[other] - there if direction > 0 else there
    if other == home:
        # The block that grows towards the other cut must stop there. Half the moves only shift it.
        if (there - here) * direction >= 0:
            our_room = abs(there - here)
        else:
            their_room = abs(there - here)
        if uniform(walk.random) < 0.5:
            their_room = 0
    elif direction > 0 and uniform(walk.random) < _WHOLE_TAILS:
        our_tail = Cut(home, here, our_room, our_room)
        their_tail = Cut(other, there, their_room, their_room)
        return Sweep(our_tail, their_tail, direction, most_changeover)

    size = end - begin
    longest = walk.longest_block if other == home else walk.longest_block // 3
    our_longest = size if size > 1 else _draw_length(walk, longest)
    their_longest = size - 1 + _draw_length(walk, longest)
    ours = Cut(home, here, size, min(our_longest, our_room))
    theirs = Cut(other, there, 0, min(their_longest, their_room))
    return Sweep(ours, theirs, direction, most_changeover)


@inlined
def _service_sweep(plan: Plan, walk: Walk, machine: int, here: int) -> Sweep:
    """Return one move: add a service before a position, or drop the nearest, or bring it there."""
    nearest = -1
    for position in range(plan.length[machine]):
        is_nearer = nearest < 0 or abs(position - here) < abs(nearest - here)
        if job_at(plan, machine, position) == SERVICE and is_nearer:
            nearest = position
    spare = len(plan.length)
    choice = below(walk.random, 3)
    if choice == 0 or nearest < 0:
        return Sweep(Cut(machine, here, 0, 0), Cut(spare, 0, 1, 1), 1, math.inf)
    target = Cut(spare, 0, 0, 0) if choice == 1 else Cut(machine, here, 0, 0)
    return Sweep(Cut(machine, nearest, 1, 1), target, 1, math.inf)


@inlined
def _batch_around(plan: Plan, machine: int, position: int) -> tuple[int, int]:
    """Return the begin and the end of the run of one family that holds a position."""
    family = at_position(plan, machine, position + 1).family
    begin = position
    while begin > 0 and at_position(plan, machine, begin).family == family:
        begin -= 1
    end = position + 1
    while end < plan.length[machine] and at_position(plan, machine, end + 1).family == family:
        end += 1
    return begin, end


@inlined
def _draw_machine(shop: Shop, walk: Walk, job: int) -> int:
    """Return a machine that is not far slower for the job than its own, or one of its fastest."""
    machine: int = walk.fastest[job, below(walk.random, walk.eligible_count[job])]
    if shop.time[machine, job] > 2 * shop.time[walk.machine_of[job], job]:
        machine = walk.fastest[job, below(walk.random, min(3, walk.eligible_count[job]))]
    return machine


@inlined
def _draw_length(walk: Walk, longest: int) -> int:
    """Return the length up to which to try blocks. It is mostly 1."""
    draw = uniform(walk.random)
    return 1 + int(draw * draw * draw * longest)


@inlined
def _draw_second_cut(
    shop: Shop, plan: Plan, walk: Walk, first_cut: tuple[int, int], machine: int, direction: int
) -> int:
    """Return a position of ``machine``, mostly near the time of the first cut.

    With changeovers, it is the one of several where the block at the first cut would fit best.
    """
    ours = at_position(plan, first_cut[0], first_cut[1])
    length = plan.length[machine]
    centre = _position_near(plan, machine, ours.time, min(first_cut[1], length))
    draw = uniform(walk.random)
    reach = 2 + int(draw * draw * length)
    first = max(0, centre - reach)
    count = min(length, centre + reach) + 1 - first
    position = first + below(walk.random, count)
    if not shop.has_changeovers:
        return position
    best = position
    least = math.inf
    for _ in range(1 + below(walk.random, count)):
        theirs = at_position(plan, machine, position)
        added = -theirs.changeover
        if direction > 0:
            added += changeover_time(shop, machine, theirs.family, ours.next_family)
        elif position < length:
            added += changeover_time(shop, machine, ours.family, theirs.next_family)
        if added < least and (machine, position) != first_cut:
            least, best = added, position
        position = position + 1 if position + 1 < first + count else first
    return best


@inlined
def _position_near(plan: Plan, machine: int, time: float, guess: int) -> int:
    """Return the gap between a machine's jobs that is nearest to ``time``."""
    position = guess
    while position > 0 and at_position(plan, machine, position).time > time:
        position -= 1
    while position < plan.length[machine]:
        start = at_position(plan, machine, position).time
        finish = at_position(plan, machine, position + 1).time
        if time - start <= finish - time:
            break
        position += 1
    return position


@inlined
def is_worth_pricing(shop: Shop, plan: Plan, sweep: Sweep, ours: Segment, theirs: Segment) -> bool:
    """Return whether trading two blocks changes anything, and adds little enough changeover."""
    if ours.machine == theirs.machine and (ours.end == theirs.begin or theirs.end == ours.begin):
        return theirs.begin < theirs.end
    if sweep.most_changeover == math.inf:
        return True
    added = _added_changeover(shop, plan, ours, theirs)
    return added + _added_changeover(shop, plan, theirs, ours) <= sweep.most_changeover


@inlined
def _added_changeover(shop: Shop, plan: Plan, old: Segment, new: Segment) -> float:
    """Return about how much changeover time is added where ``new`` takes the place of ``old``."""
    before = at_position(plan, old.machine, old.begin)
    added = 0.0
    if new.begin < new.end:
        added = _rejoin(shop, old.machine, before, at_position(plan, new.machine, new.begin))
        before = at_position(plan, new.machine, new.end)
    if old.end < plan.length[old.machine]:
        added += _rejoin(shop, old.machine, before, at_position(plan, old.machine, old.end))
    return added


@inlined
def _rejoin(shop: Shop, machine: int, before: Any, after: Any) -> float:
    """Return the added changeover, if the job at ``after`` ran from the state at ``before``."""
    time = changeover_time(shop, machine, before.family, after.next_family)
    return float(time - after.changeover)
