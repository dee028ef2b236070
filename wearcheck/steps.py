"""Following a proof. Each step closes the newest open case, or replaces it by others."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from wearcheck.limits import Unproved
from wearcheck.pricing import Pricing
from wearcheck.relaxation import LARGEST_DUAL, LATEST, Array, Relaxation, product, whole


class Columns(NamedTuple):
    """In a schedule that matters, each machine runs a job set of its group, at no less cost."""

    holds: Array  # by column, then job
    cost: Array
    group: Array
    members: list[list[int]]  # the machines of each group

    def take(self, chosen: Array) -> "Columns":
        return Columns(self.holds[chosen], self.cost[chosen], self.group[chosen], self.members)


class Case(NamedTuple):
    """Some schedules. It is closed once none of them can cost less than ``limit``."""

    limit: int
    allowed: Array  # by machine, then job
    due: Array
    deadline: Array
    columns: Any = None


def follow(steps: Any, problem: Relaxation, limit: int) -> None:
    """Raises ``Unproved`` unless the steps show that no schedule costs less than ``limit``."""
    cases = [Case(limit, problem.allowed, problem.due, np.full(len(problem.due), LATEST))]
    for number, step in enumerate(steps, start=1):
        problem.budget.place = f"step {number} of {len(steps)}"
        arrays = (part for case in cases for part in (*case, *(case.columns or ())))
        problem.budget.spend(sum(250 + getattr(part, "nbytes", 0) for part in arrays))
        require(bool(cases), "no case is left open for it")
        cases += reversed(_RULES[step["rule"]](step, cases.pop(), problem))
    require(not cases, "the proof ends with a case still open")


def _bound(step: Any, case: Case, problem: Relaxation) -> list[Case]:
    if case.columns is None:
        _price(step, case, problem, widest_gap=0)
    else:
        require(_reduced_costs(step, case, problem)[1] <= 0, "its Lagrangian bound is too low")
    return []


def _enumerate(step: Any, case: Case, problem: Relaxation) -> list[Case]:
    case = case._replace(columns=case.columns or _price(step, case, problem, widest_gap=2**56))
    reduced, gap = _reduced_costs(step, case, problem)
    kept = (reduced < gap) & (case.columns.cost < case.limit)
    return [case._replace(columns=case.columns.take(kept))]


def _partition(step: Any, case: Case, problem: Relaxation) -> list[Case]:
    """Try every way to cover each job once, with at most one column a machine."""
    holds, cost, group, members = case.columns
    reduced, gap = _reduced_costs(step, case, problem)

    def search(fitting: Array, uncovered: Array, idle: Array, gap: int, spent: int) -> None:
        problem.budget.spend(len(fitting) * (len(uncovered) + 48 * len(case.allowed)))
        if not uncovered.any():
            require(spent >= case.limit, "a partition of the jobs may cost less than the bound")
            return
        job = np.where(uncovered, holds[fitting].sum(axis=0), len(fitting) + 1).argmin()
        for column in fitting[holds[fitting, job]].tolist():
            left, room = idle.copy(), gap - int(reduced[column])
            left[group[column]] -= 1
            rest = fitting[reduced[fitting] < room]
            rest = rest[(left[group[rest]] > 0) & ~(holds[rest] @ holds[column])]
            search(rest, uncovered & ~holds[column], left, room, spent + int(cost[column]))

    sizes = np.array([len(machines) for machines in members])
    search(np.flatnonzero(reduced < gap), np.ones(len(case.due), bool), sizes, gap, 0)
    return []


def _split_on_time(step: Any, case: Case, problem: Relaxation) -> list[Case]:
    """The job finishes by that time; or after it, and so pays for its lateness until then."""
    require(case.columns is None, "enumerated columns have no finishing times")
    job, time = index(step["job"], len(case.due)), int(problem.ticks(hint(step["time"])))
    deadline, due = case.deadline.copy(), case.due.copy()
    deadline[job], due[job] = min(deadline[job], time), max(due[job], time)
    paid = int(whole(product(due[job] - case.due[job], problem.weight[job]), LATEST))
    return [case._replace(deadline=deadline), case._replace(due=due, limit=case.limit - paid)]


def _split_on_machines(step: Any, case: Case, _: Relaxation) -> list[Case]:
    """The job runs on one of these machines; or on none of them."""
    job, chosen, cases = index(step["job"], len(case.due)), np.zeros(len(case.allowed), bool), []
    chosen[[index(machine, len(chosen)) for machine in step["machines"]]] = True
    for side in chosen, ~chosen:
        allowed, columns = case.allowed.copy(), case.columns
        allowed[:, job] &= side
        if columns:
            able = np.array([allowed[machines, job].any() for machines in columns.members])
            columns = columns.take(able[columns.group] | ~columns.holds[:, job])
        cases.append(case._replace(allowed=allowed, columns=columns))
    return cases


def _split_on_load(step: Any, case: Case, _: Relaxation) -> list[Case]:
    """The sizes of the jobs on the job's machine sum to at most ``load``; or to more."""
    columns, sizes = case.columns, np.array([index(size, 2**40) for size in step["sizes"]])
    without = ~columns.holds[:, index(step["job"], len(case.due))]
    light = _sums(columns.holds, sizes) <= index(step["load"], 2**53)
    return [case._replace(columns=columns.take(without | side)) for side in (light, ~light)]


def _price(step: Any, case: Case, problem: Relaxation, widest_gap: int) -> Columns:
    """Confirm each group's pricing bound, and find the columns within the gap that they leave."""
    duals, hints, count = _duals(step["duals"], problem), step["groups"], len(case.allowed)
    members = [[index(machine, count) for machine in given["machines"]] for given in hints]
    listed = sorted(machine for machines in members for machine in machines)
    require(all(members) and listed == list(range(count)), "its groups must partition the machines")
    bounds = [
        max(-(2**60), min(hint(given["pricing_bound"]) // problem.unit, 0)) for given in hints
    ]
    gap = case.limit - _lagrangian(duals, members, bounds)
    require(gap <= widest_gap, "its Lagrangian bound is too low")

    # If the gap is closed, what the bounds have to spare need not be confirmed.
    spare, loss = min(max(-gap, 0) // count, 2**60), max(gap, 0)
    found, size = [(np.zeros((0, len(duals)), bool), duals[:0], duals[:0])], 0
    for number, (machines, given, bound) in enumerate(zip(members, hints, bounds, strict=True)):
        group = problem.group(machines, case.due, case.deadline, case.limit)
        group = group.take(case.allowed[machines].any(axis=0))
        # Where a job can shorten a changeover, no loss of its own rules it out.
        pricing = Pricing(group, duals, 2**62 if problem.shortcuts else loss, problem.budget)
        extent = (
            int(problem.ticks(hint(given["horizon"]))),
            min(float(hint(given["slowest"])), 1e30),
        )
        net = _duals(given["net_duals"], problem)
        for sets, values in pricing.below(bound - spare + loss, net, extent):
            require(values.min() >= bound - spare, "a sequence is below its group's pricing bound")
            size += len(values)
            problem.budget.spend(2 * size * (len(duals) + 16))
            holds = np.zeros((len(values), len(duals)), bool)
            holds[:, pricing.group.jobs] = sets
            found.append((holds, values + _sums(holds, duals), np.full(len(values), number)))
    return Columns._make((*map(np.concatenate, zip(*found, strict=True)), members))


def _reduced_costs(step: Any, case: Case, problem: Relaxation) -> tuple[Array, int]:
    """Also the gap: the reduced costs of a schedule below the limit sum to less than that."""
    (holds, cost, group, members), duals = case.columns, _duals(step["duals"], problem)
    values, least = cost - _sums(holds, duals), np.full(len(members), 2**62)
    np.minimum.at(least, group, values)
    # A group without columns leaves no schedule.
    gap = case.limit - _lagrangian(duals, members, least.tolist()) if least.max() < 2**62 else 0
    return values - least[group], gap


def _lagrangian(duals: Array, members: list[list[int]], bounds: list[int]) -> int:
    pairs = zip(members, bounds, strict=True)
    return int(duals.sum()) + sum(len(machines) * bound for machines, bound in pairs)


def _sums(holds: Array, amounts: Array) -> Array:
    return np.einsum("cj,j->c", holds, amounts)


def _duals(values: Any, problem: Relaxation) -> Array:
    require(len(values) == len(problem.due), "it needs a number for each job")
    units = (0 if value == 0 else hint(value) // problem.unit for value in values)
    return np.array([max(0, min(amount, LARGEST_DUAL)) for amount in units], np.int64)


def hint(value: Any) -> Fraction:
    require(type(value) in (int, Decimal) and math.isfinite(value), "a hint is not a finite number")
    return Fraction(float(value))


def index(value: Any, count: int) -> int:
    require(type(value) is int and 0 <= value < count, f"an index is not from 0 to {count - 1}")
    return int(value)


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise Unproved(fault)


_RULES = {
    "bound": _bound,
    "enumerate": _enumerate,
    "partition": _partition,
    "split on time": _split_on_time,
    "split on machines": _split_on_machines,
    "split on load": _split_on_load,
}
