"""Moves, and the one evaluator that prices them.

A *plan* holds each machine's present sequence of jobs and services. A *move* rewrites a stretch of
one or two machines. What goes there is given as segments of the present sequences, so that nothing
is copied until the move is made. To *price* a move is to find how it would change the cost.
Every kind of local search in this package prices its moves here.

The plan has a *spare row* after the last machine's, which holds one service. A move adds a service
by trading with that row, and drops one by sending it there.

A *service* is maintenance that restores a machine's full performance.
"""

from typing import NamedTuple

from wearcore.arrays import Ints
from wearcore.kernels.jit import inlined
from wearcore.kernels.plan import (
    Plan,
    at_position,
    job_at,
    later_change,
    least_later_change,
    state_at,
)
from wearcore.kernels.shop import Shop, State, advance


class Segment(NamedTuple):
    """A machine's jobs and services from position ``begin`` up to ``end``. It may be empty."""

    machine: int
    begin: int
    end: int


class Edit(NamedTuple):
    """The ``new`` segments, in this order, take the place of the ``old`` one."""

    old: Segment
    new: tuple[Segment, Segment, Segment]


class Move(NamedTuple):
    """The edits of two machines. In a move on one machine, the second changes nothing."""

    first: Edit
    second: Edit


class _Effect(NamedTuple):
    """What an edit does to its machine, up to where the old sequence resumes."""

    machine: int
    resume: int  # the position at which the old sequence resumes
    state: State  # the machine's new state there
    change: float  # in the cost of the jobs before there
    least_later: float  # a lower bound on the change in the cost of the jobs from there on


@inlined
def exchange(plan: Plan, ours: Segment, theirs: Segment) -> Move:
    """Return the move in which two segments that do not overlap trade places.

    An empty segment marks where the other one goes. ``theirs`` may be in the plan's spare row.
    """
    length = plan.length[ours.machine]
    empty = Segment(ours.machine, length, length)
    no_edit = Edit(empty, (empty, empty, empty))
    if ours.machine == theirs.machine:
        early, late = (ours, theirs) if ours.begin < theirs.begin else (theirs, ours)
        between = Segment(ours.machine, early.end, late.begin)
        whole = Segment(ours.machine, early.begin, late.end)
        return Move(Edit(whole, (late, between, early)), no_edit)
    our_edit = Edit(ours, (theirs, empty, empty))
    spare_row = len(plan.length)
    if theirs.machine == spare_row:
        return Move(our_edit, no_edit)
    return Move(our_edit, Edit(theirs, (ours, empty, empty)))


@inlined
def edit_count(move: Move) -> int:
    """Return how many machines a move changes, which is 1 or 2."""
    return 1 if move.first.old.machine == move.second.old.machine else 2


@inlined
def price(shop: Shop, plan: Plan, move: Move, limit: float) -> float:
    """Return the change in cost that a move would make.

    A change above ``limit`` may be underestimated, but stays above it. A move that puts a job or a
    service on a machine that cannot take it gets infinity or NaN, so test the result with ``<=``.
    """
    first = _effect(shop, plan, move.first)
    second = _effect(shop, plan, move.second)
    # The machine that might save more goes first, since its true change rules out the most moves.
    if second.least_later < first.least_later:
        first, second = second, first
    change = first.change + second.change + first.least_later + second.least_later
    # Each machine's bound gives way to its true change, for as long as the move can still pass.
    for machine, resume, state, _, least_later in first, second:
        if not change <= limit:
            break
        change -= least_later
        change += later_change(shop, plan, machine, resume, state, limit - change)
    return change


@inlined
def _effect(shop: Shop, plan: Plan, edit: Edit) -> _Effect:
    """Return an edit's effect, by timing its new segments and only bounding the later jobs."""
    machine, begin, resume = edit.old
    state = state_at(plan, machine, begin)
    change = at_position(plan, machine, begin).cost_before
    change -= at_position(plan, machine, resume).cost_before
    for segment in edit.new:
        for position in range(segment.begin, segment.end):
            state, cost = advance(shop, machine, job_at(plan, segment.machine, position), state)
            change += cost
    least_later = least_later_change(shop, plan, machine, resume, state)
    return _Effect(machine, resume, state, change, least_later)


@inlined
def write_sequence(plan: Plan, edit: Edit, buffer: Ints) -> int:
    """Write a machine's sequence, as an edit would leave it, into a buffer. Return its length."""
    machine, begin, end = edit.old
    head = Segment(machine, 0, begin)
    tail = Segment(machine, end, plan.length[machine])
    length = 0
    for segment in head, edit.new[0], edit.new[1], edit.new[2], tail:
        for position in range(segment.begin, segment.end):
            buffer[length] = job_at(plan, segment.machine, position)
            length += 1
    return length
