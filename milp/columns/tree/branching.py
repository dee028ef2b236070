"""Splitting a node whose LP optimum is fractional."""

import math
from dataclasses import replace

import numpy as np

from milp.columns.master.generation import Generation, Solution
from milp.columns.node import DEADLINE_SLACK, Columns, Node
from milp.columns.tree.support import Support
from wearcore.arrays import Floats
from wearcore.evaluation import EPSILON

_FRACTIONAL = 1e-6


def branch(generation: Generation, solution: Solution, support: Support) -> list[Node]:
    """Children that between them keep the node's optimum. None, if nothing is fractional."""
    node, groups, starts = generation.node, generation.groups, generation.promising(solution.duals)
    share = support.by_group(np.ones(len(support.job)))
    mixed = support.by_group(np.abs(1 - support.column_share))
    mixed[(groups.sizes == 1) | (node.column_set is not None)] = 0
    child = replace(node, duals=solution.duals, starts=starts, depth=node.depth + 1)
    return (
        _on_time(generation, support, child)
        or _on_machine(generation, child, share * (1 - share))
        or _on_machine(generation, child, mixed)
    )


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
    # A long job's time settles more of the schedule, and so does an early one's.
    time = support.mean(support.time)
    score = (shop.weight * support.spread(charged) + shop.weight.mean() * spread / 500) * (
        time + time.mean() / 100
    )
    job = int(np.flatnonzero(useful)[(score[useful] / mean[useful]).argmax()])
    by = after = support.mean(charged)[job] if costly[job] else mean[job]
    if goal.whole_times:
        by, after = math.floor(by), math.floor(by) + 1
    # Enumeration can take an order for the best that is dearer by a rounding error.
    error = goal.margin + EPSILON * len(mean) * (child.duals.sum() + goal.run.upper_bound)
    deadline = goal.twins.deadlines(job, by, error) * DEADLINE_SLACK
    children = [
        replace(child, deadline=np.minimum(child.deadline, deadline)),
        _held_back(child, goal.twins.earliest(job, after, error), shop.weight),
    ]
    # The last child is searched first.
    sooner = support.mean((support.finish <= by).astype(float))[job]
    return children[::-1] if sooner > 0.5 else children


def _held_back(child: Node, earliest: Floats, weight: Floats) -> Node:
    if child.column_set:
        return replace(child, earliest=np.maximum(child.earliest, earliest / DEADLINE_SLACK))
    due = np.maximum(child.due, earliest)
    return replace(child, due=due, duals=np.maximum(0, child.duals - weight * (due - child.due)))
