"""Branching: finding what is fractional in a node's LP solution, and splitting the node on it.

The solution mixes *columns*, which are sequences for *groups* of identical machines, each with a
*share*. So one job can run in several places, on different machines and at different times. Each
rule here picks a job that does, and returns children that force a choice, or an empty list if it
finds no such job. The children are copies of a *template*, and the last one is searched first.

A job's *charged* finish is its finish, or its due date if that is later. Only that affects cost. A
node with a *column set* is priced from a list or a network, and otherwise by labelling.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from heuristics.construct import dispatch
from milp.columns.master.generation import ColumnGeneration, Solution
from milp.columns.node import DEADLINE_SLACK, Columns, Groups, LoadLimit, Node
from milp.columns.pool import time_columns
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.proof import plain_step
from wearcore.arrays import Bools, Floats
from wearcore.evaluation import EPSILON

# A smaller fraction, or a smaller relative spread, is not worth a branch.
_LEAST_FRACTION = 1e-6
# In a branch on load, jobs have whole sizes of up to so many bits.
_SIZE_BITS = 10


class Support:
    """Where and when each job runs in an LP solution.

    An *occurrence* is one job in one of the solution's columns. ``column``, ``job``, ``group``,
    ``time``, ``finish`` and ``share`` have an entry for each, and so do the methods' arguments.
    """

    def __init__(self, groups: Groups, solution: Solution) -> None:
        self._groups = groups
        self._num_jobs = len(groups.shop.due)
        is_job = solution.columns.jobs >= 0
        self.column = np.nonzero(is_job)[0]
        self.job = solution.columns.jobs[is_job].astype(np.int64)
        self.group = solution.columns.group[self.column]
        self.time = groups.shop.time[groups.first_machines[self.group], self.job]
        self.finish = time_columns(groups, solution.columns, with_finishes=True).finish[is_job]
        # By column, then job: 1 if the column has the job.
        self.incidence = np.zeros((len(is_job), self._num_jobs))
        self.incidence[self.column, self.job] = 1
        column_share = solution.shares[self.column]
        # By job: the sum of its columns' shares. It is below 1 if the job is partly left out.
        self.cover = np.bincount(self.job, column_share, self._num_jobs)
        # The shares of each job's occurrences add up to 1.
        self.share = column_share / self.cover[self.job]

    def mean(self, values: Floats | Bools) -> Floats:
        """Return each job's mean of some values over its occurrences, weighted by their shares."""
        return np.bincount(self.job, self.share * values, self._num_jobs).astype(float)

    def spread(self, values: Floats) -> Floats:
        """Return each job's mean absolute deviation of some values over its occurrences."""
        return self.mean(np.abs(values - self.mean(values)[self.job]))

    def mean_by_group(self, values: Floats) -> Floats:
        """Return what each group's occurrences add to each job's mean, by group and then job."""
        table = np.zeros((len(self._groups), self._num_jobs))
        np.add.at(table, (self.group, self.job), self.share * values)
        return table

    def group_shares(self) -> Floats:
        """Return the share of each job that each group runs, by group and then job."""
        return self.mean_by_group(np.ones(len(self.job)))

    def charged_finish(self) -> Floats:
        """Return each occurrence's finish, or its job's due date if that is later."""
        return np.maximum(self.finish, self._groups.shop.due[self.job])

    def list_schedule(self) -> list[list[int]]:
        """Round the solution to a sequence for each machine, by list scheduling.

        In order of mean start, each job goes to a machine of the group that runs most of it. If
        nothing wears, and each job has one group and one time, this costs no more than the LP.
        """
        groups = self._groups
        main_group = self.group_shares().argmax(axis=0)
        time = np.where(groups.group_of[:, None] == main_group, groups.shop.time, np.inf)
        order = np.argsort(self.mean(self.finish - self.time), kind="stable")
        shop = groups.shop._replace(time=time, deadline=np.full(self._num_jobs, np.inf))
        return [list(sequence) for sequence in dispatch(shop, order)]


def branch(generation: ColumnGeneration, solution: Solution, support: Support) -> list[Node]:
    """Return children that between them keep the node's optimum, or none if nothing is fractional.

    The rules are tried in turn, and the first that finds something to split on is used.
    """
    node = generation.node
    template = replace(
        node,
        duals=solution.duals,
        start_columns=generation.columns_for_children(solution.duals),
        depth=node.depth + 1,
    )
    is_enumerated = isinstance(node.column_set, Enumeration)
    if generation.goal.counts_late:
        children = _branch_on_leaving_out(generation, support, template)
    elif generation.goal.certifies and is_enumerated:
        # The checker knows a column's jobs, but not its order, and so not its finishing times.
        children = _branch_on_load(generation, support, template)
    else:
        children = _branch_on_time(generation, support, template)
    if not children:
        shares = support.group_shares()
        children = _branch_on_machine(generation, template, shares * (1 - shares))
    if not children and node.column_set is None:
        # A job may have one group but several of its columns. Splitting the group separates those.
        mixing = support.mean_by_group(np.abs(1 - support.share))
        mixing[generation.groups.sizes == 1] = 0
        children = _branch_on_machine(generation, template, mixing)
    if not children and is_enumerated:
        children = _branch_on_pair(generation, support, template)
    return children


def _log_split(generation: ColumnGeneration, children: list[Node], **rule: Any) -> None:
    """Note in a certified run's log that the node is split into these children, in this order."""
    step = plain_step(math.inf, [child.proof_steps for child in children], **rule)
    generation.goal.log_step(generation.node.proof_steps, step)


def _with_job_barred(template: Node, job: int, machines: list[int]) -> Node:
    """Return a child in which a job may not use some machines."""
    return replace(template, barred=(*template.barred, (job, machines)))


def _branch_on_leaving_out(
    generation: ColumnGeneration, support: Support, template: Node
) -> list[Node]:
    """Split on whether a job is left out of all columns, to run late at the end, or is in one.

    This is for counting late jobs. It picks a heavy job that the solution covers about half.
    """
    cost = generation.groups.leave_out_cost
    fraction = np.where(cost < np.inf, support.cover * (1 - support.cover), 0)
    if fraction.max() < _LEAST_FRACTION:
        return []
    score = np.where(fraction < _LEAST_FRACTION, 0, fraction * generation.goal.shop.weight)
    job = int(score.argmax())
    every_machine = list(range(len(generation.groups.shop.time)))
    left_out = _with_job_barred(template, job, every_machine)
    covered = replace(template, leave_out_cost=np.where(np.arange(len(cost)) == job, np.inf, cost))
    _log_split(generation, [left_out, covered], rule="split on leaving out", job=job)
    return [left_out, covered] if support.cover[job] > 0.5 else [covered, left_out]


def _branch_on_time(generation: ColumnGeneration, support: Support, template: Node) -> list[Node]:
    """Split on whether a job finishes by about its mean finish in the solution, or after that.

    This tells similar machines' schedules apart, where a choice of machine would not. The limit
    carries over to the job's twins, which are the jobs that could trade places with it.
    """
    goal = generation.goal
    charged = support.charged_finish()
    charged_mean = support.mean(charged)
    charged_spread = support.spread(charged)
    # Labelling cannot hold a job back, only charge it as if it had been.
    finish = support.finish if template.column_set else charged
    mean = support.mean(finish)
    spread = support.spread(finish)
    is_candidate = (spread > _LEAST_FRACTION * mean) & (mean > 0)
    if not is_candidate.any():
        return []
    job = _choose_job(generation, support, is_candidate, charged_spread, spread, mean)
    cost_varies = charged_spread[job] > _LEAST_FRACTION * abs(charged_mean[job])
    time = charged_mean[job] if cost_varies else mean[job]
    if goal.has_whole_costs:
        # Just short of the next whole time, which loses nothing on either side.
        time = max(time, (math.floor(time) + 1) * (1 - 1e-9))
    # Enumeration can take an order for the best that is dearer by a rounding error.
    magnitude = template.duals.sum() + goal.run.upper_bound
    error = goal.rounding_margin + EPSILON * len(mean) * magnitude
    deadline = goal.twins.deadlines(job, time, error) * DEADLINE_SLACK
    sooner = replace(template, deadline=np.minimum(template.deadline, deadline))
    earliest = goal.twins.earliest(job, time, error)
    later = _with_jobs_held_back(template, earliest, generation.groups.shop.weight)
    _log_split(generation, [sooner, later], rule="split on time", job=job, time=float(time))
    is_mostly_sooner = support.mean(support.finish <= time)[job] > 0.5
    return [later, sooner] if is_mostly_sooner else [sooner, later]


def _with_jobs_held_back(template: Node, earliest: Floats, weight: Floats) -> Node:
    """Return a child in which each job finishes no sooner than ``earliest``, or is charged so.

    Labelling can do only the latter. The due date is postponed, the tardiness up to it becomes a
    fixed cost, and the job's first dual falls by as much.
    """
    if template.column_set:
        return replace(template, earliest=np.maximum(template.earliest, earliest / DEADLINE_SLACK))
    due = np.maximum(template.due, earliest)
    duals = np.maximum(0, template.duals - weight * (due - template.due))
    return replace(template, due=due, duals=duals)


def _choose_job(
    generation: ColumnGeneration,
    support: Support,
    is_candidate: Bools,
    charged_spread: Floats,
    spread: Floats,
    finish: Floats,
) -> int:
    """Return the candidate job whose finishing time is most worth settling. All arrays are by job.

    A spread of the charged finish counts most, since it is one of cost. A long job's time settles
    more of the schedule, and so does an early one's.
    """
    weight = generation.groups.shop.weight
    time = support.mean(support.time)
    score = (weight * charged_spread + weight.mean() * spread / 500) * (time + time.mean() / 100)
    best = (score[is_candidate] / finish[is_candidate]).argmax()
    return int(np.flatnonzero(is_candidate)[best])


def _branch_on_load(generation: ColumnGeneration, support: Support, template: Node) -> list[Node]:
    """Split on how much work a job shares its machine with, of the jobs that mostly end before it.

    This *load* stands in for the job's finishing time, but depends only on a column's set of jobs.
    """
    time = support.mean(support.time)
    charged = support.charged_finish()
    finish = support.mean(charged)
    unit = 2.0 ** (math.frexp(time.max())[1] - _SIZE_BITS)
    # At [j, i]: the time of job i in whole units, if its mean finish is before that of job j.
    sizes = np.where(finish < finish[:, None], np.round(time / unit), 0.0)
    load = (support.incidence @ sizes.T)[support.column, support.job]
    spread = support.spread(load)
    is_candidate = (spread > _LEAST_FRACTION * 2**_SIZE_BITS) & (finish > 0)
    if not is_candidate.any():
        return []
    time_spread = unit * spread
    charged_spread = np.minimum(support.spread(charged), time_spread)
    job = _choose_job(generation, support, is_candidate, charged_spread, time_spread, finish)
    limit = math.floor(support.mean(load)[job])
    lighter, heavier = _split_at_load(generation, template, job, sizes[job], limit)
    is_mostly_lighter = support.mean(load <= limit)[job] > 0.5
    return [heavier, lighter] if is_mostly_lighter else [lighter, heavier]


def _branch_on_pair(generation: ColumnGeneration, support: Support, template: Node) -> list[Node]:
    """Split on whether two jobs run on different machines, or on the same (Ryan and Foster)."""
    # At [i, j]: the share of job j that is in columns which also have job i.
    together = np.array([support.mean(has_job[support.column]) for has_job in support.incidence.T])
    fraction = np.minimum(together, 1 - together)
    if fraction.max() < _LEAST_FRACTION:
        return []
    other, job = divmod(int(fraction.argmax()), len(fraction))
    # If only the other job has a size, the load is 0 just where the two are apart.
    sizes = np.zeros(len(fraction))
    sizes[other] = 1
    return _split_at_load(generation, template, job, sizes, 0)


def _split_at_load(
    generation: ColumnGeneration, template: Node, job: int, sizes: Floats, limit: int
) -> list[Node]:
    """Log and return two children: a job's load is at most ``limit``, or it is more.

    The *load* is the sum of ``sizes``, which are whole, over the jobs in that job's column.
    """
    sides = LoadLimit(job, sizes, 0, limit), LoadLimit(job, sizes, limit + 1, math.inf)
    children = [replace(template, load_limits=(*template.load_limits, side)) for side in sides]
    whole_sizes = sizes.astype(int).tolist()
    _log_split(generation, children, rule="split on load", job=job, sizes=whole_sizes, load=limit)
    return children


def _branch_on_machine(
    generation: ColumnGeneration, template: Node, fraction: Floats
) -> list[Node]:
    """Split on whether a job runs on none of a group's machines, or on the group's first.

    The machines are interchangeable, so the first stands for any. ``fraction`` says how fractional
    each pair of a group and a job is. The pair that is most so, for the job's dual, is picked.
    """
    groups = generation.groups
    may_run = groups.shop.time < np.inf
    has_choice = may_run[groups.first_machines] & (may_run.sum(axis=0) > 1)
    fraction = np.where(has_choice, fraction, 0)
    if fraction.max() < _LEAST_FRACTION:
        return []
    importance = template.duals + template.duals.mean() / 10 + generation.goal.tolerance
    score = np.where(fraction < _LEAST_FRACTION, 0, fraction * importance)
    group, job = divmod(int(score.argmax()), len(importance))
    members = groups.members[group]
    # A column set's groups stay whole.
    chosen = members if template.column_set else members[:1]
    if len(chosen) < len(members):
        # The rest of the group becomes a group of its own, which needs start columns too.
        template = _with_start_columns_copied(template, members[0], members[1])
    others = [machine for machine in range(len(may_run)) if machine not in chosen]
    on_chosen = _with_job_barred(template, job, others)
    if generation.goal.certifies:
        # The checker has no rule for interchangeable machines.
        off_chosen = _with_job_barred(template, job, chosen)
        children = [on_chosen, off_chosen]
        _log_split(generation, children, rule="split on machines", job=job, machines=chosen)
        return [off_chosen, on_chosen]
    if may_run[:, job].sum() > len(members):
        return [_with_job_barred(template, job, members), on_chosen]
    return [on_chosen]


def _with_start_columns_copied(template: Node, source: int, target: int) -> Node:
    """Return a node that offers one machine's start columns to another machine too."""
    columns = template.start_columns
    jobs = columns.jobs[columns.group == source]
    copies = Columns(jobs, np.full(len(jobs), target))
    return replace(template, start_columns=Columns.joined([columns, copies]))
