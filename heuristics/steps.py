"""The inner loop of local search: try the moves of a sweep, and make the first that is accepted.

Search, tidying, steady replans and hedging all run this loop. They differ in their ``Acceptance``,
and hedging also in its samples. With samples or with tools, a move that passes on the plan's own
sums is then priced in full.
"""

import math
from typing import NamedTuple

from heuristics.moves import Move, Segment, edit_count, exchange, price, write_sequence
from heuristics.neighbourhood import Sweep, block_at, draw_sweep, is_worth_pricing
from heuristics.ties import Ties, wins_tie
from heuristics.walk import Walk, keep_if_best, make_move
from wearcore.arrays import Ints
from wearcore.kernels.jit import inlined, is_raised, kernel, subroutine
from wearcore.kernels.plan import Plan, at_end, job_at, last_finish, machine_cost, refresh
from wearcore.kernels.random_bits import uniform
from wearcore.kernels.sampled import Samples, mean_cost, mean_cost_of, resample, sampled_job_work
from wearcore.kernels.shop import SERVICE, Shop, job_work
from wearcore.kernels.tools import Tooling, price_change, retime, shop_work, undo_change
from wearcore.work import MOVE_PRICED, MOVE_SEEN, SWEEP_DRAWN


class Acceptance(NamedTuple):
    """When to make a move.

    As in simulated annealing, it may add a random multiple of the ``temperature`` to the cost. Each
    job that it takes from its ``usual`` machine counts as ``move_penalty`` more, and each that it
    brings back as that much less. If there are ``ties``, it must also win by those.
    """

    temperature: float
    move_penalty: float
    usual: Ints  # a machine for each job, or -1
    locked: Ints  # for each machine, how many of its first positions must stay as they are
    ties: Ties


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
    """Take steps, and return the number of moves made and the work done.

    With ``samples``, the cost is the mean over those. With ``tooling``, it is that with tools.
    """
    # The due dates and the plan's makespan weight may have changed since the last call.
    for machine in range(len(plan.length)):
        refresh(shop, plan, machine, 0)
    if tooling is not None:
        retime(shop, plan, tooling)
    keep_if_best(plan, walk.best, _value(plan, walk, samples, tooling))
    moves = work = 0
    for _ in range(steps):
        if is_raised(flag):
            break
        sweep = draw_sweep(shop, plan, walk)
        is_made, sweep_work = _try_sweep(shop, plan, walk, acceptance, samples, tooling, sweep)
        work += SWEEP_DRAWN + sweep_work
        if is_made:
            moves += 1
            keep_if_best(plan, walk.best, _value(plan, walk, samples, tooling))
    return moves, work


@inlined
def _try_sweep(
    shop: Shop,
    plan: Plan,
    walk: Walk,
    acceptance: Acceptance,
    samples: Samples | None,
    tooling: Tooling | None,
    sweep: Sweep,
) -> tuple[bool, int]:
    """Make the sweep's first acceptable move. Return whether it had one, and the work done."""
    allowance = -acceptance.temperature * math.log(1 - uniform(walk.random))
    work = 0
    for our_length in range(sweep.ours.shortest, sweep.ours.longest + 1):
        for their_length in range(sweep.theirs.longest, sweep.theirs.shortest - 1, -1):
            ours = block_at(sweep.ours, sweep.direction, our_length)
            theirs = block_at(sweep.theirs, sweep.direction, their_length)
            work += MOVE_SEEN
            if _is_locked(acceptance, ours) or _is_locked(acceptance, theirs):
                continue
            if not is_worth_pricing(shop, plan, sweep, ours, theirs):
                continue
            move = exchange(plan, ours, theirs)
            affected = _affected_jobs(plan, move)
            work += MOVE_PRICED + job_work(shop) * affected
            limit = allowance
            if acceptance.move_penalty:
                limit -= acceptance.move_penalty * _departures(plan, acceptance.usual, ours, theirs)
            # The plan's own cost is quick to find, and seldom above the full one.
            stated_limit = limit + _risk(plan, samples, move) + _cost_of_waits(plan, tooling, move)
            if not price(shop, plan, move, stated_limit) <= stated_limit:
                continue
            if samples is not None:
                work += sampled_job_work(shop, samples) * affected
                if not _is_cheap_on_samples(shop, plan, walk, samples, move, limit):
                    continue
            if tooling is not None:
                work += shop_work(shop)
                if not _price_with_tools(shop, plan, tooling, move) <= limit:
                    continue
            work += 10 * job_work(shop) * affected
            if len(acceptance.ties.rank) and not wins_tie(
                shop, plan, acceptance.ties, move, walk.buffers[0]
            ):
                continue
            make_move(shop, plan, walk, move)
            if samples is not None:
                for side in range(edit_count(move)):
                    resample(shop, plan, samples, move[side].old.machine, move[side].old.begin)
            if tooling is not None:
                work += shop_work(shop)
                retime(shop, plan, tooling)
            return True, work
    return False, work


@inlined
def _is_locked(acceptance: Acceptance, block: Segment) -> bool:
    return bool(block.begin < acceptance.locked[block.machine])


@inlined
def _affected_jobs(plan: Plan, move: Move) -> int:
    """Return how many jobs and services a move could give other times."""
    first, second = move.first.old, move.second.old
    count = plan.length[first.machine] - first.begin
    count += plan.length[second.machine] - second.begin
    return int(count)


@inlined
def _departures(plan: Plan, usual: Ints, ours: Segment, theirs: Segment) -> int:
    """Return how many more jobs are away from their usual machine once two blocks trade places."""
    count = 0
    for block, target in (ours, theirs.machine), (theirs, ours.machine):
        for position in range(block.begin, block.end):
            job = job_at(plan, block.machine, position)
            if job != SERVICE:
                count += (usual[job] == block.machine) - (usual[job] == target)
    return count


@inlined
def _value(plan: Plan, walk: Walk, samples: Samples | None, tooling: Tooling | None) -> float:
    """Return the plan's value, by which the best is kept. That is its cost, or its makespan."""
    cost = makespan = 0.0
    for machine in range(len(plan.length)):
        if samples is not None:
            cost += mean_cost(plan, samples, machine)
        elif tooling is not None:
            cost += tooling.present[machine].cost
            makespan = max(makespan, tooling.present[machine].last_finish)
        elif walk.seeks_makespan:
            makespan = max(makespan, last_finish(plan, machine))
        else:
            cost += machine_cost(plan, machine)
    walk.value[0] = makespan if walk.seeks_makespan else cost
    return float(walk.value[0])


@inlined
def _cost_of_waits(plan: Plan, tooling: Tooling | None, move: Move) -> float:
    """Return what waiting for tools adds to the cost of a move's machines."""
    cost = 0.0
    if tooling is not None:
        for side in range(edit_count(move)):
            machine = move[side].old.machine
            own = tooling.present[machine]
            cost += own.cost - machine_cost(plan, machine)
            cost += plan.makespan_weight * (own.time - at_end(plan, machine).time)
    return cost


@subroutine
def _price_with_tools(shop: Shop, plan: Plan, tooling: Tooling, move: Move) -> float:
    """Return the change in cost that a move would make, with all waits for tools."""
    for side in range(edit_count(move)):
        machine = move[side].old.machine
        tooling.length[machine] = write_sequence(plan, move[side], tooling.jobs[machine])
    change = price_change(shop, plan, tooling)
    for side in range(edit_count(move)):
        undo_change(plan, tooling, move[side].old.machine)
    return change


@inlined
def _risk(plan: Plan, samples: Samples | None, move: Move) -> float:
    """Return by how much the mean cost of a move's machines is above that at the stated times."""
    risk = 0.0
    if samples is not None:
        for side in range(edit_count(move)):
            machine, begin, _ = move[side].old
            risk += mean_cost(plan, samples, machine) - samples.cost_before[machine, begin]
            risk -= machine_cost(plan, machine) - plan.at[machine, begin].cost_before
    return risk


@subroutine
def _is_cheap_on_samples(
    shop: Shop,
    plan: Plan,
    walk: Walk,
    samples: Samples,
    move: Move,
    limit: float,
) -> bool:
    """Return whether a move adds at most ``limit`` to the mean cost."""
    for side in range(edit_count(move)):
        limit += mean_cost(plan, samples, move[side].old.machine)
    for side in range(edit_count(move)):
        machine, begin, _ = move[side].old
        sequence = walk.buffers[0, : write_sequence(plan, move[side], walk.buffers[0])]
        limit -= mean_cost_of(shop, plan, samples, machine, sequence, begin, limit)
        if not limit >= 0:
            return False
    return True
