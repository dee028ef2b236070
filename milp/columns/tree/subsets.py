"""A dynamic program over all job sets, for few jobs on one or two machines.

Where jobs must fit exactly, duals prune little and column generation crawls. This needs none.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.bounds.items import Items, is_ahead, make_items
from milp.columns.goal import Goal
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, is_raised, kernel
from wearcore.kernels.shop import SERVICE, SLOWEST

_MOST_JOBS = 24
_BYTES_A_SET = 28
_STATES_A_SET = 24  # on average. With more, duals do better.
_SETS_A_SECOND, _LEAST_SECONDS = 2e6, 0.2
# Each set has this many times the states once there is room for a job's length of lateness.
_MANY_STATES = 16
_STATE = np.dtype(
    [
        ("time", np.float64),
        ("cost", np.float64),
        ("slowness", np.float64),
        ("log_slowness", np.float64),
        ("parent", np.int32),
        ("bit", np.int16),
        ("serviced", np.int16),
    ]
)


class _Fronts(NamedTuple):
    """Set m, as a bit mask, has the states from ``begin[m]`` to ``begin[m + 1]``."""

    states: NDArray[Any]
    begin: NDArray[np.int32]
    least: Floats  # of their costs


def expected_seconds(goal: Goal) -> float:
    """Roughly. Infinite if the instance does not qualify."""
    machines, jobs = goal.shop.time.shape
    if machines > 2 or jobs > _MOST_JOBS or _BYTES_A_SET * 2**jobs > goal.working_memory / 2:
        return math.inf
    typical = float((goal.shop.weight * goal.shop.time.min(axis=0)).mean())
    states = 1 + _MANY_STATES * goal.run.upper_bound / max(typical, goal.run.upper_bound, 1e-300)
    return max(_LEAST_SECONDS, states * 2.0**jobs / _SETS_A_SECOND)


def solve_by_subsets(goal: Goal) -> None:
    """Offer the optimum and its bound, unless that takes too many states."""
    if expected_seconds(goal) == math.inf:
        return
    (machines, jobs), ceiling = goal.shop.time.shape, goal.run.upper_bound
    everything, totals = np.arange(jobs), np.zeros(1 << jobs)
    for machine in range(machines):
        fronts = _find_fronts(goal, machine, everything, ceiling)
        if fronts is None:
            return
        # The second machine runs the complement, whose mask counts down as the first counts up.
        totals += fronts.least[:: -1 if machine else 1]
        del fronts
    mask = int(totals.argmin()) if machines == 2 else len(totals) - 1
    if totals[mask] < ceiling:
        first = mask >> everything & 1 == 1
        parts = [everything[first], everything[~first]][:machines]
        goal.offer(_best_order(goal, machine, part, ceiling) for machine, part in enumerate(parts))
    goal.offer_bound(min(totals[mask], ceiling) * (1 - 1e-13))


def _find_fronts(goal: Goal, machine: int, jobs: Ints, ceiling: float) -> _Fronts | None:
    """Bit i of a mask is for ``jobs[i]``."""
    bit_of = np.full(len(goal.shop.due), -1)
    bit_of[jobs] = range(len(jobs))
    items = make_items(goal.shop, machine, np.where(bit_of < 0, 0, math.inf))
    items["job"] = bit_of[items["job"]]
    sets, all_sets = 1 << len(jobs), 1 << len(bit_of)
    memory = 0.75 * goal.working_memory - _BYTES_A_SET * all_sets
    room = max(2, min(memory / _STATE.itemsize, _STATES_A_SET * all_sets + 1e5))
    fronts = _Fronts(np.empty(int(room), _STATE), np.zeros(sets + 1, np.int32), np.zeros(sets))
    slowness = float(items["first_slowness"].max(initial=1))
    fronts.states[0], fronts.begin[1] = (0, 0, slowness, math.log(slowness), 0, 0, 0), 1
    return fronts if _fill(items, fronts, ceiling, goal.control.flag) else None


def _best_order(goal: Goal, machine: int, jobs: Ints, ceiling: float) -> list[int]:
    """Empty if stopped."""
    fronts, backwards = _find_fronts(goal, machine, jobs, ceiling * (1 + 1e-9)), list[int]()
    if fronts is not None:
        last = fronts.states["cost"][fronts.begin[-2] : fronts.begin[-1]]
        index = fronts.begin[-2] + last.argmin()
        while index:
            state = fronts.states[index]
            backwards += [int(jobs[state["bit"]])] + [SERVICE] * state["serviced"]
            index = state["parent"]
    return backwards[::-1]


@kernel
def _fill(items: Items, fronts: _Fronts, ceiling: float, flag: Ints) -> bool:
    """Keep the states that cost less than ``ceiling``. False if stopped, or out of room."""
    states, begin = fronts.states, fronts.begin
    for mask in range(1, len(fronts.least)):
        if is_raised(flag):
            return False
        first = end = begin[mask] + 0
        for item in items:
            before = mask & ~(1 << item.job)
            for parent in range(begin[before], begin[before + 1] if before < mask else 0):
                old = states[parent]
                for serviced in range(1 + (item.service < math.inf and old.slowness > 1)):
                    if end == len(states):
                        return False
                    new = states[end]
                    new.time, new.slowness, new.log_slowness = (
                        old.time,
                        old.slowness,
                        old.log_slowness,
                    )
                    if serviced:
                        new.time, new.slowness, new.log_slowness = old.time + item.service, 1, 0
                    new.time = max(new.time, item.release) + item.time * new.slowness
                    new.cost = old.cost + item.weight * max(0.0, new.time - item.due)
                    if new.cost < ceiling:
                        new.slowness = min(new.slowness * item.slowdown, SLOWEST)
                        new.log_slowness += item.log_slowdown
                        new.parent, new.bit, new.serviced = parent, item.job, serviced
                        end = _admit(states, first, end, item.service)
        begin[mask + 1], fronts.least[mask] = end, math.inf
        for index in range(first, end):
            fronts.least[mask] = min(fronts.least[mask], states[index].cost)
    return True


@inlined
def _admit(states: NDArray[Any], first: int, end: int, service: float) -> int:
    """Add the state at ``end`` to the front before it. Returns the front's new end."""
    for index in range(first, end):
        if _dominates(states[index], states[end], service):
            return end
    kept = first
    for index in range(first, end + 1):
        if index == end or not _dominates(states[end], states[index], service):
            states[kept] = states[index]
            kept += 1
    return kept


@inlined
def _dominates(state: Any, other: Any, service: float) -> bool:
    return bool(state.cost <= other.cost and is_ahead(state, other, service))
