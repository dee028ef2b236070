"""Enumerating a node's columns by reduced cost, and closing its gap where they are few."""

import math

from milp.columns.master.generation import Generation, Solution
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.proof import plain_step
from milp.columns.tree.partitioning import cheapest_partition

_MOST_COLUMNS_TO_PARTITION, _MOST_COLUMNS_TO_PAIR = 10_000, 5_000_000
_PARTITION_WORK = 5_000_000
_FIRST_ENUMERATION_GAP, _WIDE_GAP = 1e-4, 0.02  # as shares of the incumbent
_QUICK_LEVEL, _ENUMERATION_LEVEL, _FAILURES_A_LEVEL = 2, 4, 3


def partition(
    generation: Generation, solution: Solution, enumeration: Enumeration, max_reduced_cost: float
) -> bool:
    """Solve the set partitioning problem over an enumeration. False if that is too much work."""
    goal = generation.goal
    most = (
        _MOST_COLUMNS_TO_PAIR
        if len(goal.shop.time) == 2 and not goal.certifies
        else _MOST_COLUMNS_TO_PARTITION
    )
    if len(enumeration.cost) > most or not generation.is_open:
        return False
    duals, pricing_bounds, flag = solution.duals, solution.pricing_bounds, goal.control.flag
    found = cheapest_partition(
        enumeration, duals, pricing_bounds, max_reduced_cost, _PARTITION_WORK, flag
    )
    if found.columns is not None:
        goal.offer(generation.groups.assign(found.columns))
    if found.complete:
        bound = solution.bound + found.cost
        step = plain_step(bound, (), rule="partition", duals=duals.tolist())
        if generation.column_set is None:
            generation.log_enumeration(solution, max_reduced_cost).append(step)
        else:
            goal.log(generation.node, step)
        generation.raise_bound(bound)
    return found.complete


class Enumerator:
    """Enumerates at the nodes whose gap is near what earlier attempts reached."""

    def __init__(self, level: int = _ENUMERATION_LEVEL) -> None:
        self._reach, self._failures, self._level = math.inf, 0, level

    def partition_few(self, generation: Generation, solution: Solution) -> None:
        """Widen the gap while the columns are few and easily found. Most small gaps close."""
        goal, level = generation.goal, max(_QUICK_LEVEL, generation.labelled.level)
        gap = goal.budget - solution.bound
        if level > _ENUMERATION_LEVEL and gap > _WIDE_GAP * goal.run.upper_bound:
            # Pricing alone was costly, so no enumeration will span such a gap. Branch first.
            self._reach = gap / 4
            return
        max_reduced_cost = max(_FIRST_ENUMERATION_GAP * goal.run.upper_bound, gap / 64)
        while generation.is_open:
            gap = goal.budget - solution.bound
            max_reduced_cost = min(max_reduced_cost, gap)
            enumeration, reached = _enumerate(generation, solution, max_reduced_cost, level)
            if reached <= 0 and level >= _ENUMERATION_LEVEL:
                self._reach = gap / 4
            if reached <= 0 or not partition(generation, solution, enumeration, reached):
                return
            if reached < max_reduced_cost or max_reduced_cost >= gap:
                return
            max_reduced_cost *= 4

    def attempt(
        self, generation: Generation, solution: Solution
    ) -> tuple[Enumeration, float] | None:
        """Columns, and the cost below which no schedule of the node needs any other column."""
        budget = generation.goal.budget
        gap = budget - solution.bound
        if gap > self._reach or not generation.is_open:
            self._reach *= 1.1
            return None
        level = max(self._level, generation.labelled.level + 1)
        level += self._failures // _FAILURES_A_LEVEL
        enumeration, reached = _enumerate(generation, solution, gap, level)
        if reached >= gap:
            return enumeration, budget
        self._reach, self._failures = max(1.3 * reached, gap / 4), self._failures + 1
        return (enumeration, solution.bound + reached) if reached > 0 else None


def _enumerate(
    generation: Generation, solution: Solution, max_reduced_cost: float, level: int
) -> tuple[Enumeration, float]:
    enumerated = generation.labelled.enumerate_columns(
        solution.duals, solution.pricing_bounds, max_reduced_cost, level
    )
    generation.goal.run.count("enumerated_columns", len(enumerated[0].cost))
    return enumerated
