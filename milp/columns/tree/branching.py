"""Splitting a node whose LP optimum is fractional."""

import math
from dataclasses import replace

import numpy as np

from milp.columns.master.generation import Generation, Solution
from milp.columns.node import DEADLINE_SLACK, Node
from wearcore.arrays import Floats

_FRACTIONAL = 1e-6
_STARTS_A_JOB = 20


def branch(generation: Generation, solution: Solution) -> list[Node]:
    """Children that between them keep the node's optimum. None, if nothing is fractional."""
    groups, pool = generation.groups, generation.pool
    promising = np.argsort(pool.reduced_costs(solution.prizes), kind="stable")
    columns = [pool.columns[index] for index in promising[: _STARTS_A_JOB * len(solution.prizes)]]
    # A child may split a group in two, and each part needs the group's columns.
    starts = [(machine, jobs) for group, jobs in columns for machine in groups.members[group][:2]]
    child = replace(
        generation.node, prizes=solution.prizes, starts=starts, depth=generation.node.depth + 1
    )
    share = np.zeros((len(groups), len(solution.prizes)))
    mixed = share.copy()
    for (group, jobs), value in zip(solution.columns, solution.shares, strict=True):
        share[group, list(jobs)] += value
        mixed[group, list(jobs)] += value * abs(1 - value)
    mixed[groups.sizes == 1] = 0
    return (
        _on_machine(generation, child, share * (1 - share))
        or _on_time(generation, solution, child)
        or _on_machine(generation, child, mixed)
    )


def _on_machine(generation: Generation, child: Node, fraction: Floats) -> list[Node]:
    """A job runs on none of a group's machines, or on its first: they are interchangeable."""
    groups = generation.groups
    allowed = groups.shop.time < np.inf
    fraction = np.where(allowed[groups.leaders] & (allowed.sum(axis=0) > 1), fraction, 0)
    if fraction.max() < _FRACTIONAL:
        return []
    importance = child.prizes + child.prizes.mean() / 10 + generation.goal.tolerance
    score = np.where(fraction < _FRACTIONAL, 0, fraction * importance)
    group, job = divmod(int(score.argmax()), len(importance))
    members = groups.members[group]
    others = [machine for machine in range(len(allowed)) if machine != members[0]]
    choices = [members, others] if allowed[:, job].sum() > len(members) else [others]
    return [replace(child, bars=(*child.bars, (job, barred))) for barred in choices]


def _on_time(generation: Generation, solution: Solution, child: Node) -> list[Node]:
    """A job finishes by some time, or is charged as if it finished no sooner than that.

    This tells identical machines' schedules apart, where a choice of machine would not.
    """
    goal, groups = generation.goal, generation.groups
    shop = groups.shop
    finish, share = np.zeros((2, len(solution.columns), len(child.due)))
    for index, (group, sequence) in enumerate(solution.columns):
        jobs, machine = list(sequence), groups.leaders[group]
        slowness = np.cumprod(np.r_[1.0, shop.slowdown[machine, jobs]])[:-1]
        finish[index, jobs] = np.cumsum(shop.time[machine, jobs] * slowness)
        share[index, jobs] = solution.shares[index]
    charged = np.maximum(finish, child.due)
    mean = (charged * share).sum(axis=0) / share.sum(axis=0)
    spread = (np.abs(charged - mean) * share).sum(axis=0)
    useful = (spread > _FRACTIONAL * mean) & (mean > 0)
    if not useful.any():
        return []
    # An early job's finishing time settles more of the schedule than a late one's.
    job = np.flatnonzero(useful)[
        ((shop.weight * spread)[useful] / mean[useful] / mean[useful]).argmax()
    ]
    by = after = mean[job]
    if goal.whole_times:
        by, after = math.floor(by), math.floor(by) + 1
    deadline, due, prizes = child.deadline.copy(), child.due.copy(), child.prizes.copy()
    deadline[job], due[job] = min(deadline[job], by * DEADLINE_SLACK), after
    prizes[job] = max(0.0, prizes[job] - shop.weight[job] * (after - child.due[job]))
    return [replace(child, deadline=deadline), replace(child, due=due, prizes=prizes)]
