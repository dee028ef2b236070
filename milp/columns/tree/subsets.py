"""A dynamic program over job sets, for few jobs on one or two machines.

There a set's place is known: the other jobs follow it, or run on the other machine. That prunes
more than pricing can, and needs no LP.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.bounds.cells import completion_bound
from milp.bounds.completion import fill
from milp.bounds.items import (
    Items,
    Machine,
    lag,
    make_items,
    make_machine,
    run_item,
    soonest_finish,
)
from milp.bounds.repeats import choose_duals
from milp.bounds.tables import Table, interpolated_table, rounded_table, size_factor
from milp.columns.goal import Goal
from milp.tuning import Routes
from wearcore.arrays import Bools, Floats, Ints
from wearcore.evaluation import EPSILON, evaluate
from wearcore.kernels.jit import inlined, is_raised, kernel
from wearcore.kernels.shop import SERVICE, identical_machines, job_cost
from wearcore.work import JOB_TIMED, WORK

_BYTES_A_SET, _WORK_A_CALL = 5, 20_000_000
_STATES_SHARE = 3  # times the work of the tables
_STATE = np.dtype(
    [(name, np.float64) for name in ("time", "cost", "slowness", "log_slowness")]
    + [("parent", np.int32), ("jobs", np.int32), ("family", np.int16), ("job", np.int16)]
)


class _Fronts(NamedTuple):
    """Set m, as a bit mask, has the states from ``begin[m]`` to ``begin[m + 1]``."""

    states: NDArray[Any]  # a negative parent means that a service came between
    begin: NDArray[np.int32]
    reached: Bools
    net_duals: Floats  # by job
    alone: bool  # there is no other machine


class _Rest(NamedTuple):
    """The jobs outside a set."""

    net_duals: float
    late_weight: float  # of those that must follow on this machine, late, and with no wait
    weight: float


def suits_subsets(goal: Goal) -> bool:
    machines, jobs = goal.shop.time.shape
    fits = jobs <= Routes.SUBSET_JOBS and _BYTES_A_SET * 2**jobs <= goal.working_memory / 4
    return machines <= 2 and fits and "subset DP" in goal.rules


def solve_by_subsets(goal: Goal) -> Iterator[None]:
    """Offer the optimum and its bound after some steps, unless that takes too many states."""
    shop, flag = goal.shop, goal.control.flag
    groups, duals = identical_machines(shop), np.zeros(len(shop.due))
    known, typical = evaluate(goal.instance, goal.incumbent), shop.weight * shop.time.min(axis=0)
    # Below a small total few states fit anyway, and duals would prove nothing.
    is_small = known.total_tardiness < Routes.SMALL_TOTAL * typical.mean()
    for better in () if is_small else choose_duals(known, shop, groups, flag):
        duals = better
        yield
    items = [make_items(shop, machines[0], duals, every_job=True) for machines in groups]
    if not all(map(len, items)):
        return
    machines = [make_machine(shop, each[0]) for each in groups]
    tables, ends = _Tables(goal, machines, items, duals), []
    for group, each in enumerate(items):
        fronts, mask = _first_fronts(goal, each, machines[group].family, len(items)), 1
        while mask < len(fronts.reached):
            yield
            table, others = tables.for_group(group)
            ceiling = goal.run.upper_bound
            fronts.net_duals[each["job"]] = each["dual"] - each["multiplier"]
            limits = ceiling, ceiling - others
            if not (mask := _fill(each, table, fronts, (mask, _WORK_A_CALL), limits, flag)):
                return
            # The first sets hold more than their share of the states, but not this many more.
            if (
                fronts.begin[mask] / len(fronts.states)
                > max(0.05, mask / len(fronts.reached)) ** 0.5
            ):
                return
        ends.append(fronts.states[: fronts.begin[-1]])
    _offer_best(goal, ends)


class _Tables:
    """Completion tables, which get finer whenever the states have had their share of the work."""

    def __init__(
        self, goal: Goal, machines: list[Machine], items: list[Items], duals: Floats
    ) -> None:
        self._goal, self._machines, self._items, self._duals = goal, machines, items, duals
        self._cells, self._calls_left = Routes.SUBSET_CELLS, 0.0
        self._filled, self._bounds = list[Table](), list[float]()

    def for_group(self, group: int) -> tuple[Table, float]:
        """With the least that the other machine adds. That has the rounding error taken off."""
        if self._calls_left <= 0:
            self._refine()
        self._calls_left -= 1
        error = EPSILON * len(self._duals) * (self._duals.sum() - 2 * min(self._bounds))
        others = self._bounds[-1 - group] if len(self._goal.shop.time) == 2 else 0.0
        return self._filled[group], others - error

    def _refine(self) -> None:
        control, most = self._goal.control, self._goal.working_memory / 8 / 8
        most = most if self._duals.any() else 100
        began, cells, self._filled, self._bounds = control.work, min(self._cells, most), [], []
        for machine, items in zip(self._machines, self._items, strict=True):
            items["multiplier"] = 0
            make_table = interpolated_table if items["log_slowdown"].any() else rounded_table
            self._filled.append(
                make_table(machine, items, min(cells, most / size_factor(machine, items)))
            )
            self._bounds.append(fill(self._filled[-1], items, control.flag))
        calls = _STATES_SHARE * 1e9 * (control.work - began) / _WORK_A_CALL
        self._cells, self._calls_left = 4 * self._cells, calls if cells < most else math.inf


def _first_fronts(goal: Goal, items: Items, family: int, groups: int) -> _Fronts:
    (machines, jobs), slowness = goal.shop.time.shape, items["first_slowness"][0]
    states = np.empty(int(goal.working_memory / 2 / groups / _STATE.itemsize) + 2, _STATE)
    begin, reached = np.zeros(2**jobs + 1, np.int32), np.zeros(2**jobs, bool)
    states[0], begin[1] = (0, 0, slowness, math.log(slowness), 0, 0, family, 0), 1
    reached[1 << items["job"]] = True
    return _Fronts(states, begin, reached, np.zeros(jobs), machines == 1)


def _offer_best(goal: Goal, ends: list[NDArray[Any]]) -> None:
    """Pair each job set with the rest. On one machine, that must be the empty first state."""
    (machines, jobs), least = goal.shop.time.shape, goal.run.upper_bound
    first, second = ends[0], ends[-1] if machines == 2 else ends[0][:1]
    by_set = np.lexsort((second["cost"], second["jobs"]))
    wanted = 2**jobs - 1 - first["jobs"]
    partner = by_set[np.searchsorted(second["jobs"][by_set], wanted).clip(max=len(second) - 1)]
    totals = np.where(
        second["jobs"][partner] == wanted, first["cost"] + second["cost"][partner], np.inf
    )
    if totals[best := int(totals.argmin())] < least:
        least = totals[best]
        goal.offer([_sequence(first, best), _sequence(second, partner[best])][:machines])
    goal.offer_bound(least * (1 - 1e-13))


def _sequence(states: NDArray[Any], index: int) -> list[int]:
    backwards: list[int] = []
    while index:
        parent = int(states["parent"][index])
        before = ~parent if parent < 0 else parent
        job = int(states["jobs"][index] ^ states["jobs"][before]).bit_length() - 1
        backwards, index = backwards + [job] + [SERVICE] * (parent < 0), before
    return backwards[::-1]


@kernel
def _fill(
    items: Items,
    table: Table,
    fronts: _Fronts,
    span: tuple[int, int],
    limits: tuple[float, float],
    flag: Ints,
) -> int:
    """Go on from a set, for some work. Returns the next set, or 0 if stopped or out of room."""
    states, begin, work = fronts.states, fronts.begin, 0
    for mask in range(span[0], len(fronts.reached)):
        first = end = begin[mask] + 0
        if fronts.reached[mask]:
            if is_raised(flag) or work > span[1]:
                flag[WORK] += work
                return 0 if is_raised(flag) else mask
            rest = _rest(table.machine, items, fronts, mask)
            for item in items:
                before = mask & ~(1 << item.job)
                for parent in range(begin[before], begin[before + 1] if before < mask else 0):
                    old = states[parent]
                    ways = 1 + (item.service < math.inf and old.slowness > 1)
                    for serviced in range(int(old.slowness > item.slowest), ways):
                        if end == len(states):
                            return 0
                        new, work = states[end], work + 20 * JOB_TIMED
                        new.time, new.slowness = run_item(table.machine, item, old, serviced > 0)
                        new.log_slowness = item.log_slowdown + (0 if serviced else old.log_slowness)
                        new.cost = old.cost + job_cost(item.weight, item.due, new.time)
                        new.parent, new.jobs = ~parent if serviced else parent, mask
                        new.family = item.family
                        new.job = item.job
                        if new.cost < limits[0]:
                            end = _admit(table.machine, states, first, end, rest)
            kept = first
            for index in range(first, end):
                if _can_win(items, table, fronts, states[index], rest.net_duals, limits):
                    states[kept], kept = states[index], kept + 1
            work += JOB_TIMED * len(items) * (4 + end - first)
            end = kept
            for job in range(len(fronts.net_duals) if end > first else 0):
                fronts.reached[mask | 1 << job] = True
        begin[mask + 1] = end
    flag[WORK] += work
    return len(fronts.reached)


@inlined
def _can_win(
    items: Items,
    table: Table,
    fronts: _Fronts,
    state: Any,
    left: float,
    limits: tuple[float, float],
) -> bool:
    """The other jobs cost at least their net duals, less what the machines can earn of those.

    On one machine, each also costs at least what it would if it ran next.
    """
    least = state.cost
    bound = least + left + completion_bound(table, state)
    for item in items[: len(items) if fronts.alone and bound < limits[1] else 0]:
        if not state.jobs >> item.job & 1:
            own = job_cost(item.weight, item.due, soonest_finish(table.machine, item, state))
            least, bound = least + own, bound + max(0.0, own - fronts.net_duals[item.job])
    return bool(least < limits[0] and bound < limits[1])


@inlined
def _rest(machine: Machine, items: Items, fronts: _Fronts, mask: int) -> _Rest:
    soonest, net_duals, weight, late_weight = math.inf, 0.0, 0.0, 0.0
    for job, net_dual in enumerate(fronts.net_duals):
        net_duals += net_dual * (~mask >> job & 1)
    for job in range(len(fronts.net_duals) if fronts.alone else 0):
        before = mask & ~(1 << job)
        for parent in range(fronts.begin[before], fronts.begin[before + 1] if before < mask else 0):
            soonest = min(soonest, fronts.states[parent].time)
    for item in items:
        weight += item.weight * (~mask >> item.job & 1)
        if fronts.alone and not mask >> item.job & 1:
            late_weight += item.weight if item.due <= soonest + item.time else 0.0
            late_weight = -math.inf if item.release > soonest else late_weight
    if len(machine.pauses):
        # Downtime can lengthen a delay without limit, or swallow it.
        return _Rest(net_duals, 0.0, math.inf)
    return _Rest(net_duals, max(0.0, late_weight) * fronts.alone, weight)


@inlined
def _admit(machine: Machine, states: NDArray[Any], first: int, end: int, rest: _Rest) -> int:
    """Add the state at ``end`` to the front before it. Returns the front's new end."""
    for index in range(first, end):
        if _dominates(machine, states[index], states[end], rest):
            return end
    kept = first
    for index in range(first, end + 1):
        if index == end or not _dominates(machine, states[end], states[index], rest):
            states[kept] = states[index]
            kept += 1
    return kept


@inlined
def _dominates(machine: Machine, state: Any, other: Any, rest: _Rest) -> bool:
    """A delay reaches each later job by at most itself, and in full if the machine never waits."""
    delay = lag(machine, state, other)
    rate = rest.weight if delay > 0 else rest.late_weight
    return bool(state.cost + rate * delay <= other.cost)
