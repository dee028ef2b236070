"""The subset DP: a dynamic program over job sets, which solves few jobs on one or two machines.

A *state* stands for one order of a set of jobs on a machine: it has the finishing time, the cost,
and the *slowness*, by which wear stretches the next job. A set's *front* is its states that no
other dominates. Sets are bit masks, and are filled in numerical order, so each comes after its
subsets. The optimum pairs a set on one machine with the remaining jobs on the other.

The remaining jobs must follow the set, or run on the other machine. That prunes more than pricing
can, and needs no LP. They cost at least the sum of their prices, the *net duals*, less what the
machines can earn of those. A *completion table* bounds the earnings from any state on. An *item* is
a job as one machine sees it.

Each job multiplies the slowness by its *wear factor*. A *service* is maintenance that restores a
machine's full performance. A *family* is a kind of job, such as those of one material.
"""

import math
from collections.abc import Generator, Iterator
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
from wearcore.kernels.jit import inlined, kernel, should_stop
from wearcore.kernels.shop import SERVICE, identical_machines, job_cost
from wearcore.work import JOB_TIMED, WORK

_STATE = np.dtype(
    [
        ("time", np.float64),
        ("cost", np.float64),
        ("slowness", np.float64),
        ("log_slowness", np.float64),
        ("parent", np.int32),  # the state before its last job, or ~that if a service came between
        ("jobs", np.int32),  # its set
        ("family", np.int16),
        ("job", np.int16),  # its last
    ]
)
_BYTES_PER_SET = 5
_BYTES_PER_CELL = 8
_WORK_PER_STEP = 20_000_000  # in nominal nanoseconds
_WORK_PER_STATE = 20 * JOB_TIMED
# The tables get so many times the cells, once the states have had so many times their work.
_TABLE_GROWTH = 4
_WORK_OF_STATES_PER_TABLE = 3
# With duals of 0 a table has nothing to say, so it gets only so many cells.
_CELLS_WITHOUT_DUALS = 100
# The optimum is offered as a bound less this share, which covers the rounding of its sum.
_ROUNDING_SHARE = 1e-13
# What the kernels return in place of a set, or of a place among the states, when they give up.
_GAVE_UP = 0


class _Fronts(NamedTuple):
    """One machine's fronts. Set m has the states from ``begin[m]`` up to ``begin[m + 1]``."""

    states: NDArray[Any]  # The first is that of the empty set.
    begin: NDArray[np.int32]
    is_reached: Bools  # by set: whether some set with one job less has a state
    net_duals: Floats  # by job
    is_only_machine: bool


class _Ceilings(NamedTuple):
    """What a state must stay below, to lead to a schedule that beats the best known."""

    cost: float  # the best schedule's
    bound: float  # the same, less the pricing bound of any other machine


class _Remaining(NamedTuple):
    """Sums over the jobs outside a set."""

    net_duals: float
    least_delay_cost: float  # Each unit of time by which the set ends later costs at least this,
    most_delay_cost: float  # and at most this.


def suits_subsets(goal: Goal) -> bool:
    """Return whether the subset DP is valid for the goal, and the shop is small enough for it."""
    machines, jobs = goal.shop.time.shape
    fits = jobs <= Routes.SUBSET_JOBS and _BYTES_PER_SET * 2**jobs <= goal.working_memory / 4
    return machines <= 2 and fits and "subset DP" in goal.rules


def solve_by_subsets(goal: Goal) -> Iterator[None]:
    """Offer the goal the optimal schedule and its bound, yielding between short steps of work.

    It ends without offering anything if it is stopped, or if the states would outgrow memory.
    """
    shop = goal.shop
    groups = identical_machines(shop)
    duals = np.zeros(len(shop.due))
    known = evaluate(goal.instance, goal.incumbent)
    typical_cost = (shop.weight * shop.time.min(axis=0)).mean()
    # Below a small total few states survive anyway, and duals would prove nothing.
    if known.total_tardiness >= Routes.SUBSET_SMALL_TOTAL * typical_cost:
        for better_duals in choose_duals(known, shop, groups, goal.control.flag):
            duals = better_duals
            yield
    items = [make_items(shop, members[0], duals, every_job=True) for members in groups]
    if any(len(own_items) == 0 for own_items in items):
        return
    machines = [make_machine(shop, members[0]) for members in groups]
    tables = _Tables(goal, machines, items, duals)
    states_by_group = []
    for group, own_items in enumerate(items):
        fronts = _first_fronts(goal, own_items, machines[group].family, len(groups))
        is_filled = yield from _fill_in_steps(goal, own_items, tables, group, fronts)
        if not is_filled:
            return
        states_by_group.append(fronts.states[: fronts.begin[-1]])
    _offer_optimum(goal, states_by_group)


class _Tables:
    """Each group's completion table. They get finer whenever the states have had enough work."""

    def __init__(
        self, goal: Goal, machines: list[Machine], items: list[Items], duals: Floats
    ) -> None:
        """Begin with no tables. ``machines`` and ``items`` go by group, and ``duals`` by job."""
        self._goal = goal
        self._machines = machines
        self._items = items
        self._duals = duals
        self._next_cells = Routes.SUBSET_CELLS
        self._steps_until_finer = 0.0
        self._tables: list[Table] = []
        self._pricing_bounds: list[float] = []

    def for_next_step(self, group: int) -> tuple[Table, float]:
        """Return a group's table for one more step, and the other machine's pricing bound.

        That is the least that the other machine can add in cost less duals, or 0 if there is none.
        The rounding error of the whole bound is taken off it.
        """
        if self._steps_until_finer <= 0:
            self._fill_finer_tables()
        self._steps_until_finer -= 1
        bounds = self._pricing_bounds
        error = EPSILON * len(self._duals) * (self._duals.sum() - 2 * min(bounds))
        # Two identical machines are one group, which is then its own other.
        other_bound = bounds[-1 - group] if len(self._goal.shop.time) == 2 else 0.0
        return self._tables[group], other_bound - error

    def _fill_finer_tables(self) -> None:
        """Replace the tables with the next finer ones, and decide how many steps those serve."""
        control = self._goal.control
        if self._duals.any():
            most_cells = self._goal.working_memory / 8 / _BYTES_PER_CELL
        else:
            most_cells = _CELLS_WITHOUT_DUALS
        cells = min(self._next_cells, most_cells)
        work_before = control.work
        self._tables = []
        self._pricing_bounds = []
        for machine, items in zip(self._machines, self._items, strict=True):
            items["multiplier"] = 0
            make_table = interpolated_table if items["log_wear_factor"].any() else rounded_table
            table = make_table(machine, items, min(cells, most_cells / size_factor(machine, items)))
            self._tables.append(table)
            self._pricing_bounds.append(fill(table, items, control.flag))
        steps = _WORK_OF_STATES_PER_TABLE * 1e9 * (control.work - work_before) / _WORK_PER_STEP
        self._steps_until_finer = steps if cells < most_cells else math.inf
        self._next_cells *= _TABLE_GROWTH


def _first_fronts(goal: Goal, items: Items, family: int, num_groups: int) -> _Fronts:
    """Return fronts with only the empty set's state, for a machine that is set up for a family."""
    machines, jobs = goal.shop.time.shape
    capacity = int(goal.working_memory / 2 / num_groups / _STATE.itemsize) + 2
    fronts = _Fronts(
        states=np.empty(capacity, _STATE),
        begin=np.zeros(2**jobs + 1, np.int32),
        is_reached=np.zeros(2**jobs, bool),
        net_duals=np.zeros(jobs),
        is_only_machine=machines == 1,
    )
    slowness = items["first_slowness"][0]
    fronts.states[0] = 0
    empty = fronts.states[0]
    empty["slowness"] = slowness
    empty["log_slowness"] = math.log(slowness)
    empty["family"] = family
    fronts.begin[1] = 1
    fronts.is_reached[1 << items["job"]] = True
    return fronts


def _fill_in_steps(
    goal: Goal, items: Items, tables: _Tables, group: int, fronts: _Fronts
) -> Generator[None, None, bool]:
    """Fill a group's fronts, yielding before each step. Return whether all sets were filled."""
    num_sets = len(fronts.is_reached)
    next_set = 1
    while next_set < num_sets:
        yield
        table, other_bound = tables.for_next_step(group)
        best_cost = goal.run.upper_bound
        ceilings = _Ceilings(cost=best_cost, bound=best_cost - other_bound)
        fronts.net_duals[items["job"]] = items["dual"] - items["multiplier"]
        flag = goal.control.flag
        next_set = _fill_fronts(items, table, fronts, next_set, _WORK_PER_STEP, ceilings, flag)
        if next_set == _GAVE_UP:
            return False
        # The first sets hold more than their share of the states, but not this many more.
        share_of_memory = fronts.begin[next_set] / len(fronts.states)
        if share_of_memory > max(0.05, next_set / num_sets) ** 0.5:
            return False
    return True


def _offer_optimum(goal: Goal, states_by_group: list[NDArray[Any]]) -> None:
    """Pair each state with the cheapest one of the remaining jobs, and offer the best pair.

    If no pair beats the best known schedule, that is optimal. Either way, the bound is offered.
    """
    machines, jobs = goal.shop.time.shape
    optimum = goal.run.upper_bound
    first = states_by_group[0]
    # On one machine, the only partner is the empty set.
    second = states_by_group[-1] if machines == 2 else first[:1]
    by_set_and_cost = np.lexsort((second["cost"], second["jobs"]))
    remaining = 2**jobs - 1 - first["jobs"]
    places = np.searchsorted(second["jobs"][by_set_and_cost], remaining).clip(max=len(second) - 1)
    partner = by_set_and_cost[places]
    has_partner = second["jobs"][partner] == remaining
    totals = np.where(has_partner, first["cost"] + second["cost"][partner], np.inf)
    best = int(totals.argmin())
    if totals[best] < optimum:
        optimum = totals[best]
        sequences = [_trace_sequence(first, best), _trace_sequence(second, partner[best])]
        goal.offer_schedule(sequences[:machines])
    goal.offer_bound(optimum * (1 - _ROUNDING_SHARE))


def _trace_sequence(states: NDArray[Any], place: int) -> list[int]:
    """Return the jobs and services that lead to the state at a place, by following its parents."""
    backwards: list[int] = []
    while place != 0:
        backwards.append(int(states["job"][place]))
        place = int(states["parent"][place])
        if place < 0:
            backwards.append(SERVICE)
            place = ~place
    return backwards[::-1]


@kernel
def _fill_fronts(
    items: Items,
    table: Table,
    fronts: _Fronts,
    first_set: int,
    most_work: int,
    ceilings: _Ceilings,
    flag: Ints,
) -> int:
    """Fill the fronts of the sets from ``first_set`` on, until the work exceeds ``most_work``.

    Return the next set to fill, or ``_GAVE_UP`` if stopped or out of room.
    """
    states = fronts.states
    work = 0
    for jobs in range(first_set, len(fronts.is_reached)):
        begin = fronts.begin[jobs] + 0  # The sum widens it to 64 bits.
        end = begin
        if fronts.is_reached[jobs]:
            if should_stop(flag) or work > most_work:
                flag[WORK] += work
                return _GAVE_UP if should_stop(flag) else jobs
            remaining = _sum_remaining(table.machine, items, fronts, jobs)
            end, tried = _make_front(table.machine, items, fronts, jobs, remaining, ceilings.cost)
            if end == _GAVE_UP:
                return _GAVE_UP
            work += _WORK_PER_STATE * tried + JOB_TIMED * len(items) * (4 + end - begin)
            kept_end = begin
            for place in range(begin, end):
                if _may_improve(items, table, fronts, states[place], remaining.net_duals, ceilings):
                    states[kept_end] = states[place]
                    kept_end += 1
            end = kept_end
            if end > begin:
                for job in range(len(fronts.net_duals)):
                    fronts.is_reached[jobs | 1 << job] = True
        fronts.begin[jobs + 1] = end
    flag[WORK] += work
    return len(fronts.is_reached)


@inlined
def _make_front(
    machine: Machine,
    items: Items,
    fronts: _Fronts,
    jobs: int,
    remaining: _Remaining,
    ceiling: float,
) -> tuple[int, int]:
    """Make a set's front, by running each of its jobs after each state of the set without that job.

    Only states that cost less than ``ceiling`` are kept. Return where the front ends, or
    ``_GAVE_UP`` if there is no room, and how many states were tried.
    """
    states = fronts.states
    begin = fronts.begin[jobs] + 0  # The sum widens it to 64 bits.
    end = begin
    tried = 0
    for item in items:
        if not _contains(jobs, item.job):
            continue
        before = jobs & ~(1 << item.job)
        for parent in range(fronts.begin[before], fronts.begin[before + 1]):
            old = states[parent]
            # Way 0 runs the job as the machine is, and way 1 after a service.
            first_way = 1 if old.slowness > item.slowest else 0
            last_way = 1 if item.service < math.inf and old.slowness > 1 else 0
            for way in range(first_way, last_way + 1):
                if end == len(states):
                    return _GAVE_UP, tried
                tried += 1
                serviced = way == 1
                new = states[end]
                new.time, new.slowness = run_item(machine, item, old, serviced)
                new.log_slowness = item.log_wear_factor + (0.0 if serviced else old.log_slowness)
                new.cost = old.cost + job_cost(item.weight, item.due, new.time)
                new.parent = ~parent if serviced else parent
                new.jobs = jobs
                new.family = item.family
                new.job = item.job
                if new.cost < ceiling:
                    end = _add_to_front(machine, states, begin, end, remaining)
    return end, tried


@inlined
def _contains(jobs: int, job: int) -> bool:
    """Return whether a set, as a bit mask, has a job."""
    return bool(jobs >> job & 1)


@inlined
def _may_improve(
    items: Items,
    table: Table,
    fronts: _Fronts,
    state: Any,
    remaining_duals: float,
    ceilings: _Ceilings,
) -> bool:
    """Return whether a state could still lead to a schedule that beats the best known.

    The remaining jobs cost at least their net duals, less what the machines can earn of those. On
    one machine, each also costs at least what it would if it ran next.
    """
    least_cost = state.cost
    bound = least_cost + remaining_duals + completion_bound(table, state)
    if fronts.is_only_machine and bound < ceilings.bound:
        for item in items:
            if not _contains(state.jobs, item.job):
                finish = soonest_finish(table.machine, item, state)
                cost_if_next = job_cost(item.weight, item.due, finish)
                least_cost += cost_if_next
                bound += max(0.0, cost_if_next - fronts.net_duals[item.job])
    return bool(least_cost < ceilings.cost and bound < ceilings.bound)


@inlined
def _sum_remaining(machine: Machine, items: Items, fronts: _Fronts, jobs: int) -> _Remaining:
    """Return the net duals of the jobs outside a set, and what a delay of the set can cost them.

    A delay reaches each job by at most itself. It surely costs only on a single machine that never
    waits, and only for the jobs that must be late.
    """
    net_duals = 0.0
    for job, net_dual in enumerate(fronts.net_duals):
        net_duals += 0.0 if _contains(jobs, job) else net_dual
    if len(machine.pauses):
        # Downtime can lengthen a delay without limit, or swallow it.
        return _Remaining(net_duals, 0.0, math.inf)
    weight = 0.0
    for item in items:
        weight += 0.0 if _contains(jobs, item.job) else item.weight
    if not fronts.is_only_machine:
        return _Remaining(net_duals, 0.0, weight)
    soonest = _soonest_parent_time(fronts, jobs)
    late_weight = 0.0
    for item in items:
        if not _contains(jobs, item.job):
            if item.release > soonest:
                return _Remaining(net_duals, 0.0, weight)
            late_weight += item.weight if item.due <= soonest + item.time else 0.0
    return _Remaining(net_duals, late_weight, weight)


@inlined
def _soonest_parent_time(fronts: _Fronts, jobs: int) -> float:
    """Return a lower bound on the times of a set's states: the least with one job less."""
    soonest = math.inf
    for job in range(len(fronts.net_duals)):
        if _contains(jobs, job):
            before = jobs & ~(1 << job)
            for parent in range(fronts.begin[before], fronts.begin[before + 1]):
                soonest = min(soonest, fronts.states[parent].time)
    return soonest


@inlined
def _add_to_front(
    machine: Machine, states: NDArray[Any], begin: int, end: int, remaining: _Remaining
) -> int:
    """Add the state at ``end`` to the front before it, unless dominated. Return the front's end.

    The states that the new one dominates are dropped.
    """
    for place in range(begin, end):
        if _dominates(machine, states[place], states[end], remaining):
            return end
    kept_end = begin
    for place in range(begin, end + 1):
        if place == end or not _dominates(machine, states[end], states[place], remaining):
            states[kept_end] = states[place]
            kept_end += 1
    return kept_end


@inlined
def _dominates(machine: Machine, state: Any, other: Any, remaining: _Remaining) -> bool:
    """Return whether a state does at least as well as another of its set, whatever follows.

    If it is later, it must be cheaper by the most that the delay can cost. If it is sooner, it may
    be dearer by the least that this saves.
    """
    delay = lag(machine, state, other)
    rate = remaining.most_delay_cost if delay > 0 else remaining.least_delay_cost
    return bool(state.cost + rate * delay <= other.cost)
