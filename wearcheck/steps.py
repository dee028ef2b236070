"""Following a proof. Each step closes the newest open case, or replaces it by others."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wearcheck import hints
from wearcheck.completion import Extent
from wearcheck.limits import Unproved, require
from wearcheck.objective import JobCosts
from wearcheck.pricing import Pricing
from wearcheck.relaxation import Relaxation
from wearcheck.rounding import LATEST, Array

Step = dict[str, Any]

# In units of cost. The first two keep every sum within int64.
_WIDEST_GAP = 2**56
_DEEPEST_BOUND = 2**60
_INFINITE = 2**62


@dataclass(frozen=True)
class Columns:
    """Lists job sets. In a schedule that matters, each machine runs one of its group's.

    It does so at no less than that column's cost.
    """

    holds: Array  # by column, then job
    cost: Array
    group: Array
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
    allowed: Array  # by machine, then job
    costs: JobCosts
    deadline: Array
    penalty: Array
    columns: Columns | None = None

    @property
    def memory(self) -> int:
        """Return about how many bytes the case takes."""
        arrays = [self.allowed, self.costs.due, self.deadline, self.penalty]
        if self.columns is not None:
            arrays += [self.columns.holds, self.columns.cost, self.columns.group]
        return sum(400 + array.nbytes for array in arrays)


def follow(steps: list[Step], problem: Relaxation, limit: int) -> None:
    """Raise ``Unproved`` unless the steps show that no schedule costs less than ``limit``."""
    deadline = np.full(problem.num_jobs, LATEST)
    penalty = np.full(problem.num_jobs, _INFINITE)
    if problem.costs.penalty is not None:
        penalty = problem.costs.penalty
        if not problem.shortcuts:
            # Leaving out every late job delays no other.
            deadline = problem.costs.due
    open_cases = [Case(limit, problem.allowed, problem.costs, deadline, penalty)]
    for number, step in enumerate(steps, start=1):
        problem.budget.place = f"step {number} of {len(steps)}"
        problem.budget.spend(sum(case.memory for case in open_cases))
        require(bool(open_cases), "no case is left open for it")
        rule = _RULES[step["rule"]]
        opened = rule(step, open_cases.pop(), problem)
        open_cases.extend(reversed(opened))
    require(not open_cases, "the proof ends with a case still open")


def _bound(step: Step, case: Case, problem: Relaxation) -> list[Case]:
    """Close the case, if the Lagrangian bound of the step's duals reaches its limit."""
    duals = _job_duals(step, case, problem)
    if case.columns is None:
        _price(step, case, problem, duals, widest_gap=0)
    else:
        _, gap = _reduced_costs(case.columns, duals, case.limit)
        require(gap <= 0, "its Lagrangian bound is too low")
    return []


def _enumerate(step: Step, case: Case, problem: Relaxation) -> list[Case]:
    """Open the case again, with the only columns that a schedule below its limit can use."""
    duals = _job_duals(step, case, problem)
    columns = case.columns
    if columns is None:
        columns = _price(step, case, problem, duals, _WIDEST_GAP)
    reduced_cost, gap = _reduced_costs(columns, duals, case.limit)
    is_usable = (reduced_cost < gap) & (columns.cost < case.limit)
    return [replace(case, columns=columns.take(is_usable))]


def _partition(step: Step, case: Case, problem: Relaxation) -> list[Case]:
    """Close the case, if no choice of at most one column a machine covers the jobs for less."""
    columns = _columns_of(case)
    holds = columns.holds
    duals = _job_duals(step, case, problem)
    reduced_cost, gap = _reduced_costs(columns, duals, case.limit)

    def search(candidates: Array, uncovered: Array, idle: Array, slack: int, cost: int) -> None:
        """Try every way to cover the remaining jobs, with the ``idle`` machines of each group.

        The columns chosen so far cost ``cost``, and their reduced costs leave ``slack`` of the gap.
        """
        while uncovered.any():
            problem.budget.spend(len(candidates) * (problem.num_jobs + 48 * problem.num_machines))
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
        problem.budget.spend()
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
    """Open a case in which the job finishes by the step's time, and one in which it is later."""
    require(case.columns is None, "enumerated columns have no finishing times")
    job = hints.index(step["job"], problem.num_jobs)
    time = problem.scale.ticks_down(hints.number(step["time"]))

    deadline = case.deadline.copy()
    deadline[job] = min(deadline[job], time)
    by_then = replace(case, deadline=deadline)

    sure_cost, further_costs = case.costs.after(job, time)
    later = replace(case, limit=case.limit - sure_cost, costs=further_costs)
    return [by_then, later]


def _split_on_machines(step: Step, case: Case, problem: Relaxation) -> list[Case]:
    """Open a case in which the job runs on one of the step's machines, and one on the others."""
    job = hints.index(step["job"], problem.num_jobs)
    is_chosen = np.zeros(problem.num_machines, bool)
    is_chosen[hints.indices(step["machines"], problem.num_machines)] = True
    return [_confined(case, job, is_chosen), _confined(case, job, ~is_chosen)]


def _split_on_leaving_out(step: Step, case: Case, problem: Relaxation) -> list[Case]:
    """Open a case in which the job is in no machine's sequence, and one in which it is in one."""
    job = hints.index(step["job"], problem.num_jobs)
    penalty = case.penalty.copy()
    penalty[job] = _INFINITE
    nowhere = np.zeros(problem.num_machines, bool)
    return [_confined(case, job, nowhere), replace(case, penalty=penalty)]


def _confined(case: Case, job: int, may_use: Array) -> Case:
    """Return the part of the case in which the job runs on a machine that it ``may_use``."""
    allowed = case.allowed.copy()
    allowed[:, job] &= may_use
    columns = case.columns
    if columns is not None:
        group_may_run = np.array([allowed[machines, job].any() for machines in columns.members])
        columns = columns.take(group_may_run[columns.group] | ~columns.holds[:, job])
    return replace(case, allowed=allowed, columns=columns)


def _split_on_load(step: Step, case: Case, problem: Relaxation) -> list[Case]:
    """Open a case in which the sizes on the job's machine sum to at most a load, and one above."""
    columns = _columns_of(case)
    job = hints.index(step["job"], problem.num_jobs)
    sizes = hints.indices(step["sizes"], 2**40)
    require(len(sizes) == problem.num_jobs, "it needs a size for each job")
    load = hints.index(step["load"], 2**53)

    lacks_job = ~columns.holds[:, job]
    is_light = _sum_by_column(columns.holds, np.array(sizes, np.int64)) <= load
    return [
        replace(case, columns=columns.take(lacks_job | is_light)),
        replace(case, columns=columns.take(lacks_job | ~is_light)),
    ]


def _price(step: Step, case: Case, problem: Relaxation, duals: Array, widest_gap: int) -> Columns:
    """Confirm each group's pricing bound, and return the columns within the gap that they leave."""
    groups = hints.entries(step["groups"])
    members = [hints.indices(group["machines"], problem.num_machines) for group in groups]
    listed = sorted(machine for machines in members for machine in machines)
    is_partition = all(members) and listed == list(range(problem.num_machines))
    require(is_partition, "its groups must partition the machines")

    bounds = [_pricing_bound(group["pricing_bound"], problem) for group in groups]
    gap = case.limit - _lagrangian_bound(duals, members, bounds)
    require(gap <= widest_gap, "its Lagrangian bound is too low")
    if gap < 0:
        # What the bounds have to spare need not be confirmed.
        spare = min(-gap // problem.num_machines, _DEEPEST_BOUND)
        bounds = [bound - spare for bound in bounds]
        gap = 0

    holds = [np.zeros((0, problem.num_jobs), bool)]
    costs = [np.zeros(0, np.int64)]
    owners = [np.zeros(0, np.int64)]
    count = 0
    for number, group in enumerate(groups):
        found = _label(group, members[number], case, problem, duals, bounds[number], gap)
        for sets, values in found:
            count += len(values)
            problem.budget.spend(2 * count * (problem.num_jobs + 16))
            holds.append(sets)
            costs.append(values + _sum_by_column(sets, duals))
            owners.append(np.full(len(values), number))
    return Columns(np.concatenate(holds), np.concatenate(costs), np.concatenate(owners), members)


def _label(
    group_hints: dict[str, Any],
    machines: list[int],
    case: Case,
    problem: Relaxation,
    duals: Array,
    bound: int,
    gap: int,
) -> Iterator[tuple[Array, Array]]:
    """Yield a group's job sets within ``gap`` of its pricing bound, with their values.

    Raises ``Unproved`` if one is below that bound.
    """
    group = problem.group(machines, case.costs, case.deadline, case.limit)
    group = group.take(case.allowed[machines].any(axis=0))
    # Where a job can shorten a changeover, no loss of its own rules it out.
    max_loss = _INFINITE if problem.shortcuts else gap
    pricing = Pricing(group, duals, max_loss, problem.budget)
    net_duals = _duals(group_hints["net_duals"], problem)
    extent = Extent(
        horizon=problem.scale.ticks_down(hints.number(group_hints["horizon"])),
        slowest=min(float(hints.number(group_hints["slowest"])), 1e30),
    )
    for sets, values in pricing.sets_below(bound + gap, net_duals, extent):
        require(values.min() >= bound, "a sequence is below its group's pricing bound")
        problem.budget.spend(2 * len(values) * (problem.num_jobs + 16))
        holds = np.zeros((len(values), problem.num_jobs), bool)
        holds[:, pricing.group.jobs] = sets
        yield holds, values


def _reduced_costs(columns: Columns, duals: Array, limit: int) -> tuple[Array, int]:
    """Return each column's reduced cost, and the gap.

    The reduced costs of a schedule below the limit sum to less than the gap.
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
    """Return the columns of a case, for a rule that needs them."""
    if case.columns is None:
        raise Unproved("its case has no columns")
    return case.columns


def _job_duals(step: Step, case: Case, problem: Relaxation) -> Array:
    """Return a step's duals. None exceeds its job's penalty, so leaving a job out gains nothing."""
    return np.minimum(_duals(step["duals"], problem), case.penalty)


def _duals(values: Any, problem: Relaxation) -> Array:
    """Return a hint that has a dual for each job, in whole units."""
    return hints.duals(values, problem.num_jobs, problem.scale.unit)


def _pricing_bound(value: Any, problem: Relaxation) -> int:
    """Return a hint of a group's pricing bound, in whole units, and at most 0."""
    return max(-_DEEPEST_BOUND, min(hints.number(value) // problem.scale.unit, 0))


_RULES: dict[str, Callable[[Step, Case, Relaxation], list[Case]]] = {
    "bound": _bound,
    "enumerate": _enumerate,
    "partition": _partition,
    "split on time": _split_on_time,
    "split on machines": _split_on_machines,
    "split on load": _split_on_load,
    "split on leaving out": _split_on_leaving_out,
}
