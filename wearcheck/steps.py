"""Following the steps of a proof that no schedule costs less than a limit.

A *case* is a set of schedules with a limit, and a *counterexample* is one of them that costs less
than that limit. Each step takes the newest open case. It closes the case by showing that it has no
counterexample, or replaces it by cases that between them keep every counterexample.

Most steps rest on a Lagrangian bound. The step gives each job a price, its *dual*. The *value* of
one machine's sequence is its cost less its jobs' duals, so a schedule costs the sum of all duals
plus the values of its sequences. The machines are put in *groups*, and no sequence of a group has a
value below the group's *pricing bound*. Then:

- The *Lagrangian bound* is the sum of the duals, plus the pricing bound of each machine.
- The *gap* is the limit less that bound. If it is 0 or below, the case is closed.
- A sequence's *reduced cost* is its value less the pricing bound. Those of a counterexample sum to
  less than the gap.
- A *column* is a set of jobs for a group, with a lower bound on what it costs in any order.

A step's numbers are untrusted, so ``hints`` validates each as it is read.

Costs are in whole units and times in whole ticks. docs/certificates.md proves each rule.

A machine's *slowness* is 1 / performance, the factor by which its jobs take longer.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wearcheck import hints
from wearcheck.completion import TableSpan
from wearcheck.limits import Unproved, require
from wearcheck.objective import JobCosts
from wearcheck.pricing import Pricing
from wearcheck.relaxation import Relaxation
from wearcheck.rounding import MAX_TICKS, Array

Step = dict[str, Any]

# In units of cost. The first two keep every sum within int64.
_WIDEST_GAP = 2**56
_DEEPEST_BOUND = 2**60  # No pricing bound is further below 0.
_INFINITE = 2**62

# A split on load takes whole numbers below these, so that its sums stay within int64 too.
_SIZE_LIMIT = 2**40
_LOAD_LIMIT = 2**53
_MAX_TABLE_SLOWNESS = 1e30
_ARRAY_OVERHEAD = 400  # in bytes


@dataclass(frozen=True)
class Columns:
    """Lists all the job sets that the counterexamples of a case can use.

    In a counterexample, each machine runs a column of its group, at no less than the column's cost.
    """

    holds: Array  # by column and job: whether the column has the job
    cost: Array  # by column
    group: Array  # by column: an index into ``members``
    members: list[list[int]]  # the machines of each group

    def take(self, chosen: Array) -> "Columns":
        """Return only the chosen columns."""
        return Columns(self.holds[chosen], self.cost[chosen], self.group[chosen], self.members)


@dataclass(frozen=True)
class Case:
    """Stands for some schedules. It is closed once none of them can cost less than ``limit``.

    For ``late-jobs``, a schedule may leave some late jobs out of its sequences, each at its
    ``penalty``. That is ``_INFINITE`` for a job that may not be left out.
    """

    limit: int
    allowed: Array  # by machine and job: whether the job may run there
    costs: JobCosts
    deadline: Array  # by job
    penalty: Array  # by job
    columns: Columns | None = None  # None until a step has enumerated them

    @property
    def memory(self) -> int:
        """Return about how many bytes the case takes."""
        arrays = [self.allowed, self.costs.due, self.deadline, self.penalty]
        if self.columns is not None:
            arrays += [self.columns.holds, self.columns.cost, self.columns.group]
        return sum(_ARRAY_OVERHEAD + array.nbytes for array in arrays)


def follow(steps: list[Step], problem: Relaxation, limit: int) -> None:
    """Raise ``Unproved`` unless the steps show that no schedule costs less than ``limit``."""
    open_cases = [_first_case(problem, limit)]
    for number, step in enumerate(steps, start=1):
        problem.budget.place = f"step {number} of {len(steps)}"
        problem.budget.enforce(memory=sum(case.memory for case in open_cases))
        require(bool(open_cases), "no case is left open for it")
        rule = _RULES[step["rule"]]
        opened = rule(step, open_cases.pop(), problem)
        open_cases.extend(reversed(opened))
    require(not open_cases, "the proof ends with a case still open")


def _first_case(problem: Relaxation, limit: int) -> Case:
    """Return the case that a proof begins with, which stands for every schedule."""
    deadline = np.full(problem.num_jobs, MAX_TICKS)
    penalty = np.full(problem.num_jobs, _INFINITE)
    if problem.costs.penalty is not None:
        penalty = problem.costs.penalty
        if not problem.shortcuts:
            # Leaving out every late job delays no other, so sequences need hold none.
            deadline = problem.costs.due
    return Case(
        limit=limit,
        allowed=problem.allowed,
        costs=problem.costs,
        deadline=deadline,
        penalty=penalty,
    )


def _bound(step: Step, case: Case, problem: Relaxation) -> list[Case]:
    """Close the case if the Lagrangian bound of the step's duals reaches its limit, else fail."""
    duals = _job_duals(step, case, problem)
    if case.columns is None:
        _price(step, case, problem, duals, widest_gap=0)
    else:
        _, gap = _reduced_costs(case.columns, duals, case.limit)
        require(gap <= 0, "its Lagrangian bound is too low")
    return []


def _enumerate(step: Step, case: Case, problem: Relaxation) -> list[Case]:
    """Open the case again, with only the columns that a counterexample can use.

    Those are the columns whose reduced cost, under the step's duals, is below the gap.
    """
    duals = _job_duals(step, case, problem)
    columns = case.columns
    if columns is None:
        columns = _price(step, case, problem, duals, _WIDEST_GAP)
    reduced_cost, gap = _reduced_costs(columns, duals, case.limit)
    is_usable = (reduced_cost < gap) & (columns.cost < case.limit)
    return [replace(case, columns=columns.take(is_usable))]


def _partition(step: Step, case: Case, problem: Relaxation) -> list[Case]:
    """Close the case by trying every way to cover each job once, with at most a column a machine.

    The step fails if one costs less than the limit. Its duals serve to cut the search short.
    """
    columns = _columns_of(case)
    holds = columns.holds
    duals = _job_duals(step, case, problem)
    reduced_cost, gap = _reduced_costs(columns, duals, case.limit)

    def search(candidates: Array, uncovered: Array, idle: Array, slack: int, cost: int) -> None:
        """Raise ``Unproved`` if the columns chosen so far can be completed below the limit.

        Those cost ``cost``, and their reduced costs leave ``slack`` of the gap. ``candidates`` are
        the columns that still fit, and ``idle`` counts each group's machines without a column.
        """
        while uncovered.any():
            problem.budget.enforce(
                memory=len(candidates) * (problem.num_jobs + 48 * problem.num_machines)
            )
            # Any uncovered job would do. The one in the fewest columns is the quickest.
            job = np.where(uncovered, holds[candidates].sum(axis=0), len(candidates) + 1).argmin()
            for column in candidates[holds[candidates, job]].tolist():
                idle_left = idle.copy()
                idle_left[columns.group[column]] -= 1
                slack_left = slack - int(reduced_cost[column])
                affordable = candidates[reduced_cost[candidates] < slack_left]
                has_machine = idle_left[columns.group[affordable]] > 0
                overlaps = holds[affordable] @ holds[column]
                search(
                    candidates=affordable[has_machine & ~overlaps],
                    uncovered=uncovered & ~holds[column],
                    idle=idle_left,
                    slack=slack_left,
                    cost=cost + int(columns.cost[column]),
                )
            # The last way is to leave the job out. Thousands may be, too many for a recursion.
            penalty = int(case.penalty[job])
            slack -= penalty - int(duals[job])
            if penalty == _INFINITE or slack <= 0:
                return
            candidates = candidates[(reduced_cost[candidates] < slack) & ~holds[candidates, job]]
            uncovered = uncovered & (np.arange(problem.num_jobs) != job)
            cost += penalty
        problem.budget.enforce()
        require(cost >= case.limit, "a partition of the jobs may cost less than the bound")

    search(
        candidates=np.flatnonzero(reduced_cost < gap),
        uncovered=np.ones(problem.num_jobs, bool),
        idle=np.array([len(machines) for machines in columns.members]),
        slack=gap,
        cost=0,
    )
    return []


def _split_on_time(step: Step, case: Case, problem: Relaxation) -> list[Case]:
    """Open a case in which the job finishes by the step's time, and one in which it is later.

    In the second, what the job costs by that time is certain, and comes off the limit.
    """
    require(case.columns is None, "enumerated columns have no finishing times")
    job = hints.index(step["job"], problem.num_jobs)
    time = problem.scale.ticks_down(hints.number(step["time"]))

    deadline = case.deadline.copy()
    deadline[job] = min(deadline[job], time)
    by_then = replace(case, deadline=deadline)

    sure_cost, further_costs = case.costs.if_later_than(job, time)
    later = replace(case, limit=case.limit - sure_cost, costs=further_costs)
    return [by_then, later]


def _split_on_machines(step: Step, case: Case, problem: Relaxation) -> list[Case]:
    """Open a case in which the job runs on one of the step's machines, and one on the others."""
    job = hints.index(step["job"], problem.num_jobs)
    is_chosen = np.zeros(problem.num_machines, bool)
    is_chosen[hints.indices(step["machines"], problem.num_machines)] = True
    return [_confined(case, job, is_chosen), _confined(case, job, ~is_chosen)]


def _split_on_leaving_out(step: Step, case: Case, problem: Relaxation) -> list[Case]:
    """Open a case in which the job is left out at its penalty, and one in which it must run.

    The first keeps its limit, since later steps charge the penalty: a bound through the job's dual,
    which may be as high, and a partition directly.
    """
    job = hints.index(step["job"], problem.num_jobs)

    nowhere = np.zeros(problem.num_machines, bool)
    left_out = _confined(case, job, nowhere)

    penalty = case.penalty.copy()
    penalty[job] = _INFINITE
    must_run = replace(case, penalty=penalty)
    return [left_out, must_run]


def _confined(case: Case, job: int, may_use: Array) -> Case:
    """Return the part of the case in which the job runs on no machine outside ``may_use``."""
    allowed = case.allowed.copy()
    allowed[:, job] &= may_use
    columns = case.columns
    if columns is not None:
        group_may_run = np.array([allowed[machines, job].any() for machines in columns.members])
        columns = columns.take(group_may_run[columns.group] | ~columns.holds[:, job])
    return replace(case, allowed=allowed, columns=columns)


def _split_on_load(step: Step, case: Case, problem: Relaxation) -> list[Case]:
    """Open a case in which the job's machine has at most the step's load, and one with more.

    The step gives each job a size, and a machine's load is the sum of its jobs' sizes.
    """
    columns = _columns_of(case)
    job = hints.index(step["job"], problem.num_jobs)
    sizes = hints.indices(step["sizes"], _SIZE_LIMIT)
    require(len(sizes) == problem.num_jobs, "it needs a size for each job")
    load = hints.index(step["load"], _LOAD_LIMIT)

    lacks_job = ~columns.holds[:, job]
    is_light = _sum_by_column(columns.holds, np.array(sizes, np.int64)) <= load
    return [
        replace(case, columns=columns.take(lacks_job | is_light)),
        replace(case, columns=columns.take(lacks_job | ~is_light)),
    ]


def _price(step: Step, case: Case, problem: Relaxation, duals: Array, widest_gap: int) -> Columns:
    """Confirm the pricing bounds that a step states, and return the columns within their gap.

    Raises ``Unproved`` if a pricing bound is false, or if the gap is over ``widest_gap``.
    """
    groups = hints.entries(step["groups"])
    members = _group_members(groups, problem.num_machines)
    bounds = [_pricing_bound(group["pricing_bound"], problem) for group in groups]
    gap = case.limit - _lagrangian_bound(duals, members, bounds)
    require(gap <= widest_gap, "its Lagrangian bound is too low")
    if gap < 0:
        # Lower pricing bounds still close the case, and are easier to confirm.
        spare = min(-gap // problem.num_machines, _DEEPEST_BOUND)
        bounds = [bound - spare for bound in bounds]
        gap = 0

    holds = [np.zeros((0, problem.num_jobs), bool)]
    costs = [np.zeros(0, np.int64)]
    group_numbers = [np.zeros(0, np.int64)]
    count = 0
    for number, group_hints in enumerate(groups):
        pricing = _pricing_of(members[number], case, problem, duals, gap)
        for sets, values in _sets_within_gap(pricing, group_hints, problem, bounds[number], gap):
            count += len(values)
            problem.budget.enforce(memory=_bytes_of_columns(count, problem))
            holds.append(sets)
            costs.append(values + _sum_by_column(sets, duals))
            group_numbers.append(np.full(len(values), number))
    return Columns(
        holds=np.concatenate(holds),
        cost=np.concatenate(costs),
        group=np.concatenate(group_numbers),
        members=members,
    )


def _group_members(groups: list[Any], num_machines: int) -> list[list[int]]:
    """Return the machines of each of a step's groups, which must hold every machine once."""
    members = [hints.indices(group["machines"], num_machines) for group in groups]
    listed = sorted(machine for machines in members for machine in machines)
    is_partition = all(members) and listed == list(range(num_machines))
    require(is_partition, "its groups must partition the machines")
    return members


def _pricing_of(
    machines: list[int], case: Case, problem: Relaxation, duals: Array, gap: int
) -> Pricing:
    """Return the search over the sequences that any of these machines can run in the case."""
    group = problem.group(machines, case.costs, case.deadline, case.limit)
    group = group.take(case.allowed[machines].any(axis=0))
    # A sequence is outside the gap if one job alone loses that much, since it would do better
    # without the job. That fails where a job can shorten a changeover.
    max_loss = _INFINITE if problem.shortcuts else gap
    return Pricing(group, duals, max_loss, problem.budget)


def _sets_within_gap(
    pricing: Pricing, group_hints: dict[str, Any], problem: Relaxation, bound: int, gap: int
) -> Iterator[tuple[Array, Array]]:
    """Yield a group's job sets whose values are less than ``gap`` above its pricing ``bound``.

    Each item has a table of the jobs that some sets hold, and their values. Raises ``Unproved`` if
    a value is below the pricing bound.
    """
    net_duals = _duals(group_hints["net_duals"], problem)
    span = TableSpan(
        horizon=problem.scale.ticks_down(hints.number(group_hints["horizon"])),
        slowest=min(float(hints.number(group_hints["slowest"])), _MAX_TABLE_SLOWNESS),
    )
    for sets, values in pricing.sets_below(bound + gap, net_duals, span):
        require(values.min() >= bound, "a sequence is below its group's pricing bound")
        problem.budget.enforce(memory=_bytes_of_columns(len(values), problem))
        holds = np.zeros((len(values), problem.num_jobs), bool)
        holds[:, pricing.group.jobs] = sets
        yield holds, values


def _bytes_of_columns(count: int, problem: Relaxation) -> int:
    """Return the bytes of two copies of so many columns, each a byte a job and two integers."""
    return 2 * count * (problem.num_jobs + 16)


def _reduced_costs(columns: Columns, duals: Array, limit: int) -> tuple[Array, int]:
    """Return each column's reduced cost under these duals, and the gap.

    All usable columns are listed, so a group's pricing bound is the least value among its columns.
    """
    values = columns.cost - _sum_by_column(columns.holds, duals)
    least_value = np.full(len(columns.members), _INFINITE)
    np.minimum.at(least_value, columns.group, values)
    reduced_cost = values - least_value[columns.group]
    if least_value.max() == _INFINITE:
        # A group without columns leaves no schedule.
        return reduced_cost, 0
    return reduced_cost, limit - _lagrangian_bound(duals, columns.members, least_value.tolist())


def _lagrangian_bound(duals: Array, members: list[list[int]], pricing_bounds: list[int]) -> int:
    """Return the sum of the duals, and of a pricing bound for each machine."""
    total = int(duals.sum())
    for machines, bound in zip(members, pricing_bounds, strict=True):
        total += len(machines) * bound
    return total


def _sum_by_column(holds: Array, amounts: Array) -> Array:
    """Return, for each column, the sum of the amounts of the jobs that it holds."""
    return np.einsum("cj,j->c", holds, amounts)


def _columns_of(case: Case) -> Columns:
    """Return the columns of a case, or raise ``Unproved`` if no step has enumerated them."""
    if case.columns is None:
        raise Unproved("its case has no columns")
    return case.columns


def _job_duals(step: Step, case: Case, problem: Relaxation) -> Array:
    """Return a step's duals, each cut to its job's penalty so that leaving it out gains nothing."""
    return np.minimum(_duals(step["duals"], problem), case.penalty)


def _duals(values: Any, problem: Relaxation) -> Array:
    """Return a hint that has a dual for each job, in whole units."""
    return hints.duals(values, problem.num_jobs, problem.scale.unit)


def _pricing_bound(value: Any, problem: Relaxation) -> int:
    """Return a hint of a group's pricing bound, in whole units, and at most 0."""
    return max(-_DEEPEST_BOUND, min(hints.number(value) // problem.scale.unit, 0))


# Each rule returns the cases that it opens, the next to be taken first, or raises ``Unproved``.
_RULES: dict[str, Callable[[Step, Case, Relaxation], list[Case]]] = {
    "bound": _bound,
    "enumerate": _enumerate,
    "partition": _partition,
    "split on time": _split_on_time,
    "split on machines": _split_on_machines,
    "split on load": _split_on_load,
    "split on leaving out": _split_on_leaving_out,
}
