"""The neighbourhood of one step of local search: the moves that the step tries.

A step *cuts* the plan at a random job, and again at about the same time on some machine. A *block*
is a run of jobs that begins at a cut. The neighbourhood holds each trade of places between a short
block at the first cut, which is called *ours*, and one at the second, which is *theirs*. A block
may be empty, so this one kind of move shifts jobs, swaps them, and exchanges runs of them.

A *batch* is a run of jobs of one family. The plan has a *spare row* after the last machine's, which
holds a service. Trading with it adds or drops one.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

import math
from typing import Any, NamedTuple

from heuristics.moves import Segment
from heuristics.walk import Walk
from wearcore.kernels.jit import inlined
from wearcore.kernels.plan import Plan, at_position, job_at
from wearcore.kernels.random_bits import random_below, uniform
from wearcore.kernels.shop import SERVICE, Shop, changeover_time

# The chances of each kind of step. Their exact values matter little.
_CHANCE_OF_SERVICE = 0.06
_CHANCE_OF_SAME_MACHINE = 0.25
_CHANCE_OF_WHOLE_BATCH = 0.3
_CHANCE_OF_WHOLE_TAILS = 0.04
# If a drawn machine takes more than this multiple of a job's present time, one of the job's few
# fastest is drawn in its place.
_FAR_SLOWER = 2
_FEW_FASTEST = 3

_FORWARDS = 1
_BACKWARDS = -1


class Cut(NamedTuple):
    """The gap before a machine's ``position``, and the lengths of the blocks to try there."""

    machine: int
    position: int
    shortest: int
    longest: int


class Neighbourhood(NamedTuple):
    """Two cuts, whose blocks may trade places."""

    ours: Cut
    theirs: Cut
    direction: int  # Blocks run forwards from both cuts if it is 1, and backwards if it is -1.
    most_changeover: float  # A move that adds more changeover time is not worth pricing.


@inlined
def block_at(cut: Cut, direction: int, length: int) -> Segment:
    """Return the block of that length on one side of a cut."""
    far_end = cut.position + direction * length
    return Segment(cut.machine, min(cut.position, far_end), max(cut.position, far_end))


@inlined
def draw_neighbourhood(shop: Shop, plan: Plan, walk: Walk) -> Neighbourhood:
    """Return the neighbourhood around a random job. It may hold no move at all."""
    job = random_below(walk.random, len(walk.machine_of))
    our_machine = walk.machine_of[job]
    begin = walk.position_of[job]
    if shop.machine[our_machine].service < math.inf and uniform(walk.random) < _CHANCE_OF_SERVICE:
        return _draw_service_move(plan, walk, our_machine, begin)

    # Our shortest block is the job, or its whole batch.
    direction = _FORWARDS if uniform(walk.random) < 0.5 else _BACKWARDS
    end = begin + 1
    if shop.has_changeovers and uniform(walk.random) < _CHANCE_OF_WHOLE_BATCH:
        begin, end = _batch_around(plan, our_machine, begin)
    our_cut = begin if direction == _FORWARDS else end
    their_machine = our_machine
    if uniform(walk.random) >= _CHANCE_OF_SAME_MACHINE:
        their_machine = _draw_machine(shop, walk, job)
    their_cut = _draw_second_cut(shop, plan, walk, (our_machine, our_cut), their_machine, direction)

    most_changeover = walk.most_changeover * (0.2 + 0.8 * uniform(walk.random))

    # The room at a cut is the length of the longest block that fits there.
    our_room = plan.length[our_machine] - our_cut if direction == _FORWARDS else our_cut
    their_room = plan.length[their_machine] - their_cut if direction == _FORWARDS else their_cut
    if their_machine == our_machine:
        # The block that grows towards the other cut must stop there.
        if (their_cut - our_cut) * direction >= 0:
            our_room = abs(their_cut - our_cut)
        else:
            their_room = abs(their_cut - our_cut)
        # Half of these steps only shift our block.
        if uniform(walk.random) < 0.5:
            their_room = 0
    elif direction == _FORWARDS and uniform(walk.random) < _CHANCE_OF_WHOLE_TAILS:
        our_tail = Cut(our_machine, our_cut, our_room, our_room)
        their_tail = Cut(their_machine, their_cut, their_room, their_room)
        return Neighbourhood(our_tail, their_tail, direction, most_changeover)

    size = end - begin
    longest = walk.longest_block if their_machine == our_machine else walk.longest_block // 3
    our_longest = size if size > 1 else _draw_length(walk, longest)
    their_longest = size - 1 + _draw_length(walk, longest)
    ours = Cut(our_machine, our_cut, size, min(our_longest, our_room))
    theirs = Cut(their_machine, their_cut, 0, min(their_longest, their_room))
    return Neighbourhood(ours, theirs, direction, most_changeover)


@inlined
def _draw_service_move(plan: Plan, walk: Walk, machine: int, position: int) -> Neighbourhood:
    """Return a neighbourhood of one move, which is drawn from three.

    It adds a service before the position, or drops the machine's nearest one, or brings that there.
    """
    nearest = -1
    for other in range(plan.length[machine]):
        is_nearer = nearest < 0 or abs(other - position) < abs(nearest - position)
        if job_at(plan, machine, other) == SERVICE and is_nearer:
            nearest = other
    spare_row = len(plan.length)
    gap_at_position = Cut(machine, position, 0, 0)
    choice = random_below(walk.random, 3)
    if choice == 0 or nearest < 0:
        return Neighbourhood(gap_at_position, Cut(spare_row, 0, 1, 1), _FORWARDS, math.inf)
    destination = Cut(spare_row, 0, 0, 0) if choice == 1 else gap_at_position
    return Neighbourhood(Cut(machine, nearest, 1, 1), destination, _FORWARDS, math.inf)


@inlined
def _batch_around(plan: Plan, machine: int, position: int) -> tuple[int, int]:
    """Return the first position of the batch that holds a position, and the one after its last."""
    # A position's record has the family that the machine is set up for before it.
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
    """Return a random machine that is not far slower for a job than its own, or is a fast one."""
    eligible_count = walk.eligible_count[job]
    machine: int = walk.machines_by_time[job, random_below(walk.random, eligible_count)]
    if shop.time[machine, job] > _FAR_SLOWER * shop.time[walk.machine_of[job], job]:
        machine = walk.machines_by_time[
            job, random_below(walk.random, min(_FEW_FASTEST, eligible_count))
        ]
    return machine


@inlined
def _draw_length(walk: Walk, longest: int) -> int:
    """Return a random length of block from 1 to ``longest``. Short ones are far more likely."""
    draw = uniform(walk.random)
    return 1 + int(draw * draw * draw * longest)


@inlined
def _draw_second_cut(
    shop: Shop, plan: Plan, walk: Walk, first_cut: tuple[int, int], machine: int, direction: int
) -> int:
    """Return a random position of ``machine``, mostly near the time of the first cut.

    ``first_cut`` is a machine and a position. With changeovers, the result is the one of several
    positions at which the block from the first cut would add the least changeover time.
    """
    our_machine, our_position = first_cut
    ours = at_position(plan, our_machine, our_position)
    length = plan.length[machine]
    centre = _position_near(plan, machine, ours.time, min(our_position, length))
    draw = uniform(walk.random)
    radius = 2 + int(draw * draw * length)
    first = max(0, centre - radius)
    count = min(length, centre + radius) + 1 - first
    position = first + random_below(walk.random, count)
    if not shop.has_changeovers:
        return position
    best = position
    least = math.inf
    for _ in range(1 + random_below(walk.random, count)):
        # Only the block's end at the cut is known, so only the changeover there is counted.
        theirs = at_position(plan, machine, position)
        added = -theirs.changeover
        if direction == _FORWARDS:
            added += changeover_time(shop, machine, theirs.family, ours.next_family)
        elif position < length:
            added += changeover_time(shop, machine, ours.family, theirs.next_family)
        if added < least and (machine, position) != first_cut:
            least, best = added, position
        position = position + 1 if position + 1 < first + count else first
    return best


@inlined
def _position_near(plan: Plan, machine: int, time: float, guess: int) -> int:
    """Return the gap between a machine's jobs that is nearest to ``time``, seeking from a guess."""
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
def is_worth_pricing(
    shop: Shop, plan: Plan, most_changeover: float, ours: Segment, theirs: Segment
) -> bool:
    """Return whether trading two blocks changes anything, and adds little enough changeover time.

    Blocks that touch are not tested for changeovers, since the estimate takes them to be apart.
    """
    if ours.machine == theirs.machine and (ours.end == theirs.begin or theirs.end == ours.begin):
        return theirs.begin < theirs.end
    if most_changeover == math.inf:
        return True
    added = _added_changeover(shop, plan, ours, theirs)
    return added + _added_changeover(shop, plan, theirs, ours) <= most_changeover


@inlined
def _added_changeover(shop: Shop, plan: Plan, old: Segment, new: Segment) -> float:
    """Return about how much changeover time is added where ``new`` takes the place of ``old``.

    Two jobs get a new predecessor: the first of ``new``, and the one after ``old``.
    """
    before = at_position(plan, old.machine, old.begin)
    added = 0.0
    if new.begin < new.end:
        first_of_new = at_position(plan, new.machine, new.begin)
        added = _added_at_joint(shop, old.machine, before, first_of_new)
        before = at_position(plan, new.machine, new.end)
    if old.end < plan.length[old.machine]:
        added += _added_at_joint(shop, old.machine, before, at_position(plan, old.machine, old.end))
    return added


@inlined
def _added_at_joint(shop: Shop, machine: int, before: Any, after: Any) -> float:
    """Return how much longer the changeover to the job at ``after`` gets if it follows ``before``.

    Both are the plan's records of a position.
    """
    time = changeover_time(shop, machine, before.family, after.next_family)
    return float(time - after.changeover)
