"""Splitting a node whose LP optimum is fractional."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from milp.columns.master.generation import Generation, Solution
from milp.columns.node import DEADLINE_SLACK, Columns, LoadLimit, Node
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.proof import plain_step
from milp.columns.tree.support import Support
from wearcore.arrays import Bools, Floats
from wearcore.evaluation import EPSILON

_FRACTIONAL = 1e-6
_SIZE_BITS = 10


def branch(generation: Generation, solution: Solution, support: Support) -> list[Node]:
    """Children that between them keep the node's optimum. None, if nothing is fractional."""
    node, groups, starts = generation.node, generation.groups, generation.promising(solution.duals)
    share = support.by_group(np.ones(len(support.job)))
    mixed = support.by_group(np.abs(1 - support.share))
    mixed[(groups.sizes == 1) | (node.column_set is not None)] = 0
    child = replace(node, duals=solution.duals, starts=starts, depth=node.depth + 1)
    enumerated = isinstance(node.column_set, Enumeration)
    # The checker knows a column's jobs, but not its order, and so not its finishing times.
    by_sets = generation.goal.certifies and enumerated
    first_choice = _on_load if by_sets else _on_time
    if generation.goal.counts_late:
        first_choice = _on_leaving_out
    return (
        first_choice(generation, support, child)
        or _on_machine(generation, child, share * (1 - share))
        or _on_machine(generation, child, mixed)
        or (_on_pair(generation, support, child) if enumerated else [])
    )


def _logged(generation: Generation, children: list[Node], **rule: Any) -> list[Node]:
    step = plain_step(math.inf, (child.steps for child in children), **rule)
    generation.goal.log(generation.node.steps, step)
    return children


def _on_leaving_out(generation: Generation, support: Support, child: Node) -> list[Node]:
    """A job is left out of all columns, to run late at the end; or it is in one."""
    penalty = generation.groups.penalty
    fraction = np.where(penalty < np.inf, support.cover * (1 - support.cover), 0)
    if fraction.max() < _FRACTIONAL:
        return []
    job = int(np.where(fraction < _FRACTIONAL, 0, fraction * generation.goal.shop.weight).argmax())
    machines = list(range(len(generation.groups.shop.time)))
    children = [
        replace(child, bars=(*child.bars, (job, machines))),
        replace(child, penalty=np.where(np.arange(len(penalty)) == job, np.inf, penalty)),
    ]
    _logged(generation, children, rule="split on leaving out", job=job)
    return children if support.cover[job] > 0.5 else children[::-1]


def _on_load(generation: Generation, support: Support, child: Node) -> list[Node]:
    """The jobs that mostly come before a job put up to some load on its machine, or more.

    This is near to branching on its finishing time.
    """
    shop, time = generation.groups.shop, support.mean(support.time)
    charged = np.maximum(support.finish, shop.due[support.job])
    finish, unit = support.mean(charged), 2.0 ** (math.frexp(time.max())[1] - _SIZE_BITS)
    sizes = np.round(time / unit) * (finish < finish[:, None])
    load = (support.holds @ sizes.T)[support.column, support.job]
    spread = support.spread(load)
    useful = (spread > _FRACTIONAL * 2**_SIZE_BITS) & (finish > 0)
    if not useful.any():
        return []
    job = _most_telling(
        generation,
        support,
        useful,
        np.minimum(support.spread(charged), unit * spread),
        unit * spread,
        finish,
    )
    most = math.floor(support.mean(load)[job])
    children = _split_on_load(generation, child, job, sizes[job], most)
    return children[::-1] if support.mean((load <= most).astype(float))[job] > 0.5 else children


def _most_telling(
    generation: Generation,
    support: Support,
    useful: Bools,
    charged_spread: Floats,
    spread: Floats,
    finish: Floats,
) -> int:
    """A long job's time settles more of the schedule, and so does an early one's."""
    weight, time = generation.groups.shop.weight, support.mean(support.time)
    score = (weight * charged_spread + weight.mean() * spread / 500) * (time + time.mean() / 100)
    return int(np.flatnonzero(useful)[(score[useful] / finish[useful]).argmax()])


def _on_pair(generation: Generation, support: Support, child: Node) -> list[Node]:
    """Two jobs run on different machines, or on the same (Ryan and Foster)."""
    together = np.array([support.mean(holds[support.column]) for holds in support.holds.T])
    fraction = np.minimum(together, 1 - together)
    other, job = divmod(int(fraction.argmax()), len(fraction))
    if fraction.max() < _FRACTIONAL:
        return []
    return _split_on_load(generation, child, job, 1.0 * (np.arange(len(fraction)) == other), 0)


def _split_on_load(
    generation: Generation, child: Node, job: int, sizes: Floats, most: int
) -> list[Node]:
    limits = LoadLimit(job, sizes, 0, most), LoadLimit(job, sizes, most + 1, math.inf)
    children = [replace(child, loads=(*child.loads, limit)) for limit in limits]
    whole = sizes.astype(int).tolist()
    return _logged(generation, children, rule="split on load", job=job, sizes=whole, load=most)


def _on_machine(generation: Generation, child: Node, fraction: Floats) -> list[Node]:
    """A job runs on none of a group's machines, or on its first: they are interchangeable."""
    groups = generation.groups
    allowed = groups.shop.time < np.inf
    fraction = np.where(allowed[groups.leaders] & (allowed.sum(axis=0) > 1), fraction, 0)
    if fraction.max() < _FRACTIONAL:
        return []
    importance = child.duals + child.duals.mean() / 10 + generation.goal.tolerance
    score = np.where(fraction < _FRACTIONAL, 0, fraction * importance)
    group, job = divmod(int(score.argmax()), len(importance))
    members = groups.members[group]
    # A column set's groups stay whole.
    kept = members if child.column_set else members[:1]
    if len(kept) < len(members):
        # The rest of the group needs its columns too.
        jobs = child.starts.jobs[child.starts.group == members[0]]
        copies = Columns(jobs, np.full(len(jobs), members[1]))
        child = replace(child, starts=Columns.joined([child.starts, copies]))
    others = [machine for machine in range(len(allowed)) if machine not in kept]
    if generation.goal.certifies:
        # The checker has no rule for interchangeable machines.
        children = [replace(child, bars=(*child.bars, (job, barred))) for barred in (others, kept)]
        return _logged(generation, children, rule="split on machines", job=job, machines=kept)[::-1]
    choices = [members, others] if allowed[:, job].sum() > len(members) else [others]
    return [replace(child, bars=(*child.bars, (job, barred))) for barred in choices]


def _on_time(generation: Generation, support: Support, child: Node) -> list[Node]:
    """A job finishes by some time, or after it.

    This tells similar machines' schedules apart, where a choice of machine would not.
    """
    goal, shop = generation.goal, generation.groups.shop
    charged = np.maximum(support.finish, shop.due[support.job])
    costly = support.spread(charged) > _FRACTIONAL * np.abs(support.mean(charged))
    # Labelling cannot hold a job back, only charge it as if it had been.
    finish = support.finish if child.column_set else charged
    mean, spread = support.mean(finish), support.spread(finish)
    useful = (spread > _FRACTIONAL * mean) & (mean > 0)
    if not useful.any():
        return []
    job = _most_telling(generation, support, useful, support.spread(charged), spread, mean)
    by = support.mean(charged)[job] if costly[job] else mean[job]
    if goal.whole_times:
        # Just short of the next whole time, which loses nothing on either side.
        by = max(by, (math.floor(by) + 1) * (1 - 1e-9))
    # Enumeration can take an order for the best that is dearer by a rounding error.
    error = goal.margin + EPSILON * len(mean) * (child.duals.sum() + goal.run.upper_bound)
    deadline = goal.twins.deadlines(job, by, error) * DEADLINE_SLACK
    children = [
        replace(child, deadline=np.minimum(child.deadline, deadline)),
        _held_back(child, goal.twins.earliest(job, by, error), shop.weight),
    ]
    _logged(generation, children, rule="split on time", job=job, time=float(by))
    # The last child is searched first.
    sooner = support.mean((support.finish <= by).astype(float))[job]
    return children[::-1] if sooner > 0.5 else children


def _held_back(child: Node, earliest: Floats, weight: Floats) -> Node:
    if child.column_set:
        return replace(child, earliest=np.maximum(child.earliest, earliest / DEADLINE_SLACK))
    due = np.maximum(child.due, earliest)
    return replace(child, due=due, duals=np.maximum(0, child.duals - weight * (due - child.due)))
