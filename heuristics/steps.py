"""The inner loop of local search: draw a neighbourhood, and make its first acceptable move.

A *plan* holds the machines' sequences, and running sums from which a move is quickly priced at the
jobs' stated times. A *walk* holds the rest of the search's state. A move trades the places of two
blocks of jobs, *ours* and *theirs*.

Two things can make the true cost differ from the plan's own. With *samples* of the jobs' times, it
is the mean over those. With a *tooling*, it includes the waits for tools. A move must then pass on
the plan's sums first, before it is priced in full. numba compiles each case apart, so a test of
either against None costs nothing.

*Work* is an estimate of the nanoseconds spent, by which a search is paced in place of the clock.
"""

import math
from typing import NamedTuple

from heuristics.moves import Move, Segment, edit_count, exchange, price, write_sequence
from heuristics.neighbourhood import Neighbourhood, block_at, draw_neighbourhood, is_worth_pricing
from heuristics.ties import TieBreak, wins_tie
from heuristics.walk import Walk, keep_if_best, make_move
from wearcore.arrays import Ints
from wearcore.kernels.jit import inlined, kernel, should_stop, subroutine
from wearcore.kernels.plan import Plan, at_end, job_at, last_finish, machine_cost, refresh
from wearcore.kernels.random_bits import uniform
from wearcore.kernels.sampled import Samples, mean_cost, mean_cost_of, resample, sampled_job_work
from wearcore.kernels.shop import SERVICE, Shop, job_work
from wearcore.kernels.tools import Tooling, price_trial, retime, shop_work, undo_change
from wearcore.work import MOVE_PRICED, MOVE_SEEN, NEIGHBOURHOOD_DRAWN

# Making a move counts as this many times the work of timing the jobs that it affects.
_TIMINGS_PER_MOVE_MADE = 10


class Acceptance(NamedTuple):
    """The rule for when to make a move.

    As in simulated annealing, it may add a random multiple of the ``temperature`` to the cost. Each
    job that it takes from its ``home`` machine counts as ``move_penalty`` more, and each that it
    brings back as that much less. If the ``tie_break`` is not empty, it must also win by that.
    """

    temperature: float
    move_penalty: float
    home: Ints  # a machine for each job, or -1
    locked: Ints  # for each machine, how many of its first positions must stay as they are
    tie_break: TieBreak


@kernel
def take_steps(
    shop: Shop,
    plan: Plan,
    walk: Walk,
    acceptance: Acceptance,
    samples: Samples | None,
    tooling: Tooling | None,
    steps: int,
    flag: Ints,
) -> tuple[int, int]:
    """Take steps until done or stopped, and return the number of moves made and the work done.

    Each step makes at most one move. The walk keeps the plan's value, and the best plan so far.
    """
    # The due dates and the plan's makespan weight may have changed since the last call.
    for machine in range(len(plan.length)):
        refresh(shop, plan, machine, 0)
    if tooling is not None:
        retime(shop, plan, tooling)
    keep_if_best(plan, walk.best, _update_value(plan, walk, samples, tooling))
    moves = 0
    work = 0
    for _ in range(steps):
        if should_stop(flag):
            break
        neighbourhood = draw_neighbourhood(shop, plan, walk)
        has_moved, step_work = _make_first_acceptable_move(
            shop, plan, walk, acceptance, samples, tooling, neighbourhood
        )
        work += NEIGHBOURHOOD_DRAWN + step_work
        if has_moved:
            moves += 1
            keep_if_best(plan, walk.best, _update_value(plan, walk, samples, tooling))
    return moves, work


@inlined
def _make_first_acceptable_move(
    shop: Shop,
    plan: Plan,
    walk: Walk,
    acceptance: Acceptance,
    samples: Samples | None,
    tooling: Tooling | None,
    neighbourhood: Neighbourhood,
) -> tuple[bool, int]:
    """Make a neighbourhood's first acceptable move. Return whether it had one, and the work done.

    A move meets the cheap tests first, and the dear ones only if it passes those.
    """
    our_cut, their_cut, direction, most_changeover = neighbourhood
    # Drawing the most that a move may cost beforehand lets pricing give up early.
    threshold = -acceptance.temperature * math.log(1 - uniform(walk.random))
    work = 0
    for our_length in range(our_cut.shortest, our_cut.longest + 1):
        for their_length in range(their_cut.longest, their_cut.shortest - 1, -1):
            ours = block_at(our_cut, direction, our_length)
            theirs = block_at(their_cut, direction, their_length)
            work += MOVE_SEEN
            if _is_locked(acceptance, ours) or _is_locked(acceptance, theirs):
                continue
            if not is_worth_pricing(shop, plan, most_changeover, ours, theirs):
                continue
            move = exchange(plan, ours, theirs)
            affected = _affected_jobs(plan, move)
            work += MOVE_PRICED + job_work(shop) * affected
            limit = threshold
            if acceptance.move_penalty:
                limit -= acceptance.move_penalty * _departures(plan, acceptance.home, ours, theirs)
            # The plan's own cost is seldom above the true one. So a move can hardly save more than
            # it does by the plan's sums, plus all that variation and waits add to those.
            own_limit = limit + _cost_of_variation(plan, samples, move)
            own_limit += _cost_of_waits(plan, tooling, move)
            if not price(shop, plan, move, own_limit) <= own_limit:
                continue
            if samples is not None:
                work += sampled_job_work(shop, samples) * affected
                if not _passes_on_samples(shop, plan, walk, samples, move, limit):
                    continue
            if tooling is not None:
                work += shop_work(shop)
                if not _price_with_tools(shop, plan, tooling, move) <= limit:
                    continue
            work += _TIMINGS_PER_MOVE_MADE * job_work(shop) * affected
            tie_break = acceptance.tie_break
            if len(tie_break.rank) and not wins_tie(shop, plan, tie_break, move, walk.buffers[0]):
                continue
            make_move(shop, plan, walk, move)
            return True, work + _update_true_times(shop, plan, samples, tooling, move)
    return False, work


@inlined
def _update_true_times(
    shop: Shop, plan: Plan, samples: Samples | None, tooling: Tooling | None, move: Move
) -> int:
    """Bring any samples and tooling up to date after a move. Return the work for the tooling."""
    work = 0
    if samples is not None:
        for side in range(edit_count(move)):
            resample(shop, plan, samples, move[side].old.machine, move[side].old.begin)
    if tooling is not None:
        work += shop_work(shop)
        retime(shop, plan, tooling)
    return work


@inlined
def _is_locked(acceptance: Acceptance, block: Segment) -> bool:
    """Return whether a block begins among its machine's fixed first positions."""
    return bool(block.begin < acceptance.locked[block.machine])


@inlined
def _affected_jobs(plan: Plan, move: Move) -> int:
    """Return how many jobs and services a move could give other times."""
    first, second = move.first.old, move.second.old
    count = plan.length[first.machine] - first.begin
    count += plan.length[second.machine] - second.begin
    return int(count)


@inlined
def _departures(plan: Plan, home: Ints, ours: Segment, theirs: Segment) -> int:
    """Return how many more jobs are off their home machine once two blocks trade places."""
    count = 0
    for block, destination in (ours, theirs.machine), (theirs, ours.machine):
        for position in range(block.begin, block.end):
            job = job_at(plan, block.machine, position)
            if job == SERVICE:
                continue
            if home[job] == block.machine:
                count += 1
            if home[job] == destination:
                count -= 1
    return count


@inlined
def _update_value(
    plan: Plan, walk: Walk, samples: Samples | None, tooling: Tooling | None
) -> float:
    """Store the plan's value in the walk, and return it. That is its true cost, or its makespan."""
    cost = 0.0
    makespan = 0.0
    for machine in range(len(plan.length)):
        if samples is not None:
            cost += mean_cost(plan, samples, machine)
        elif tooling is not None:
            cost += tooling.current[machine].cost
            makespan = max(makespan, tooling.current[machine].last_finish)
        elif walk.seeks_makespan:
            makespan = max(makespan, last_finish(plan, machine))
        else:
            cost += machine_cost(plan, machine)
    walk.value[0] = makespan if walk.seeks_makespan else cost
    return float(walk.value[0])


@inlined
def _cost_of_waits(plan: Plan, tooling: Tooling | None, move: Move) -> float:
    """Return what waiting for tools adds to the cost of a move's machines, before the move."""
    cost = 0.0
    if tooling is not None:
        for side in range(edit_count(move)):
            machine = move[side].old.machine
            with_tools = tooling.current[machine]
            cost += with_tools.cost - machine_cost(plan, machine)
            cost += plan.makespan_weight * (with_tools.time - at_end(plan, machine).time)
    return cost


@subroutine
def _price_with_tools(shop: Shop, plan: Plan, tooling: Tooling, move: Move) -> float:
    """Return the change in cost that a move would make, with all waits for tools."""
    for side in range(edit_count(move)):
        machine = move[side].old.machine
        tooling.length[machine] = write_sequence(plan, move[side], tooling.jobs[machine])
    change = price_trial(shop, plan, tooling)
    for side in range(edit_count(move)):
        undo_change(plan, tooling, move[side].old.machine)
    return change


@inlined
def _cost_of_variation(plan: Plan, samples: Samples | None, move: Move) -> float:
    """Return how much more the jobs that a move affects cost over the samples than as stated.

    Both costs are those before the move.
    """
    excess = 0.0
    if samples is not None:
        for side in range(edit_count(move)):
            machine, begin, _ = move[side].old
            excess += mean_cost(plan, samples, machine) - samples.cost_before[machine, begin]
            excess -= machine_cost(plan, machine) - plan.at[machine, begin].cost_before
    return excess


@subroutine
def _passes_on_samples(
    shop: Shop, plan: Plan, walk: Walk, samples: Samples, move: Move, limit: float
) -> bool:
    """Return whether a move adds at most ``limit`` to the mean cost over the samples."""
    # This is what the move's machines may cost after it. Each takes its share off in turn.
    allowed = limit
    for side in range(edit_count(move)):
        allowed += mean_cost(plan, samples, move[side].old.machine)
    for side in range(edit_count(move)):
        machine, begin, _ = move[side].old
        length = write_sequence(plan, move[side], walk.buffers[0])
        sequence = walk.buffers[0, :length]
        allowed -= mean_cost_of(shop, plan, samples, machine, sequence, begin, allowed)
        if not allowed >= 0:
            return False
    return True
